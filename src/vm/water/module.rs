//! A program, decoded. Its pool holds each constant once, in order of first use, so a string's number
//! in the pool also identifies the variable of that name.

use std::hash::{Hash, Hasher};

use indexmap::{Equivalent, IndexSet};

use super::opcode::{Opcode, OperandForm};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Constant {
    Undefined,
    Null,
    Bool(bool),
    /// The bits of a double, so that 0 and -0 differ.
    Number(u64),
    String(Box<[u16]>),
}

impl Constant {
    pub fn number(number: f64) -> Self {
        Self::Number(if number.is_nan() { f64::NAN } else { number }.to_bits())
    }
}

/// A string hashes as its code units do, so that the pool can be searched by those.
impl Hash for Constant {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match self {
            Self::String(units) => units.hash(hasher),
            Self::Number(bits) => bits.hash(hasher),
            other => std::mem::discriminant(other).hash(hasher),
        }
    }
}

impl Equivalent<Constant> for [u16] {
    fn equivalent(&self, constant: &Constant) -> bool {
        matches!(constant, Constant::String(units) if **units == *self)
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Instruction {
    pub op: Opcode,
    /// The number of a constant, or of the instruction to jump to.
    pub operand: u32,
    /// The offset in bytes.
    pub address: u32,
}

impl Instruction {
    pub fn target(self) -> Option<usize> {
        (self.op.effects().operand == Some(OperandForm::Target)).then_some(self.operand as usize)
    }
}

#[derive(Default)]
pub(super) struct Module {
    pub pool: IndexSet<Constant, foldhash::fast::RandomState>,
    pub code: Vec<Instruction>,
}

impl Module {
    pub fn intern(&mut self, constant: Constant) -> u32 {
        self.pool.insert_full(constant).0 as u32
    }

    pub fn push(&mut self, op: Opcode, operand: u32) {
        self.code.push(Instruction {
            op,
            operand,
            address: self.address(self.code.len()),
        });
    }

    /// The offset of an instruction, or of the end of the code.
    pub fn address(&self, index: usize) -> u32 {
        let end = || {
            self.code
                .last()
                .map_or(0, |last| last.address + last.op.size())
        };
        self.code
            .get(index)
            .map_or_else(end, |instruction| instruction.address)
    }
}
