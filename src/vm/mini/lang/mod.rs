//! The compiler, from MiniScript source to the script instruction set. Each stage takes time in
//! proportion to the text.
//!
//! | Stage | Makes |
//! |---|---|
//! | `lexer` | Tokens, one at a time, with names and strings interned in `symbols` |
//! | `parser` | The tree of `syntax`, with default values worked out by `fold`. Every compile error comes from here |
//! | `resolve` | The `scopes`: for each function, where its variables live |
//! | `generate` | Instructions |
//!
//! Checking a text uses the same tree: `globals` finds what a program and its modules may define, and
//! `warnings` the likely mistakes. Both walk it with `visit`.

mod fold;
mod generate;
mod globals;
mod lexer;
mod parser;
mod resolve;
mod scopes;
mod symbols;
mod syntax;
mod visit;
mod warnings;

use std::panic::resume_unwind;
use std::thread;

use bumpalo::Bump;

use crate::runtime::diagnostic::{Diagnostic, LoadError};
use crate::vm::mini::bytecode::script::Module;

use parser::Errors;
pub(crate) use resolve::Role;
use syntax::File;

/// Each stage recurses as deep as the text is nested, with up to a few kibibytes of stack for a level. A
/// host's thread may have little, so a text with more levels than these is compiled on a thread of its own.
const LEVELS_ON_THE_HOSTS_STACK: usize = 20;
const OWN_STACK_BYTES: usize = 16 << 20;

pub(crate) fn compile(text: &str, role: Role) -> Result<Module, LoadError> {
    // A console must know whether a text with an error also ends too soon.
    let errors = if role == Role::Addition {
        Errors::All
    } else {
        Errors::First
    };
    with_tree(text, errors, |mut file, arena| {
        if role == Role::Addition {
            file.return_last_value(arena);
        }
        generate::module(&file, &resolve::resolve(&file, role))
    })
}

/// All the errors of a text or, if it has none, its warnings. `builtins` are the names that need no definition, and
/// `load` gives the text of a module.
pub(crate) fn check(
    text: &str,
    builtins: &[&str],
    mut load: impl FnMut(&str) -> Option<String>,
) -> Result<Vec<Diagnostic>, LoadError> {
    let survey =
        |text: &str, errors, role| with_tree(text, errors, |file, _| globals::survey(&file, role));
    let mut globals = survey(text, Errors::All, Role::Program)?;
    let mut surveyed = 0;
    while let Some(name) = globals.imports.get_index(surveyed) {
        match load(name).and_then(|module| survey(&module, Errors::First, Role::Module).ok()) {
            Some(more) => globals.merge(more),
            None => globals.may_be_any = true,
        }
        surveyed += 1;
    }
    with_tree(text, Errors::All, |file, _| {
        warnings::find(text, &file, &globals, builtins)
    })
}

/// Parses a text, and does some work on its tree.
fn with_tree<R: Send>(
    text: &str,
    errors: Errors,
    work: impl for<'a> Fn(File<'a>, &'a Bump) -> R + Sync,
) -> Result<R, LoadError> {
    // `None` if the text needs more than `levels`.
    let within = |levels| {
        let arena = Bump::new();
        Some(parser::parse(text, &arena, levels, errors)?.map(|file| work(file, &arena)))
    };
    within(LEVELS_ON_THE_HOSTS_STACK).unwrap_or_else(|| {
        thread::scope(|scope| {
            let compiler = thread::Builder::new()
                .name("tierup-compiler".into())
                .stack_size(OWN_STACK_BYTES)
                .spawn_scoped(scope, || within(parser::MAX_NESTING))
                .map_err(|error| {
                    LoadError::new(format!("the compiler's thread did not start: {error}"))
                })?;
            let outcome = compiler
                .join()
                .unwrap_or_else(|payload| resume_unwind(payload));
            outcome.expect("no program is nested deeper")
        })
    })
}
