//! The MiniScript 2 register VM, after the prototype in JoeStrout/MS2Prototypes.
//!
//! The folders are floors. Each imports only those below it in this table.
//!
//! | Folder | Job |
//! |---|---|
//! | `jit` | Profiling hot code and compiling it |
//! | `interp` | The fast loop, and the decoded form that it runs |
//! | `intrinsics` | The built-in functions |
//! | `exec` | The state of a run, and the rules, each written once |
//! | `code` | Functions as they run: instructions, their effects, liveness |
//! | `value` | Values, and their equality, hashes and text |
//! | `bytecode` | The instruction set, assembly text, files and the verifier |
//!
//! On top, `program` and `machine` are the VM as the engine sees it.

mod bytecode;
mod code;
mod exec;
mod interp;
mod intrinsics;
#[cfg_attr(not(feature = "jit"), path = "no_jit.rs")]
mod jit;
mod machine;
mod program;
mod value;

use std::sync::Arc;

pub use bytecode::{Constant, Function, Module, Opcode, Parameter};
// The program generator calls every intrinsic, with arguments that suit it.
pub(crate) use code::{DefaultValue, May, Receiver};
pub(crate) use intrinsics::SIGNATURES as INTRINSICS;

use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::runtime::machine::{Executable, Listed, Machine};
use crate::runtime::stats::Stats;
use bytecode::{dis, optimize};
use machine::Mini;
use program::Program;

pub(crate) fn assemble(text: &str, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    load_module(bytecode::asm::assemble(text)?, config)
}

pub(crate) fn load(bytes: &[u8], config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    load_module(bytecode::file::read(bytes)?, config)
}

fn load_module(module: Module, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    Ok(Arc::new(Program::new(module, config)?))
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
