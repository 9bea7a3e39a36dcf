//! Profiling hot code and compiling it.

pub(crate) mod base;
mod lower;
mod modulo;
mod passes;
pub(crate) mod script;
mod seen;
mod ssa;
