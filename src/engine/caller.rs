//! A host function's view of its instance.

use std::fmt;

use crate::runtime::error::RunError;
use crate::runtime::host::Catalog;
use crate::runtime::host_calls::Surroundings;

/// What a host function can reach of the instance that called it.
pub struct Caller<'a, T = ()> {
    pub(super) state: &'a mut T,
    pub(super) catalog: &'a (dyn Catalog + Sync),
    pub(super) around: Surroundings<'a>,
    pub(super) pause: bool,
    pub(super) halt: bool,
}

impl<T> Caller<'_, T> {
    /// The state that the instance was made with.
    pub fn state(&self) -> &T {
        self.state
    }

    /// The same, to change it.
    pub fn state_mut(&mut self) -> &mut T {
        self.state
    }

    /// Pauses the script with [`Pause::Host`](crate::Pause::Host) once this call has returned.
    pub fn pause(&mut self) {
        self.pause = true;
    }

    /// Ends the script, without a result, once this call has returned. Its status is then
    /// [`Status::Halted`](crate::Status::Halted).
    pub fn halt(&mut self) {
        self.halt = true;
    }

    /// Fails once the time limit is reached. Nothing stops a host function from outside, so one that takes
    /// long should call this now and then, and return the error.
    pub fn check_timeout(&self) -> Result<(), RunError> {
        self.around.signal.check_timeout()
    }

    /// Fails unless the memory limit has room for `bytes` more. Call it before building something whose size the
    /// script chooses. It may collect garbage, and reserves nothing.
    pub fn check_memory(&mut self, bytes: usize) -> Result<(), RunError> {
        match &mut self.around.values {
            Some(values) => values.check_memory(bytes),
            None if bytes <= self.around.config.max_memory => Ok(()),
            None => Err(RunError::out_of_memory()),
        }
    }

    /// Frees what a script in MiniScript source can no longer reach, and so drops its unused host objects.
    pub fn collect_garbage(&mut self) {
        if let Some(values) = &mut self.around.values {
            values.collect_garbage();
        }
    }

    /// Flushes the script's output.
    pub fn flush(&mut self) -> Result<(), RunError> {
        self.around.io.flush()
    }

    /// Writes to the script's output.
    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<(), RunError> {
        self.around.io.write(bytes.as_ref())
    }

    /// The next line of the script's input without its ending, or `None` at the end of input.
    pub fn read_line(&mut self) -> Result<Option<String>, RunError> {
        self.around.io.read_line()
    }
}

impl<T: fmt::Debug> fmt::Debug for Caller<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Caller")
            .field("state", self.state())
            .finish_non_exhaustive()
    }
}
