//! The script instruction set, and the ways to and from text and files.
//!
//! | Module | Job |
//! |---|---|
//! | `operand`, `opcode` | The instruction set |
//! | `effects` | What each instruction reads and writes, and where control goes |
//! | `module` | Functions, variables and constants |
//! | `asm`, `dis` | Assembly text |
//! | `file` | `.msb` files of version 2 |
//! | `verify`, `liveness` | The checks that every module passes before it runs |

pub(crate) mod asm;
pub(crate) mod dis;
mod effects;
pub(crate) mod file;
mod liveness;
mod module;
mod opcode;
mod operand;
mod verify;

pub(crate) use liveness::Liveness;
pub(crate) use module::{
    Function, Literal, MAX_LITERAL_DEPTH, Module, Pool, SELF, Variable, VariableKind,
};
pub(crate) use opcode::Instr;
pub(crate) use operand::{Access, Bind, ConstantId, Invoke, OnError, Pc, Reg, When};
pub(crate) use verify::{MAX_RECORD_KEYS, Verified, verify};
