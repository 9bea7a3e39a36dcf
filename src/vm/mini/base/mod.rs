//! Programs in the base instruction set, as the engine sees them.

mod machine;
mod program;

use std::sync::Arc;

use super::bytecode::base::{self as bytecode, Module, dis, optimize};
use super::code::base as code;
use crate::asm::Reader;
use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::runtime::machine::{Executable, Listed, Machine};
use crate::runtime::signal::Signal;
use crate::runtime::stats::Stats;
use machine::Mini;
use program::Program;

pub(crate) fn assemble(text: &str, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    load_module(bytecode::asm::assemble(text)?, config)
}

pub(crate) fn load(reader: Reader<'_>, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    load_module(bytecode::file::read(reader)?, config)
}

fn load_module(module: Module, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    Ok(Arc::new(Program::new(module, config)?))
}

impl Executable for Program {
    fn start(self: Arc<Self>, config: &Config, signal: Arc<Signal>) -> Box<dyn Machine> {
        Box::new(Mini::new(self, config, signal))
    }

    fn bytecode(&self) -> Vec<u8> {
        self.code.source.module().to_bytecode()
    }

    fn disassemble(&self) -> String {
        dis::module(self.code.source.module())
    }

    fn listing(&self) -> Vec<Listed> {
        let listed = |(pc, instr): (_, &code::Instr)| Listed {
            location: self.code.location(pc),
            text: self.code.instruction_text(pc),
            successors: instr.successors(pc).map(|next| next as usize).collect(),
        };
        (0..).zip(&self.code.instrs).map(listed).collect()
    }

    fn optimized(&self, config: &Config) -> Option<Arc<dyn Executable>> {
        load_module(optimize(&self.code.source), config).ok()
    }

    fn add_stats(&self, stats: &mut Stats) {
        self.compiler.add_stats(stats);
    }
}
