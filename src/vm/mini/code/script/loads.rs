//! The loads that come just before an instruction, while the decoder fuses them into it.

use super::op::R;
use crate::vm::mini::bytecode::script::{ConstantId, Reg};
use crate::vm::mini::value::Value;

/// The most instructions that are fused into the one after them.
pub(super) const MAX_LOADS: u32 = 3;

/// What a fused instruction would have put in its temporary.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Constant(Value),
    /// A variable, which is called if it is a function.
    Variable(R),
    /// A variable as it is.
    Reference(R),
    /// The `not` of a register.
    Not(R),
    /// A global as it is.
    Global(ConstantId),
}

/// The loads before an instruction. Each is taken out when an operand is found to use it.
#[derive(Default)]
pub(super) struct Loads(pub [Option<(Reg, Source)>; MAX_LOADS as usize]);

impl Loads {
    pub fn source_of(&self, reg: Reg) -> Option<Source> {
        self.0
            .iter()
            .flatten()
            .find(|load| load.0 == reg)
            .map(|load| load.1)
    }

    /// Takes out the load of `reg`, if there is one and `accept` makes an operand of it.
    pub fn take<T>(&mut self, reg: Reg, accept: impl FnOnce(Source) -> Option<T>) -> Option<T> {
        let operand = accept(self.source_of(reg)?)?;
        for load in &mut self.0 {
            load.take_if(|load| load.0 == reg);
        }
        Some(operand)
    }

    /// An operand that the `Op` checks for being a plain value.
    pub fn value(&mut self, reg: Reg) -> R {
        let variable = |source| {
            if let Source::Variable(src) = source {
                Some(src)
            } else {
                None
            }
        };
        self.take(reg, variable).unwrap_or(reg as R)
    }

    /// An operand that the `Op` refuses if it is a function, however it was read.
    pub fn object(&mut self, reg: Reg) -> R {
        self.reference(reg).unwrap_or_else(|| self.value(reg))
    }

    pub fn reference(&mut self, reg: Reg) -> Option<R> {
        self.take(reg, |source| {
            if let Source::Reference(src) = source {
                Some(src)
            } else {
                None
            }
        })
    }

    pub fn constant(&mut self, reg: Reg) -> Option<Value> {
        self.take(reg, |source| {
            if let Source::Constant(k) = source {
                Some(k)
            } else {
                None
            }
        })
    }
}
