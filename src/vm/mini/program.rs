//! A loaded program: its code, and what is derived from that and shared by all its machines.

use std::sync::{Arc, OnceLock};

use super::bytecode::{Module, verify};
use super::bytecode::{dis, optimize};
use super::code::{Code, Liveness};
use super::interp::{Op, decode};
use super::jit::Compiler;
use super::machine::Mini;
use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::runtime::machine::{Executable, Listed, Machine};
use crate::runtime::stats::Stats;

pub(super) struct Program {
    pub code: Code,
    pub ops: Box<[Op]>,
    pub compiler: Compiler,
    liveness: OnceLock<Liveness>,
}

impl Program {
    pub fn load(module: Module, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
        let code = Code::new(verify(module)?)?;
        Ok(Arc::new(Self {
            ops: decode(&code),
            code,
            compiler: Compiler::new(config),
            liveness: OnceLock::new(),
        }))
    }

    pub fn liveness(&self) -> &Liveness {
        self.liveness.get_or_init(|| Liveness::of(&self.code))
    }
}

impl Executable for Program {
    fn start(self: Arc<Self>, config: &Config) -> Box<dyn Machine> {
        Box::new(Mini::new(self, config))
    }

    fn bytecode(&self) -> Vec<u8> {
        self.code.source.module().to_bytecode()
    }

    fn disassemble(&self) -> String {
        dis::module(self.code.source.module())
    }

    fn listing(&self) -> Vec<Listed> {
        let listed = |(pc, instr): (_, &super::code::Instr)| Listed {
            location: self.code.location(pc),
            text: dis::instruction_at(&self.code, pc),
            successors: instr.successors(pc).map(|next| next as usize).collect(),
        };
        (0..).zip(&self.code.instrs).map(listed).collect()
    }

    fn optimized(&self, config: &Config) -> Option<Arc<dyn Executable>> {
        Self::load(optimize(&self.code.source), config).ok()
    }

    fn add_stats(&self, stats: &mut Stats) {
        self.compiler.add_stats(stats);
    }
}
