//! NanoScript: a register machine of eight instructions, whose real work is done by system calls.
//!
//! Jumps only go forward, but may land on any byte, and a faulty instruction is an error only when it
//! is reached. So loading decodes the instruction that starts at *every* byte, and keeps what is wrong
//! with it as one more kind of instruction.

mod asm;
mod dis;
mod file;
mod machine;
mod opcode;

use std::ops::RangeInclusive;
use std::sync::Arc;

pub(crate) use machine::Machine;

use crate::asm::LineTable;
use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::runtime::error::Location;
use crate::runtime::machine::{Executable, Listed};
use crate::runtime::registers::SharedValue;
use opcode::{Fault, Instruction, MAX_BYTE};

/// How many registers, and how many data slots, there may be.
const COUNTS: RangeInclusive<usize> = 4..=MAX_BYTE as usize + 1;

/// A program as its file has it.
#[derive(Default)]
struct Module {
    data: Vec<String>,
    code: Vec<u8>,
}

struct Program {
    module: Module,
    lines: LineTable,
    slots: Vec<Arc<SharedValue>>,
    /// By address.
    decoded: Vec<Result<Instruction, Fault>>,
}

pub(crate) fn assemble(text: &str, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    let (module, lines) = asm::assemble(text)?;
    prepare(module, lines, config)
}

pub(crate) fn load(bytes: &[u8], config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    prepare(file::read(bytes)?, LineTable::default(), config)
}

fn prepare(
    module: Module,
    lines: LineTable,
    config: &Config,
) -> Result<Arc<dyn Executable>, LoadError> {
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
    Ok(Arc::new(Program {
        module,
        lines,
        slots,
        decoded,
    }))
}

impl Program {
    fn location(&self, pc: usize) -> Location {
        Location {
            pc: Some(pc as u64),
            line: self.lines.line(pc),
            ..Location::default()
        }
    }
}

impl Executable for Program {
    fn start(self: Arc<Self>, config: &Config) -> Box<dyn crate::runtime::machine::Machine> {
        Box::new(Machine::new(self, config.nano_registers))
    }

    fn bytecode(&self) -> Vec<u8> {
        file::write(&self.module)
    }

    fn disassemble(&self) -> String {
        dis::disassemble(&self.module)
    }

    fn listing(&self) -> Vec<Listed> {
        dis::listing(self)
    }
}
