//! Functions as they run: their instructions, what each does, and which registers are live.

pub(crate) mod base;
pub(crate) mod script;
