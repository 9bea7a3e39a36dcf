//! Running out of memory is final only if a collection does not help.

use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::{Collection, Heap};

/// A machine, at a point where it can collect garbage.
pub(crate) trait Collects: Sized {
    fn heap(&mut self) -> &mut Heap;

    fn collect(&mut self, collection: Collection);

    /// Does `work`, and if that runs out of memory, collects all garbage and does it once more. Work that fails must
    /// have changed nothing.
    #[inline(always)]
    fn retrying<R>(
        &mut self,
        mut work: impl FnMut(&mut Self) -> Result<R, RunError>,
    ) -> Result<R, RunError> {
        match work(self) {
            Err(error) if error.kind() == ErrorKind::Memory => self.collect(Collection::Full),
            outcome => return outcome,
        }
        self.heap().check_retry()?;
        work(self)
    }

    /// As [`retrying`](Self::retrying), for work that the host asks for between runs. No run is there to
    /// notice that a collection is due, so this looks first.
    #[inline]
    fn collecting<R>(
        &mut self,
        work: impl FnMut(&mut Self) -> Result<R, RunError>,
    ) -> Result<R, RunError> {
        if self.heap().is_due() {
            self.collect(Collection::Due);
        }
        self.retrying(work)
    }

    /// For when the machine falls idle.
    #[inline]
    fn collect_after_burst(&mut self) {
        if self.heap().ends_burst() {
            self.collect(Collection::Full);
            self.heap().give_back();
        }
    }
}
