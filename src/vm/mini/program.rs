//! A loaded program: its code, and what is derived from that and shared by all its machines.

use std::sync::OnceLock;

use super::bytecode::{Module, verify};
use super::code::{Code, Liveness};
use super::interp::{Op, decode};
use super::jit::Compiler;
use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;

pub(super) struct Program {
    pub code: Code,
    pub ops: Box<[Op]>,
    pub compiler: Compiler,
    liveness: OnceLock<Liveness>,
}

impl Program {
    pub fn new(module: Module, config: &Config) -> Result<Self, LoadError> {
        let code = Code::new(verify(module)?)?;
        Ok(Self {
            ops: decode(&code),
            code,
            compiler: Compiler::new(config),
            liveness: OnceLock::new(),
        })
    }

    pub fn liveness(&self) -> &Liveness {
        self.liveness.get_or_init(|| Liveness::of(&self.code))
    }
}
