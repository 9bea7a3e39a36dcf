//! Tokens to a syntax tree: recursive descent for statements, and precedence climbing for expressions.
//!
//! | Module | Job |
//! |---|---|
//! | `cursor` | The parser's state, and moving through the tokens |
//! | `statements`, `expressions` | The grammar |
//! | `recovery` | Going on after an error |
//! | `mistakes` | What to tell someone whose text does not fit it |

mod cursor;
mod expressions;
mod mistakes;
mod recovery;
mod statements;

use bumpalo::Bump;

use super::syntax::File;
use crate::asm::Problems;
use crate::runtime::diagnostic::LoadError;
pub(super) use cursor::MAX_NESTING;
use cursor::Parser;

/// Which of a text's errors are wanted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Errors {
    First,
    All,
}

/// `None` if the text is nested more than `levels` deep, though a program may be.
pub(super) fn parse<'a>(
    text: &'a str,
    arena: &'a Bump,
    levels: usize,
    errors: Errors,
) -> Option<Result<File<'a>, LoadError>> {
    let mut parser = Parser::new(text, arena, levels);
    parser.problems = (errors == Errors::All).then(|| Problems::new(text));
    let parsed = parser.top_level();
    if parser.is_too_deep && levels < MAX_NESTING {
        return None;
    }
    let mut problems = parser.problems.unwrap_or_else(|| Problems::new(text));
    if let Err(problem) = parsed {
        problems.report(*problem);
    }
    Some(problems.finish().map(|()| File {
        symbols: parser.lexer.symbols,
        functions: parser.functions,
    }))
}
