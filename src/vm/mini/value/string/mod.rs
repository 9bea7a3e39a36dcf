//! Strings: immutable UTF-8, counted in code points.
//!
//! A *short* string has its bytes in its own tail, and one of a single byte is always the same shared
//! object. A *long* string is a view of a *backing*, which other strings may share. That makes three things
//! cheap however long a string is: adding to either end, cutting a little off, and finding a character.
//!
//! | Module | Job |
//! |---|---|
//! | `object` | The string itself |
//! | `backing` | The bytes of long strings |
//! | `making` | New strings: copies, slices, joins and repetitions |
//! | `interned` | A program's constants |
//! | `utf8` | Counting characters |

#![allow(unsafe_code)]

mod backing;
mod interned;
mod making;
mod object;
mod utf8;

pub(crate) use interned::Strings;
pub(crate) use object::{Piece, Str};
pub(super) use object::{hash_text, spread};
