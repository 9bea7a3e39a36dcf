//! The state of a run, and what each instruction does to it.

pub(crate) mod base;
pub(crate) mod script;
