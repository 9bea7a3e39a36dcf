//! The interpreters: for each instruction set a decoded form, and the loop that runs it.

pub(crate) mod base;
pub(crate) mod script;
