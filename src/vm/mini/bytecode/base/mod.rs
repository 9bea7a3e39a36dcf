//! The base instruction set, and the ways to and from text and files.
//!
//! | Module | Job |
//! |---|---|
//! | `opcode` | The instruction set, and the layout of an instruction word |
//! | `module` | Functions, parameters and constants |
//! | `asm`, `dis` | Assembly text |
//! | `file` | `.msb` files |
//! | `verify` | The checks that every module passes before it runs |
//! | `optimize` | The branch pass |

pub(crate) mod asm;
pub(crate) mod dis;
pub(crate) mod file;

mod module;
mod opcode;
mod optimize;
mod verify;

pub use module::{Function, Module, Parameter};
pub use opcode::Opcode;
pub(crate) use opcode::{Reg, Role, Word};
pub(crate) use optimize::optimize;
pub(crate) use verify::{MAIN, Verified, verify, words};
