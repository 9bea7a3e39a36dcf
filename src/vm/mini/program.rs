//! A loaded program: its code, and what is derived from that and shared by all its machines.

use super::bytecode::{Module, verify};
use super::code::Code;
use super::interp::{Op, decode};
use super::intrinsics::SIGNATURES;
use super::jit::Compiler;
use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;

pub(super) struct Program {
    pub code: Code,
    pub ops: Box<[Op]>,
    pub compiler: Compiler,
}

impl Program {
    pub fn new(module: Module, config: &Config) -> Result<Self, LoadError> {
        let code = Code::new(verify(module)?, SIGNATURES)?;
        Ok(Self {
            ops: decode(&code),
            code,
            compiler: Compiler::new(config),
        })
    }
}
