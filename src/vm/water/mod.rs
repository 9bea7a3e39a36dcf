//! WaterScript: a stack machine with JavaScript's values, operators and scopes, and no calls.
//!
//! Two ways of running share one [`state::State`] and one set of rules:
//!
//! - [`step`] runs one instruction on the real stack, and raises every error.
//! - [`interp`] runs whole blocks in register form, where variables and constants are operands and
//!   the stack is hardly touched. Whatever it cannot finish, it hands back to `step`.

mod access;
mod asm;
mod convert;
mod dis;
mod elements;
mod file;
mod host;
mod interp;
mod machine;
mod module;
mod object;
mod opcode;
mod operators;
mod program;
mod scope;
mod show;
mod state;
mod step;
mod string;
mod value;
mod variables;

use std::sync::Arc;

use crate::asm::LineTable;
use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::runtime::machine::{Executable, Listed};
use crate::runtime::signal::Signal;
use machine::Machine;
use program::Program;

/// Instructions, constants and all that is made from them are numbered in 32 bits.
const MAX_SOURCE_BYTES: usize = 1 << 29;

pub(crate) fn assemble(text: &str, _config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    check_size(text.len())?;
    let (module, lines) = asm::assemble(text)?;
    Ok(Arc::new(Program::new(module, lines)))
}

pub(crate) fn load(bytes: &[u8], _config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    check_size(bytes.len())?;
    let module = file::read(bytes)?;
    Ok(Arc::new(Program::new(module, LineTable::default())))
}

fn check_size(bytes: usize) -> Result<(), LoadError> {
    if bytes > MAX_SOURCE_BYTES {
        return Err(LoadError::new(format!(
            "a WaterScript program has at most {MAX_SOURCE_BYTES} bytes"
        )));
    }
    Ok(())
}

impl Executable for Program {
    fn start(
        self: Arc<Self>,
        config: &Config,
        signal: Arc<Signal>,
    ) -> Box<dyn crate::runtime::machine::Machine> {
        Box::new(Machine::new(self, config, signal))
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
