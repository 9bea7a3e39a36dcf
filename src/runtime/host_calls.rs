//! Calling the host from a machine.

use std::any::Any;

use super::access::Access;
use super::config::Config;
use super::error::{ErrorKind, RunError};
use super::host::{BindingId, Catalog, Reply};
use super::io::Io;
use super::signal::Signal;
use super::value::Value;

/// What a host function can reach of the run that calls it.
pub(crate) struct Surroundings<'a> {
    pub config: &'a Config,
    pub signal: &'a Signal,
    pub io: &'a mut Io,
    /// `None` on a machine that has no handles.
    pub values: Option<&'a mut (dyn Access + 'static)>,
}

/// The functions and state of one instance, with the state's type erased. Calls may panic.
pub(crate) trait Host {
    fn catalog(&self) -> &dyn Catalog;

    /// Calls a function with exactly as many arguments as it has parameters, which it may take out of
    /// the slice.
    fn call(
        &mut self,
        function: BindingId,
        arguments: &mut [Value],
        around: Surroundings<'_>,
    ) -> Result<Reply, RunError>;

    /// Makes a system call, if one has that number. `registers` has the type that the calling VM
    /// shows its host. The reply's value means nothing.
    fn system_call(
        &mut self,
        number: u8,
        registers: &mut dyn Any,
        around: Surroundings<'_>,
    ) -> Option<Result<Reply, RunError>>;
}

/// A host whose names can be read while none of its functions can be called, as when one of them is running.
pub(crate) struct NamesOnly<'a>(pub &'a dyn Catalog);

impl Host for NamesOnly<'_> {
    fn catalog(&self) -> &dyn Catalog {
        self.0
    }

    fn call(
        &mut self,
        _: BindingId,
        _: &mut [Value],
        _: Surroundings<'_>,
    ) -> Result<Reply, RunError> {
        Err(RunError::new(
            ErrorKind::Usage,
            "no host function can be called through a handle",
        ))
    }

    fn system_call(
        &mut self,
        _: u8,
        _: &mut dyn Any,
        _: Surroundings<'_>,
    ) -> Option<Result<Reply, RunError>> {
        None
    }
}
