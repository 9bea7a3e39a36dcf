//! Functions as they run: their instructions, what each instruction does to registers and memory,
//! and which registers are live.

mod instr;
mod liveness;
mod loaded;
mod regset;
mod resolve;

pub(crate) use instr::{Arith, Compare, FunctionId, Instr, Invalid, Named, Operand, Pc, Variables};
pub(crate) use liveness::{Liveness, effects};
pub(crate) use loaded::{Code, Function};
pub(crate) use regset::RegSet;
