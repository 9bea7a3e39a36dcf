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

use super::syntax::File;
use cursor::{Parsed, Parser};

pub(super) fn parse(text: &str) -> Parsed<'_, File<'_>> {
    Parser::new(text).file()
}
