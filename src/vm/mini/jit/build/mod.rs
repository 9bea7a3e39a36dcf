//! From bytecode to the SSA form, by what the profile has seen: the part that both instruction sets share. Each adds its
//! own instructions to the [`Builder`].
//!
//! The builder runs on the script's own thread, since it looks into the instance. It goes through each function once, and
//! leaves what it repeats to the passes. Every register holds a boxed node, and a use unboxes that again.
//!
//! | Module | Job |
//! |---|---|
//! | `route` | The instructions of a function that are compiled, in order, and their loops |
//! | `builder` | The graph so far, and shorthand for adding to it |
//! | `flow` | Going along the route |
//! | `operators`, `containers` | Arithmetic, comparisons and truth; items of lists, strings and maps |
//! | `calls`, `intrinsics` | Callees and inlining; the intrinsics that have code in line |
//!
//! A function that gives `None` has ended its path with an exit, unless it says otherwise.

mod builder;
mod calls;
mod containers;
mod flow;
mod intrinsics;
mod operators;
mod route;

pub(super) use builder::{
    Activation, Builder, Built, Description, Helpers, InstructionSet, Join, Paths, Request,
};
pub(super) use calls::{MAX_TARGETS, MIN_SHARE, is_small};
pub(super) use route::Body;
