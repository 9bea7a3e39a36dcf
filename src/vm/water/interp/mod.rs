//! The fast interpreter: blocks of stack code, decoded at load into operations on cells.
//!
//! Inside a block, pushing a variable or a constant costs nothing, since later operations name its
//! cell. The slots that this leaves off the real stack are *pending*. A block pays its fuel on entry.
//!
//! An operation may give up for any reason: an error, a collection, a raised signal. The block then
//! goes back to its last [`Checkpoint`](op::Checkpoint), which follows its last visible effect, puts the slots that
//! were pending there on the stack, and returns the unused fuel. Single steps repeat the work since
//! then, which had no effect, and meet whatever was wrong.

// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

mod decode;
mod op;
mod run;

pub(super) use op::Blocks;
