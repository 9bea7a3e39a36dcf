//! The compiler, from MiniScript source to the script instruction set. Each stage takes time in
//! proportion to the text.
//!
//! | Stage | Makes |
//! |---|---|
//! | `lexer` | Tokens, one at a time, with names and strings interned in `symbols` |
//! | `parser` | The tree of `syntax`, with default values worked out by `fold`. Every compile error comes from here |
//! | `resolve` | For each function, where its variables live |
//! | `generate` | Instructions |

mod fold;
mod generate;
mod lexer;
mod parser;
mod resolve;
mod symbols;
mod syntax;

use crate::asm::Problems;
use crate::runtime::diagnostic::LoadError;
use crate::vm::mini::bytecode::script::Module;

pub(crate) use resolve::Role;

pub(crate) fn compile(text: &str, role: Role) -> Result<Module, LoadError> {
    let file = parser::parse(text).map_err(|problem| Problems::only(text, *problem))?;
    let scopes = resolve::resolve(&file, role);
    Ok(generate::module(&file, &scopes))
}
