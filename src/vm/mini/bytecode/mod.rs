//! Programs as data, in the VM's two instruction sets.
//!
//! | Module | Job |
//! |---|---|
//! | `base` | The set that assembly programs are written in |
//! | `script` | The set that MiniScript source compiles to |
//! | `constant`, `literal`, `operator` | What the two share |

pub(crate) mod base;
mod constant;
mod literal;
mod operator;
pub(crate) mod script;

pub use constant::Constant;
pub(crate) use constant::MAX_STRING_BYTES;
pub(crate) use operator::{Arith, Relation};
