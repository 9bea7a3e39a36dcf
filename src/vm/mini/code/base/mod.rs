//! Functions as they run: their instructions, what each instruction does to registers and memory,
//! and which registers are live.

mod dataflow;
mod effects;
mod function;
mod instr;
mod liveness;
mod loaded;
mod regset;
mod resolve;

#[cfg(debug_assertions)]
pub(crate) use effects::Effects;
pub(crate) use function::Function;
pub(crate) use instr::{Compare, FunctionId, Instr, Invalid, Named, Operand, Pc, Variables};
pub(crate) use liveness::ActiveFrame;
pub(crate) use loaded::Code;
pub(crate) use regset::RegSet;
