//! The interpreter: one operation for each instruction, and a [`shortcut`] over the compiler's idioms
//! wherever one applies.

mod decode;
mod op;
mod run;
mod shortcut;

pub(super) use run::Interpreter;
