//! NanoScript: a register machine of eight instructions, whose real work is done by system calls.
//!
//! Jumps only go forward, but may land on any byte, and a faulty instruction is an error only when it
//! is reached. So loading decodes the instruction that starts at *every* byte, and keeps what is wrong
//! with it as one more kind of instruction.

// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

mod asm;
mod dis;
mod file;
mod machine;
mod module;
mod opcode;
mod program;
mod registers;
mod step;

use std::sync::Arc;

pub(crate) use machine::Machine;
pub use registers::Registers;

use crate::asm::LineTable;
use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::runtime::machine::{Executable, Listed};
use crate::runtime::signal::Signal;
use program::Program;

pub(crate) fn assemble(text: &str, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    let (module, lines) = asm::assemble(text)?;
    Ok(Arc::new(Program::new(module, lines, config)?))
}

pub(crate) fn load(bytes: &[u8], config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    Ok(Arc::new(Program::new(
        file::read(bytes)?,
        LineTable::default(),
        config,
    )?))
}

impl Executable for Program {
    fn start(
        self: Arc<Self>,
        config: &Config,
        _: Arc<Signal>,
    ) -> Box<dyn crate::runtime::machine::Machine> {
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
