//! Finding out where a script's time goes.
//!
//! A profiled machine writes where it is into one word before each operation. A thread reads that word at
//! short intervals, so the script is never stopped, and a slow operation is charged to its own line.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::error::{ErrorKind, RunError};
use super::stats::Activity;

const INTERVAL: Duration = Duration::from_micros(250);

/// The bits of the word that hold the activity. The others hold a place, which is never zero.
const ACTIVITY: usize = 3;
const ACTIVITIES: [Activity; 4] = [
    Activity::Interpreting,
    Activity::Native,
    Activity::Compiling,
    Activity::Collecting,
];

/// Its thread ends soon after it is dropped.
#[derive(Default)]
pub(crate) struct Sampler {
    /// Zero while the script is not running.
    word: AtomicUsize,
    times: Mutex<HashMap<usize, Duration>>,
}

impl Sampler {
    pub fn start() -> Result<Arc<Self>, RunError> {
        let sampler = Arc::new(Self::default());
        let weak = Arc::downgrade(&sampler);
        let thread = std::thread::Builder::new().name("tierup-profiler".into());
        thread.spawn(move || take_samples(&weak)).map_err(|error| {
            RunError::new(ErrorKind::Usage, "the profiler's thread did not start").caused_by(error)
        })?;
        Ok(sampler)
    }

    /// The word for a place, which must be a multiple of 4.
    #[inline(always)]
    pub fn word(place: usize, activity: Activity) -> usize {
        debug_assert_eq!(place & ACTIVITY, 0);
        place | activity as usize
    }

    /// Where compiled code writes a [`word`](Self::word).
    #[cfg(feature = "jit")]
    pub fn address(&self) -> *mut usize {
        self.word.as_ptr()
    }

    #[inline(always)]
    pub fn note(&self, place: usize, activity: Activity) {
        self.word.store(Self::word(place, activity), Relaxed);
    }

    /// Notes that the script has stopped running.
    pub fn rest(&self) {
        self.word.store(0, Relaxed);
    }

    /// Charges the time until the result is dropped to another activity, at the same place.
    pub fn interlude(&self, activity: Activity) -> impl Drop {
        struct Resume<'a>(&'a AtomicUsize, usize);

        impl Drop for Resume<'_> {
            fn drop(&mut self) {
                self.0.store(self.1, Relaxed);
            }
        }

        let before = self.word.load(Relaxed);
        if before != 0 {
            self.note(before & !ACTIVITY, activity);
        }
        Resume(&self.word, before)
    }

    /// The time so far, by place and activity.
    pub fn times(&self) -> Vec<(usize, Activity, Duration)> {
        let times = self.times.lock().unwrap_or_else(PoisonError::into_inner);
        times
            .iter()
            .map(|(word, &time)| (word & !ACTIVITY, ACTIVITIES[word & ACTIVITY], time))
            .collect()
    }
}

fn take_samples(sampler: &Weak<Sampler>) {
    let mut last = Instant::now();
    loop {
        std::thread::sleep(INTERVAL);
        let Some(sampler) = sampler.upgrade() else {
            return;
        };
        let (word, now) = (sampler.word.load(Relaxed), Instant::now());
        if word != 0 {
            let mut times = sampler.times.lock().unwrap_or_else(PoisonError::into_inner);
            *times.entry(word).or_default() += now - last;
        }
        last = now;
    }
}
