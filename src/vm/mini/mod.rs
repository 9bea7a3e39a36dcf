//! The MiniScript 2 register VM, after the prototype in JoeStrout/MS2Prototypes.
//!
//! | Stage | Modules |
//! |---|---|
//! | Text and files, to and from a `Module` | `table`, `module`, `asm`, `literal`, `dis`, `file`, `optimize` |
//! | A `Module` to runnable `Code` | `verify`, `code`, `instr`, `names`, `liveness`, `regset` |
//! | Values | `value`, `view`, `text`, `host` |
//! | The rules, each written once | `step`, `operators`, `containers`, `calls`, `intrinsics` |
//! | The tiers | `fuse` and `interp`; `jit` |
//! | The whole | `program`, `state`, `machine` |

mod asm;
mod calls;
mod code;
mod containers;
mod dis;
mod file;
mod fuse;
mod host;
mod instr;
mod interp;
mod intrinsics;
#[cfg_attr(not(feature = "jit"), path = "no_jit.rs")]
mod jit;
mod literal;
mod liveness;
mod machine;
mod module;
mod names;
mod operators;
mod optimize;
mod program;
mod regset;
mod state;
mod step;
mod table;
mod text;
mod value;
mod verify;
mod view;

use std::sync::Arc;

pub use module::{Constant, Function, Module, Parameter};
pub use table::Opcode;

use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::runtime::machine::Executable;

pub(crate) fn assemble(text: &str, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    program::Program::load(asm::assemble(text)?, config)
}

pub(crate) fn load(bytes: &[u8], config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    program::Program::load(file::read(bytes)?, config)
}
