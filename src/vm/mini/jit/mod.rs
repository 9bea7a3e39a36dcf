//! Profiling hot code and compiling it.

pub(crate) mod base;
pub(crate) mod script;
