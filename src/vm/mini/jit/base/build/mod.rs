//! The base set's part of the graph builder.
//!
//! | Module | Job |
//! |---|---|
//! | `set` | The set as the builder sees it, and its registers |
//! | `instructions` | What a function starts with, and which code each instruction gets |
//! | `names` | Variables, and maps under constant keys |
//! | `calls` | Calls and returns |

mod calls;
mod instructions;
mod names;
mod set;

pub(super) use instructions::build;
pub(crate) use set::Assumptions;
pub(super) use set::{OWN, WINDOW};
