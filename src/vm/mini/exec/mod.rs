//! The state of a run, and what each instruction does to it.

pub(crate) mod base;
mod entry;
mod flow;
pub(crate) mod script;

pub(crate) use entry::NativeEntry;
pub(crate) use flow::Flow;
