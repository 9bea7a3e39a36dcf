//! The way back from a compiler thread to the script that asked.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::Poll;

use super::pool::BACKGROUND;
use super::region::Region;

/// A region that is being compiled. Dropping this cancels the job, unless it has started.
pub(crate) struct Pending<T>(Arc<Slot<T>>);

/// The job's end of a [`Pending`]. If it is dropped unfulfilled, the region is not compiled.
pub(super) struct Promise<T>(Arc<Slot<T>>);

struct Slot<T> {
    /// Once this is set, the job never takes the lock again.
    is_ready: AtomicBool,
    compiled: Mutex<Option<(Arc<Region>, T)>>,
}

impl<T> Pending<T> {
    pub(super) fn new() -> (Self, Promise<T>) {
        let slot = Arc::new(Slot {
            is_ready: false.into(),
            compiled: Mutex::new(None),
        });
        (Self(slot.clone()), Promise(slot))
    }

    /// The region, and whatever else the translation returned. This is cheap, and never waits for the compiler.
    ///
    /// `Ready(None)` means that the caller should go on interpreting; the log has the reason. It is also the
    /// answer once the region has been taken.
    pub fn take(&mut self) -> Poll<Option<(Arc<Region>, T)>> {
        if !self.0.is_ready.load(Ordering::Acquire) {
            BACKGROUND.revive();
            return Poll::Pending;
        }
        let compiled = self.0.compiled.lock();
        Poll::Ready(compiled.unwrap_or_else(PoisonError::into_inner).take())
    }
}

impl<T> Promise<T> {
    /// Whether the [`Pending`] is still there.
    pub fn is_awaited(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    pub fn fulfil(self, compiled: Option<(Arc<Region>, T)>) {
        let slot = self.0.compiled.lock();
        *slot.unwrap_or_else(PoisonError::into_inner) = compiled;
    }
}

impl<T> Drop for Promise<T> {
    fn drop(&mut self) {
        self.0.is_ready.store(true, Ordering::Release);
    }
}
