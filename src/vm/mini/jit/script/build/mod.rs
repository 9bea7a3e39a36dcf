//! The script set's part of the graph builder.
//!
//! | Module | Job |
//! |---|---|
//! | `set` | The set as the builder sees it, and asking the instance |
//! | `instructions` | A function's parameters, and which code each instruction gets |
//! | `operators`, `loops` | Fuzzy logic and `isa`; `for` |
//! | `names`, `containers` | Variables and fields; items, and new objects |
//! | `calls`, `intrinsics` | Calls |

mod calls;
mod containers;
mod instructions;
mod intrinsics;
mod loops;
mod names;
mod operators;
mod set;

pub(super) use instructions::build;
