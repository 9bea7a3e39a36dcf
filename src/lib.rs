//! Five small bytecode VMs, two of them with a JIT, behind one API.
//!
//! An [`Engine`] holds the tier and the limits, and compiles a [`Source`] into a [`Program`]. Each
//! [`Instance`] of a program is one script, which the host runs, pauses, calls and offers functions to.
//!
//! ```
//! use tierup::{Engine, Source, Status, Vm};
//!
//! let text = r#"
//!     CALLFN 0, "roll"
//!     ADD r0, r0, r0
//!     RETURN
//! "#;
//! let engine = Engine::builder().max_memory(1 << 20).build();
//! let mut script = engine.compile(Source::assembly(Vm::Mini, text))?.instantiate();
//! script.register("roll", || 4);
//! while let Status::Paused(_) = script.run_for(100_000)? {
//!     // Draw a frame.
//! }
//! assert_eq!(script.result::<i32>()?, 8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The [`Tier`] never shows: output, result, error, position and fuel used are the same whether a program
//! is interpreted or compiled, and whether or not it is paused on the way. Only where a timeout or a
//! collected heap's memory limit strikes may differ. [`diff`] checks that for any program.
//!
//! # Features
//!
//! - `jit`, on by default: native code through Cranelift. Without it, every VM is interpreted.
//! - `shell`, on with `cli`: the intrinsics of command-line MiniScript, such as `file`, for a host that wants them.
//! - `cli`, on by default: the `tierup` command. A library user can turn it off.

mod asm;
pub mod diff;
mod engine;
#[cfg(feature = "jit")]
mod jit;
mod runtime;
#[cfg(feature = "shell")]
pub mod shell;
mod vm;

pub use engine::{
    Arguments, AsInstance, Bindings, Caller, Engine, EngineBuilder, Error, Format, FromValue,
    Handle, HostFn, HostResult, Instance, InterruptHandle, Mismatch, Outcome, Parameters, Program,
    SharedFn, Source, Step, SyscallResult, Vm,
};
pub use runtime::config::Tier;
pub use runtime::diagnostic::{Diagnostic, LoadError, Span};
pub use runtime::error::{ErrorKind, Location, RunError};
pub use runtime::machine::{Pause, Status};
pub use runtime::stats::{Activity, ExitStats, LineTime, Listing, NotCompiled, RegionStats, Stats};
pub use runtime::value::Value;
pub use vm::nano::Registers;

/// Building programs for the register VM without going through assembly text.
pub mod mini {
    pub use crate::vm::mini::{Constant, Function, Module, Opcode, Parameter};
}

/// Runs the Rust examples of the manual.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/embedding.md")]
#[doc = include_str!("../docs/limits.md")]
struct Manual;
