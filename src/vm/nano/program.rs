//! A loaded program.

use std::sync::Arc;

use super::module::{COUNTS, Module};
use super::opcode::{Fault, Instruction};
use super::registers::SharedValue;
use crate::asm::LineTable;
use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::runtime::error::Location;

pub(super) struct Program {
    pub module: Module,
    pub lines: LineTable,
    pub slots: Vec<Arc<SharedValue>>,
    /// By address.
    pub decoded: Vec<Result<Instruction, Fault>>,
}

impl Program {
    pub fn new(module: Module, lines: LineTable, config: &Config) -> Result<Self, LoadError> {
        let registers = config.nano_registers;
        if !COUNTS.contains(&registers) {
            let (least, most) = COUNTS.into_inner();
            return Err(LoadError::new(format!(
                "NanoScript has {least} to {most} registers, not {registers}"
            )));
        }
        let slot =
            |index| SharedValue::constant(module.data.get(index).map_or("", String::as_str).into());
        let slots: Vec<_> = (0..module.data.len().max(*COUNTS.start()))
            .map(slot)
            .collect();
        let decode = |pc| Instruction::decode(&module.code[pc..])?.checked(slots.len(), registers);
        let decoded = (0..module.code.len()).map(decode).collect();
        Ok(Self {
            module,
            lines,
            slots,
            decoded,
        })
    }

    pub fn location(&self, pc: usize) -> Location {
        Location {
            pc: Some(pc as u64),
            line: self.lines.line(pc),
            ..Location::default()
        }
    }
}
