//! A host function's view of its instance.

use std::fmt;

use crate::runtime::error::RunError;
use crate::runtime::io::Io;

/// What a host function can reach of the instance that called it.
pub struct Caller<'a, T = ()> {
    pub(super) state: &'a mut T,
    pub(super) io: &'a mut Io,
    pub(super) pause: bool,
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

    /// Writes to the script's output.
    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<(), RunError> {
        self.io.write(bytes.as_ref())
    }

    /// The next line of the script's input without its ending, or `None` at the end of input.
    pub fn read_line(&mut self) -> Result<Option<String>, RunError> {
        self.io.read_line()
    }
}

impl<T: fmt::Debug> fmt::Debug for Caller<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Caller")
            .field("state", self.state)
            .finish_non_exhaustive()
    }
}
