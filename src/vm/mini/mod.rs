//! The MiniScript 2 register VM, after the prototype in JoeStrout/MS2Prototypes.
//!
//! The folders are floors. Each imports only those below it in this table.
//!
//! | Folder | Job |
//! |---|---|
//! | `jit` | Profiling hot code and compiling it |
//! | `interp` | The fast loop, and the decoded form that it runs |
//! | `intrinsics` | The built-in functions |
//! | `exec` | The state of a run, and the rules, each written once |
//! | `code` | Functions as they run: instructions, their effects, liveness |
//! | `value` | Values, and their equality, hashes and text |
//! | `bytecode` | The instruction set, assembly text, files and the verifier |
//!
//! On top, `program` and `machine` are the VM as the engine sees it.

mod bytecode;
mod code;
mod exec;
mod interp;
mod intrinsics;
#[cfg_attr(not(feature = "jit"), path = "no_jit.rs")]
mod jit;
mod machine;
mod program;
mod value;

use std::sync::Arc;

pub use bytecode::{Constant, Function, Module, Opcode, Parameter};

use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::runtime::machine::Executable;

pub(crate) fn assemble(text: &str, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    program::Program::load(bytecode::asm::assemble(text)?, config)
}

pub(crate) fn load(bytes: &[u8], config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    program::Program::load(bytecode::file::read(bytes)?, config)
}
