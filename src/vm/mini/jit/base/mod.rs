//! The JIT.
//!
//! | Module | Job |
//! |---|---|
//! | `policy` | When to profile, compile and recompile |
//! | `seen`, `profile` | What the interpreter has seen |
//! | `survey` | What the profile says about a function as a whole |
//! | `types` | What compiled code knows about a value |
//! | `lower` | Bytecode to Cranelift IR |
//! | `native` | Entering compiled code, and rebuilding frames when it leaves |
//! | `runtime` | The functions that compiled code calls |

mod lower;
mod native;
mod policy;
mod profile;
mod runtime;
mod seen;
mod survey;
mod types;

pub(crate) use policy::{Compiler, Tiering};
