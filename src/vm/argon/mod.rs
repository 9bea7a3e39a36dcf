//! Argon: an accumulator machine with exact rationals, closures and a small object model.
//!
//! A file is read into a [`module::Module`], with its strings, numbers and nested bodies taken out of the
//! constant buffer. An [`image`] then lays all bodies end to end, for the loop in [`interp`]. The rules
//! that the loop applies are in [`step`] and [`call`].

mod asm;
mod builtins;
mod call;
mod class;
mod dis;
mod file;
mod image;
mod interp;
mod machine;
mod module;
mod number;
mod opcode;
mod program;
mod scope;
mod state;
mod step;
mod string;
mod value;

use std::sync::Arc;

use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::runtime::machine::{Executable, Listed};
use crate::runtime::signal::Signal;
use machine::Machine;
use program::Program;

/// Instructions and constants are numbered in 32 bits, also once shared bodies are copied.
const MAX_SOURCE_BYTES: usize = 1 << 27;

pub(crate) fn assemble(text: &str, _config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    check_size(text.len())?;
    Ok(Arc::new(Program::new(asm::assemble(text)?)))
}

pub(crate) fn load(bytes: &[u8], _config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    check_size(bytes.len())?;
    Ok(Arc::new(Program::new(file::read(bytes)?)))
}

fn check_size(bytes: usize) -> Result<(), LoadError> {
    if bytes > MAX_SOURCE_BYTES {
        return Err(LoadError::new(format!(
            "an Argon program has at most {MAX_SOURCE_BYTES} bytes"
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
        file::write(&self.image.module)
    }

    fn disassemble(&self) -> String {
        dis::disassemble(&self.image.module)
    }

    fn listing(&self) -> Vec<Listed> {
        dis::listing(&self.image)
    }
}
