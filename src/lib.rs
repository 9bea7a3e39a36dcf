//! Five small bytecode VMs, two of them with a JIT.

mod asm;
pub mod diff;
mod engine;
#[cfg(feature = "jit")]
mod jit;
mod runtime;
mod vm;

pub use engine::{
    Arguments, Caller, Engine, EngineBuilder, Error, Format, FromValue, HostFn, HostResult, Instance,
    InterruptHandle, Mismatch, Outcome, Program, Source, Step, SyscallResult, Vm,
};
pub use runtime::config::Tier;
pub use runtime::diagnostic::{Diagnostic, LoadError, Span};
pub use runtime::error::{ErrorKind, Location, RunError};
pub use runtime::machine::{Pause, Status};
pub use runtime::registers::Registers;
pub use runtime::stats::{ExitStats, Listing, NotCompiled, RegionStats, Stats};
pub use runtime::value::Value;

/// Building programs for the register VM without going through assembly text.
pub mod mini {
    pub use crate::vm::mini::{Constant, Function, Module, Opcode, Parameter};
}
