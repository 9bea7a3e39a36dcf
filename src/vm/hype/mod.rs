//! HypeScript: a stack machine of 64-bit integers with a resizable array of variables.
//!
//! Every byte string is a program, and a jump may land on any byte, so nothing can be verified ahead.
//! Three ways of running share one exact state:
//!
//! - [`step`] runs one instruction with every check, and raises every error.
//! - [`interp`] runs whole [`block`]s in register form, checking once a block.
//! - `jit` compiles hot loops of those blocks.
//!
//! A faster way that cannot go on hands the next instruction down to a slower one.

// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

mod asm;
mod baseline;
mod block;
mod dis;
mod interp;
#[cfg(feature = "jit")]
mod jit;
mod machine;
mod opcode;
mod program;
mod state;
mod step;

use std::sync::Arc;

pub(crate) use machine::Machine;

use crate::asm::LineTable;
use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::runtime::machine::{Executable, Listed};
use crate::runtime::signal::Signal;
use program::Program;

pub(crate) fn assemble(text: &str, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    let (code, lines) = asm::assemble(text)?;
    Ok(Arc::new(Program::new(code, lines, config)?))
}

pub(crate) fn load(bytes: &[u8], config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    Ok(Arc::new(Program::new(
        bytes.to_vec(),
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
        Box::new(Machine::new(self, config.max_memory))
    }

    fn bytecode(&self) -> Vec<u8> {
        self.baseline.code.clone()
    }

    fn disassemble(&self) -> String {
        dis::disassemble(&self.baseline.code)
    }

    fn listing(&self) -> Vec<Listed> {
        dis::listing(&self.baseline)
    }

    #[cfg(feature = "jit")]
    fn add_stats(&self, stats: &mut crate::runtime::stats::Stats) {
        if let Some(jit) = &self.jit {
            jit.add_stats(stats);
        }
    }
}
