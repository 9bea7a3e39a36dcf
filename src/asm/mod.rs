//! What the five assemblers and loaders share.
//!
//! Text goes through [`decode`], then [`lines`] cuts it into [`Token`]s. An assembler turns each
//! [`Statement`] into code with `?`, and hands what fails to [`Problems`], so that one pass reports
//! every faulty line. Binary files go through [`Reader`] and [`Writer`].

mod binary;
mod file_kind;
mod labels;
mod lexer;
mod line_table;
mod literal;
mod problem;
mod text;
mod token;

pub(crate) use binary::{Reader, Writer};
pub(crate) use file_kind::FileKind;
pub(crate) use labels::Labels;
pub(crate) use lexer::{Line, Statement, lines};
pub(crate) use line_table::LineTable;
pub(crate) use literal::{quote, quote_utf16};
pub(crate) use problem::{Problem, Problems};
pub(crate) use text::{decode, line_of};
pub(crate) use token::{Dialect, Token, abbreviate};
