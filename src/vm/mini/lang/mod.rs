//! The compiler, from MiniScript source to the script instruction set. Each stage takes time in
//! proportion to the text.
//!
//! | Stage | Makes |
//! |---|---|
//! | `lexer` | Tokens, one at a time, with names and strings interned in `symbols` |
//! | `parser` | The tree of `syntax`, with default values worked out by `fold`. Every compile error comes from here |
//! | `resolve` | The `scopes`: for each function, where its variables live |
//! | `generate` | Instructions |

mod fold;
mod generate;
mod lexer;
mod parser;
mod resolve;
mod scopes;
mod symbols;
mod syntax;

use std::panic::resume_unwind;
use std::thread;

use bumpalo::Bump;

use crate::asm::Problems;
use crate::runtime::diagnostic::LoadError;
use crate::vm::mini::bytecode::script::Module;

pub(crate) use resolve::Role;

/// Each stage recurses as deep as the text is nested, with up to a few kibibytes of stack for a level. A
/// host's thread may have little, so a text with more levels than these is compiled on a thread of its own.
const LEVELS_ON_THE_HOSTS_STACK: usize = 20;
const OWN_STACK_BYTES: usize = 16 << 20;

pub(crate) fn compile(text: &str, role: Role) -> Result<Module, LoadError> {
    compile_within(text, role, LEVELS_ON_THE_HOSTS_STACK).unwrap_or_else(|| {
        thread::scope(|scope| {
            let compiler = thread::Builder::new()
                .name("tierup-compiler".into())
                .stack_size(OWN_STACK_BYTES)
                .spawn_scoped(scope, || compile_within(text, role, parser::MAX_NESTING))
                .map_err(|error| {
                    LoadError::new(format!("the compiler's thread did not start: {error}"))
                })?;
            let compiled = compiler
                .join()
                .unwrap_or_else(|payload| resume_unwind(payload));
            compiled.expect("no program is nested deeper")
        })
    })
}

/// `None` if the text needs more than `levels`.
fn compile_within(text: &str, role: Role, levels: usize) -> Option<Result<Module, LoadError>> {
    let arena = Bump::new();
    Some(match parser::parse(text, &arena, levels)? {
        Ok(file) => Ok(generate::module(&file, &resolve::resolve(&file, role))),
        Err(problem) => Err(Problems::only(text, *problem)),
    })
}
