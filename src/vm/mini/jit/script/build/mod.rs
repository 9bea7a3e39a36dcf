//! From bytecode to the SSA form, by what the profile has seen.
//!
//! The builder runs on the script's own thread, since it looks into the instance's maps. It goes through each function
//! once, and leaves what it repeats to the passes. Every register holds a boxed node, and a use unboxes that again.
//!
//! | Module | Job |
//! |---|---|
//! | `builder` | The graph so far, and shorthand for adding to it |
//! | `route` | The instructions of a function that are compiled, in order, and their loops |
//! | `control` | Going along that route, and the instructions that jump |
//! | `operators`, `loops` | Arithmetic, comparisons and truth; `for` |
//! | `names`, `containers` | Variables and fields; items, and new objects |
//! | `calls`, `intrinsics` | Calls and inlining; the intrinsics that have code in line |
//!
//! A function that gives `None` has ended its path with an exit.

mod builder;
mod calls;
mod containers;
mod control;
mod intrinsics;
mod loops;
mod names;
mod operators;
mod route;

pub(super) use builder::{Built, Request};
pub(super) use calls::is_small;
pub(super) use control::build;
