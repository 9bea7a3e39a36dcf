//! Deadlines. A single thread keeps them all, and starts with the first of them, so no tier ever reads
//! a clock.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::error::{ErrorKind, RunError};
use super::signal::Signal;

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
            self.signal.lower_timeout();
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
            due.remove().raise_timeout();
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
