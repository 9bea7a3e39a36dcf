//! Passing control between the interpreter and compiled code, for both instruction sets.
//!
//! | Module | Job |
//! |---|---|
//! | `compiler` | The versions of compiled code that a program's instances share |
//! | `frames`, `native` | The frames and the context of compiled code, as the runtime sees them |
//! | `runner` | What the rest needs of an instruction set |
//! | `policy` | When an instance profiles, what it has compiled, and when it gives compiled code up |
//! | `helpers` | The functions that compiled code calls for what it has no code of its own for |
//! | `driver` | The loop that runs the tiers in turn, and the border with native code |

mod compiler;
mod driver;
mod frames;
pub(super) mod helpers;
mod native;
mod policy;
mod runner;

pub(super) use compiler::{Compiler, Entrance};
pub(super) use driver::{Stay, stand_in};
pub(super) use frames::{NativeFrame, Standing};
pub(super) use native::Native;
pub(super) use policy::Tiering;
pub(super) use runner::{MAX_BASE, NativeCall, Outcome, Runner};
