//! Compiling hot code, for both instruction sets. A hot function or loop is compiled, with what it calls most, to code that
//! does only what a profile has seen, and *deoptimises* to the interpreter on anything else.
//!
//! The modules are floors. Each imports only those below it in this table.
//!
//! | Module | Job |
//! |---|---|
//! | `base`, `script` | What differs between the sets: their instructions, their helpers and their frames |
//! | `tiers` | When to profile and to compile, and the border with native code |
//! | `build` | From bytecode to the SSA form |
//! | `lower` | From the SSA form to Cranelift's IR |
//! | `feedback`, `seen` | What the interpreter has seen |
//! | `passes` | Optimising the SSA form |
//! | `ssa` | The form itself |

pub(crate) mod base;
mod build;
mod feedback;
mod lower;
mod passes;
pub(crate) mod script;
mod seen;
mod ssa;
mod tiers;
