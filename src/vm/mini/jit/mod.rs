//! Profiling hot code and compiling it.

pub(crate) mod base;
mod modulo;
pub(crate) mod script;
