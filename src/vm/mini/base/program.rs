//! A loaded program: its code, and what is derived from that and shared by all its machines.

use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::vm::mini::bytecode::base::{Module, verify};
use crate::vm::mini::code::base::Code;
use crate::vm::mini::interp::base::{Op, decode};
use crate::vm::mini::intrinsics::SIGNATURES;
use crate::vm::mini::jit::base::Compiler;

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
