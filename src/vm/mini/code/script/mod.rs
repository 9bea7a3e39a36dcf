//! Script code as it runs. All of it belongs to the program, and is shared by the instances.
//!
//! | Module | Job |
//! |---|---|
//! | `op`, `decode`, `loads` | The form that the faster tiers run, in which loads are fused with their uses |
//! | `variables` | Which variables are dead where |
//! | `unit` | One source file's functions, with their constants as values |
//! | `library` | All the files that a program has loaded, and what they share |
//!
//! The decoded form lies on this floor, and not with the interpreter, because frames point into it.

mod decode;
mod library;
mod loads;
mod op;
mod unit;
mod variables;

pub(crate) use library::Library;
pub(crate) use op::{Distance, Fork, Kind, Op, R};
pub(crate) use unit::{Function, SelfUse, Unit};
