//! The interpreter: one operation for each instruction, and a [`shortcut`] over the compiler's idioms
//! wherever one applies.

// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

mod decode;
mod op;
mod run;
mod shortcut;

pub(super) use run::Interpreter;
