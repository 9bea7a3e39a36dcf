//! Functions as they run: their instructions, what each instruction does to registers and memory,
//! and which registers are live.

mod instr;
mod liveness;
mod loaded;
mod regset;

pub(crate) use instr::{
    Arith, BindingId, Compare, FunctionId, Instr, Invalid, Named, Operand, Pc, Reg, Variables,
};
pub(crate) use liveness::{Liveness, effects};
pub(crate) use loaded::{Code, Function};
pub(crate) use regset::RegSet;
