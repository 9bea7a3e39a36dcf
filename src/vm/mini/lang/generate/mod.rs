//! The syntax tree to instructions.
//!
//! The code is plain: every operand is a register, and a constant or a checked variable is first loaded
//! into a temporary. The interpreter fuses those loads into the instruction that uses them.
//!
//! | Module | Job |
//! |---|---|
//! | `emitter` | The function being built: its temporaries, labels and constants |
//! | `statements` | Functions, blocks and loops |
//! | `assignments`, `expressions`, `chains` | Values, names, fields and calls |
//! | `conditions` | Expressions that only decide a jump |

mod assignments;
mod chains;
mod conditions;
mod emitter;
mod expressions;
mod statements;

use super::scopes::Scopes;
use super::syntax::File;
use crate::vm::mini::bytecode::script::Module;
use emitter::{Constants, Emitter};

pub(super) fn module(file: &File<'_>, scopes: &Scopes) -> Module {
    let mut constants = Constants::new(&file.symbols);
    let function = |index| Emitter::new(file, scopes, index, &mut constants).function();
    let functions = (0..file.functions.len()).map(function).collect();
    Module {
        constants: constants.finish(),
        functions,
    }
}
