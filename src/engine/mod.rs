//! The public face: [`Engine`] holds settings, [`Program`] holds code, [`Instance`] holds state.
//! This is the only code that knows all five VMs.

mod bindings;
mod caller;
mod convert;
mod exchange;
mod function;
mod graph;
mod handles;
mod hosts;
mod inspect;
mod instance;
mod loader;
mod program;
mod source;
#[cfg(test)]
mod work_tests;

pub use crate::runtime::handle::Handle;
pub use bindings::{Bindings, Parameters};
pub use caller::Caller;
pub use convert::{FromValue, Mismatch};
pub use function::{Arguments, HostFn, HostResult, SharedFn, SyscallResult};
pub use handles::AsInstance;
pub use inspect::Step;
pub use instance::{Instance, InterruptHandle};
pub use loader::{Engine, EngineBuilder, Error, Outcome};
pub use program::Program;
pub use source::{Format, Source, Vm};
