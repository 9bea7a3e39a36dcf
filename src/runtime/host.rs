//! The host's functions, as a machine calls them.

use std::any::Any;

use super::error::RunError;
use super::io::Io;
use super::value::Value;

/// The most parameters that a host function has.
pub(crate) const MAX_HOST_ARITY: usize = 6;

/// A registered function. Registering a name again keeps its index.
#[derive(Debug, Clone, Copy)]
pub(crate) struct HostFunction {
    pub index: usize,
    pub arity: usize,
}

/// What a host function gave back.
pub(crate) struct Reply {
    pub value: Value,
    /// The script is to pause once the calling instruction is complete.
    pub pause: bool,
}

/// The functions and state of one instance, with the state's type erased. Calls may panic.
pub(crate) trait Host {
    /// Changes whenever a function is registered, so that a machine knows when to `find` again.
    fn generation(&self) -> u64;

    fn find(&self, name: &str) -> Option<HostFunction>;

    /// Calls a function with exactly `arity` arguments, which it may take out of the slice.
    fn call(
        &mut self,
        function: HostFunction,
        arguments: &mut [Value],
        io: &mut Io,
    ) -> Result<Reply, RunError>;

    /// Makes a system call, if one has that number. `registers` has the type that the calling VM
    /// shows its host. The reply's value means nothing.
    fn system_call(
        &mut self,
        number: u8,
        registers: &mut dyn Any,
        io: &mut Io,
    ) -> Option<Result<Reply, RunError>>;
}
