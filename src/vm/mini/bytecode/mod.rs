//! A program as data: its instruction set, and the ways to and from text and files.
//!
//! | Module | Job |
//! |---|---|
//! | `opcode` | The instruction set, and the layout of an instruction word |
//! | `module` | Functions, parameters and constants |
//! | `asm`, `dis`, `literal` | Assembly text |
//! | `file` | `.msb` files |
//! | `verify` | The checks that every module passes before it runs |
//! | `optimize` | The branch pass |

pub(crate) mod asm;
pub(crate) mod dis;
pub(crate) mod file;
mod literal;
mod module;
mod opcode;
mod optimize;
mod verify;

pub use module::{Constant, Function, Module, Parameter};
pub use opcode::Opcode;
pub(crate) use opcode::{Reg, Role, Word};
pub(crate) use optimize::optimize;
pub(crate) use verify::{MAIN, MAX_STRING_BYTES, Verified, verify, words};
