//! A program, decoded: what the assembler and the loader make, and the writer and disassembler take.

// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

use dashu_int::UBig;
use indexmap::IndexSet;

use super::opcode::{MAX_OPERANDS, Opcode, OperandForm, Row, TABLE};

/// How deep functions may be nested in functions.
pub(super) const MAX_NESTING: usize = 200;
/// The longest numerator or denominator that a program may spell out: about 1.26 million digits.
pub(super) const MAX_MAGNITUDE_BYTES: usize = 512 << 10;
/// Decimal numbers take more than linear time and room, so larger ones are written in hexadecimal.
pub(super) const MAX_DECIMAL_DIGITS: usize = 2000;

type Set<T> = IndexSet<T, foldhash::fast::RandomState>;

#[derive(Default)]
pub(super) struct Module {
    /// Strings and names, which need not be UTF-8.
    pub texts: Set<Box<[u8]>>,
    pub numbers: Set<Fraction>,
    /// Each function comes before the body that makes it, so the main code is last.
    pub bodies: Vec<Body>,
}

/// It need not be in lowest terms, but the denominator is not zero.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Fraction {
    pub numerator: UBig,
    pub denominator: UBig,
}

#[derive(Default)]
pub(super) struct Body {
    /// `None` for the main code. Names are numbers in [`Module::texts`].
    pub name: Option<u32>,
    pub parameters: Vec<u32>,
    pub code: Vec<Instruction>,
    /// The size of the code in bytes.
    pub size: u64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Instruction {
    /// One that is not in the table is an error when it is reached.
    pub opcode: u8,
    /// By position: a plain value, or the number of a text, a number, a body or an instruction.
    pub operands: [u64; MAX_OPERANDS],
    /// The offset in its body.
    pub address: u64,
    /// The line of assembly, or zero.
    pub line: u32,
}

impl Instruction {
    pub fn row(&self) -> Option<&'static Row> {
        TABLE.get(usize::from(self.opcode))
    }

    pub fn is(&self, op: Opcode) -> bool {
        self.row().is_some_and(|row| row.op == op)
    }

    pub fn operands_with_forms(&self) -> impl Iterator<Item = (OperandForm, u64)> + use<> {
        self.row()
            .map_or(&[][..], |row| row.forms)
            .iter()
            .copied()
            .zip(self.operands)
    }

    /// The position among the operands of the instruction that it may jump to.
    pub fn target_position(&self) -> Option<usize> {
        self.operands_with_forms()
            .position(|(form, _)| form == OperandForm::Target)
    }

    pub fn target(&self) -> Option<usize> {
        self.target_position().map(|at| self.operands[at] as usize)
    }
}

impl Body {
    /// The offset of an instruction, or of the end of the code.
    pub fn address(&self, index: usize) -> u64 {
        self.code
            .get(index)
            .map_or(self.size, |instruction| instruction.address)
    }
}

impl Module {
    pub fn intern(&mut self, text: &[u8]) -> u32 {
        self.texts
            .get_index_of(text)
            .unwrap_or_else(|| self.texts.insert_full(text.into()).0) as u32
    }

    pub fn text(&self, number: u32) -> &[u8] {
        &self.texts[number as usize]
    }

    pub fn add_body(&mut self, body: Body) -> u64 {
        self.bodies.push(body);
        self.bodies.len() as u64 - 1
    }

    pub fn main(&self) -> &Body {
        self.bodies.last().expect("a module has main code")
    }
}
