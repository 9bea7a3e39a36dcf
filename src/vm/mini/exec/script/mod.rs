//! The state of a script's run, and what each instruction does to it. `step` applies these rules one
//! instruction at a time, and uses no cache. The faster tiers call the same rules for all but the usual cases.
//!
//! | Module | Job |
//! |---|---|
//! | `state`, `routine`, `linked` | The frames, and this instance's side of the program's functions |
//! | `step` | One instruction |
//! | `calls`, `imports`, `builtins` | Calls and returns; modules; intrinsics and the built-in types as values |
//! | `names`, `objects`, `loops` | Variables; fields, indexes and inheritance; `for` |
//! | `hosted`, `host_objects`, `access` | The host's bindings and calls of them; Rust values in maps; what handles can do |
//! | `site`, `caches`, `inherited` | Inline caches, how they are filled, and the cache behind them all |
//! | `mistakes` | The wording of run-time errors |

mod access;
mod builtins;
mod caches;
mod calls;
mod host_objects;
mod hosted;
mod imports;
mod inherited;
mod linked;
mod loops;
mod mistakes;
mod names;
mod objects;
mod routine;
mod site;
mod state;
mod step;

pub(crate) use calls::Call;
#[cfg(feature = "jit")]
pub(crate) use inherited::MAX_CACHED_CHAIN;
pub(crate) use loops::{Element, next_in_range};
pub(crate) use routine::{Position, Routine};
pub(crate) use site::Site;
#[cfg(feature = "jit")]
pub(crate) use state::Suspended;
pub(crate) use state::{Body, Frame, Request, Run, State};
