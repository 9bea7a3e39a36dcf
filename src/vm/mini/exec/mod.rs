//! The state of a run, and the rules that change it. Each rule is written here once: `step` applies
//! them an instruction at a time, and the faster tiers call them for all but the usual cases.

mod calls;
mod containers;
mod frame;
mod host;
mod operators;
mod state;
mod step;
mod variables;

pub(crate) use calls::check_arguments;
pub(crate) use containers::position;
pub(crate) use frame::Frame;
pub(crate) use operators::type_error;
pub(crate) use state::{Flow, Overrides, Run, State};
pub(crate) use step::host_arguments;
