//! Tokens to a syntax tree: recursive descent for statements, and precedence climbing for expressions.
//! It stops at the first error.
//!
//! | Module | Job |
//! |---|---|
//! | `cursor` | The parser's state, and moving through the tokens |
//! | `statements`, `expressions` | The grammar |
//! | `mistakes` | What to tell someone whose text does not fit it |

mod cursor;
mod expressions;
mod mistakes;
mod statements;

use bumpalo::Bump;

use super::syntax::File;
pub(super) use cursor::MAX_NESTING;
use cursor::{Parsed, Parser};

/// `None` if the text is nested more than `levels` deep, though a program may be.
pub(super) fn parse<'a>(
    text: &'a str,
    arena: &'a Bump,
    levels: usize,
) -> Option<Parsed<'a, File<'a>>> {
    let mut parser = Parser::new(text, arena, levels);
    let parsed = parser.top_level();
    let is_final = !parser.is_too_deep || levels == MAX_NESTING;
    is_final.then(|| {
        parsed.map(|()| File {
            symbols: parser.lexer.symbols,
            functions: parser.functions,
        })
    })
}
