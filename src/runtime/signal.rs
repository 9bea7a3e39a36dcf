//! Stopping a running script from outside: by an interrupt, or when its time is up.
//!
//! Both set a bit in one word, which every tier polls at back edges and calls. Deadlines are kept by
//! a single thread that starts with the first of them, so no tier ever reads a clock.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::error::{ErrorKind, RunError};

const INTERRUPT: u32 = 1;
const TIMEOUT: u32 = 2;

/// A word that is not zero when the script should stop. Compiled code reads it as a plain `u32`.
#[derive(Debug, Default)]
#[repr(transparent)]
pub(crate) struct Signal(AtomicU32);

impl Signal {
    pub const fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    /// Whether the machine should return `Pause::Interrupt` before its next instruction.
    #[inline(always)]
    pub fn is_raised(&self) -> bool {
        self.0.load(Relaxed) != 0
    }

    /// For work inside one instruction that may take long. An interrupt waits for such work to end,
    /// since a host that interrupts every frame would otherwise never let it finish.
    #[inline]
    pub fn check_timeout(&self) -> Result<(), RunError> {
        if self.0.load(Relaxed) & TIMEOUT == 0 {
            Ok(())
        } else {
            Err(RunError::timed_out())
        }
    }

    pub fn interrupt(&self) {
        self.0.fetch_or(INTERRUPT, Relaxed);
    }

    /// Marks the interrupt as delivered.
    pub fn acknowledge(&self) {
        self.0.fetch_and(!INTERRUPT, Relaxed);
    }
}

/// Raises a signal's timeout at a given moment. Dropping it cancels that, or lowers it again.
pub(crate) struct Deadline {
    key: (Instant, usize),
    signal: Arc<Signal>,
}

struct Watch {
    deadlines: BTreeMap<(Instant, usize), Arc<Signal>>,
    /// When the watcher next wakes by itself.
    alarm: Option<Instant>,
    running: bool,
}

static WATCH: Mutex<Watch> = Mutex::new(Watch {
    deadlines: BTreeMap::new(),
    alarm: None,
    running: false,
});
static WAKE: Condvar = Condvar::new();

fn watch() -> MutexGuard<'static, Watch> {
    WATCH.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Deadline {
    pub fn set(at: Instant, signal: &Arc<Signal>) -> Result<Self, RunError> {
        let key = (at, Arc::as_ptr(signal).addr());
        let mut watch = watch();
        if !watch.running {
            std::thread::Builder::new()
                .name("tierup-timeout".into())
                .spawn(keep_watch)
                .map_err(|error| {
                    RunError::new(
                        ErrorKind::Timeout,
                        "the thread that keeps the time limit did not start",
                    )
                    .caused_by(error)
                })?;
            watch.running = true;
        }
        watch.deadlines.insert(key, Arc::clone(signal));
        if watch.alarm.is_none_or(|alarm| at < alarm) {
            watch.alarm = Some(at);
            WAKE.notify_one();
        }
        Ok(Self {
            key,
            signal: Arc::clone(signal),
        })
    }
}

impl Drop for Deadline {
    fn drop(&mut self) {
        if watch().deadlines.remove(&self.key).is_none() {
            self.signal.0.fetch_and(!TIMEOUT, Relaxed);
        }
    }
}

fn keep_watch() {
    let mut watch = watch();
    loop {
        let now = Instant::now();
        while let Some(due) = watch
            .deadlines
            .first_entry()
            .filter(|first| first.key().0 <= now)
        {
            due.remove().0.fetch_or(TIMEOUT, Relaxed);
        }
        // An alarm outlives its deadline, so that a stream of short runs does not wake this thread.
        let next = watch.deadlines.first_key_value().map(|(key, _)| key.0);
        watch.alarm = next
            .into_iter()
            .chain(watch.alarm.filter(|&alarm| alarm > now))
            .min();
        watch = match watch.alarm {
            Some(at) => {
                WAKE.wait_timeout(watch, at - now)
                    .unwrap_or_else(PoisonError::into_inner)
                    .0
            }
            None => WAKE.wait(watch).unwrap_or_else(PoisonError::into_inner),
        };
    }
}
