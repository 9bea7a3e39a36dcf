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

mod asm;
mod block;
mod dis;
mod interp;
#[cfg(feature = "jit")]
mod jit;
mod machine;
mod opcode;
mod state;
mod step;

use std::sync::Arc;

pub(crate) use machine::Machine;

use crate::asm::LineTable;
use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::runtime::error::Location;
use crate::runtime::machine::{Executable, Listed};
use interp::Interpreter;

/// Addresses, and the indexes of the operations made from them, are kept in 32 bits.
const MAX_CODE_BYTES: usize = 1 << 29;

struct Program {
    code: Vec<u8>,
    lines: LineTable,
    interpreter: Interpreter,
    #[cfg(feature = "jit")]
    jit: Option<jit::Tiering>,
}

pub(crate) fn assemble(text: &str, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    let (code, lines) = asm::assemble(text)?;
    prepare(code, lines, config)
}

pub(crate) fn load(bytes: &[u8], config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    prepare(bytes.to_vec(), LineTable::default(), config)
}

#[cfg_attr(not(feature = "jit"), expect(unused_variables))]
fn prepare(
    code: Vec<u8>,
    lines: LineTable,
    config: &Config,
) -> Result<Arc<dyn Executable>, LoadError> {
    if code.len() > MAX_CODE_BYTES {
        return Err(LoadError::new(format!(
            "a HypeScript program has at most {MAX_CODE_BYTES} bytes"
        )));
    }
    Ok(Arc::new(Program {
        interpreter: Interpreter::new(&code),
        code,
        lines,
        #[cfg(feature = "jit")]
        jit: jit::Tiering::new(config),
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
        Box::new(Machine::new(self, config.max_memory))
    }

    fn bytecode(&self) -> Vec<u8> {
        self.code.clone()
    }

    fn disassemble(&self) -> String {
        dis::disassemble(&self.code)
    }

    fn listing(&self) -> Vec<Listed> {
        dis::listing(self)
    }

    #[cfg(feature = "jit")]
    fn add_stats(&self, stats: &mut crate::runtime::stats::Stats) {
        self.jit.iter().for_each(|jit| jit.add_stats(stats));
    }
}
