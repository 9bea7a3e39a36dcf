//! The state of a run, and the rules that change it. Each rule is written here once: `step` applies
//! them an instruction at a time, and the faster tiers call them for all but the usual cases.

#[cfg(debug_assertions)]
mod audit;
mod calls;
mod frame;
mod overrides;
mod state;
mod step;
mod variables;

pub(crate) use calls::{check_arguments, no_such_function};
pub(crate) use frame::Frame;
pub(crate) use overrides::Overrides;
pub(crate) use state::{Run, State};
