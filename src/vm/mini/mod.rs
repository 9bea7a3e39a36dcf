//! The MiniScript 2 register VM, after the prototype in JoeStrout/MS2Prototypes, and the compiler from
//! MiniScript source to it.
//!
//! The VM has two instruction sets over one kind of value. The *base* set is the prototype's, which
//! assembly programs are written in. The *script* set is what source compiles to. A program is in one or
//! the other, and a folder whose job differs between them has a `base` and a `script` in it.
//!
//! The folders are floors. Each imports only those below it in this table.
//!
//! | Folder | Job |
//! |---|---|
//! | `base`, `script` | Programs and machines as the engine sees them |
//! | `jit` | Compiling hot code |
//! | `interp` | The fast loops |
//! | `intrinsics` | The built-in functions |
//! | `exec` | The state of a run, and what each instruction does to it |
//! | `code` | Functions as they run |
//! | `rules` | Operators and containers, each rule written once for both sets and all tiers |
//! | `value`, `lang` | Values; and beside them the source compiler, which knows only `bytecode` |
//! | `bytecode` | The instruction sets, assembly text, files and the verifiers |

mod base;
mod bytecode;
mod code;
mod exec;
mod interp;
mod intrinsics;
#[cfg_attr(not(feature = "jit"), path = "no_jit.rs")]
mod jit;
mod lang;
mod rules;
mod script;
mod value;

use std::sync::Arc;

use crate::asm::{FileKind, Reader};
use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::runtime::machine::Executable;

pub use bytecode::Constant;
pub use bytecode::base::{Function, Module, Opcode, Parameter};
pub(crate) use script::{check, compile};
// The program generators call every intrinsic, with arguments that suit it.
pub(crate) use intrinsics::SIGNATURES as INTRINSICS;
pub(crate) use rules::{DefaultValue, May, Receiver, Sets};

/// A listing in the script set says so in its first line.
pub(crate) fn assemble(text: &str, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    if bytecode::script::asm::is_script(text) {
        script::assemble(text, config)
    } else {
        base::assemble(text, config)
    }
}

/// A file of version 1 is in the base set, and one of version 2 in the script set.
pub(crate) fn load(bytes: &[u8], config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    let reader = Reader::open(FileKind::MINI, bytes)?;
    if reader.version == 1 {
        base::load(reader, config)
    } else {
        script::load(reader, config)
    }
}
