//! A loaded script: what all its machines share.

use std::sync::Arc;

use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::vm::mini::bytecode::script::Module;
use crate::vm::mini::code::script::Library;
use crate::vm::mini::intrinsics::SIGNATURES;
use crate::vm::mini::jit::script::Compiler;

pub(super) struct Program {
    pub compiler: Compiler,
    pub library: Arc<Library>,
}

impl Program {
    pub fn new(module: Module, source: Option<&str>, config: &Config) -> Result<Self, LoadError> {
        Ok(Self {
            compiler: Compiler::new(config),
            library: Arc::new(Library::new(module, source, SIGNATURES)?),
        })
    }
}
