//! A loaded program.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::Vm;
use crate::runtime::config::Config;
use crate::runtime::machine::Executable;

/// Verified, immutable code. Clones and instances share it, and its native code, across threads.
#[derive(Clone)]
pub struct Program {
    vm: Vm,
    pub(super) code: Arc<dyn Executable>,
    pub(super) config: Arc<Config>,
}

impl Program {
    pub(super) fn new(vm: Vm, code: Arc<dyn Executable>, config: Arc<Config>) -> Self {
        Self { vm, code, config }
    }

    /// The VM that runs it.
    pub fn vm(&self) -> Vm {
        self.vm
    }

    /// Whether it is MiniScript source, or was compiled from that.
    pub fn is_miniscript(&self) -> bool {
        self.code.is_miniscript()
    }

    pub(crate) fn timeout(&self) -> Option<Duration> {
        self.config.timeout
    }

    /// The contents of its bytecode file.
    pub fn to_bytecode(&self) -> Vec<u8> {
        self.code.bytecode()
    }

    /// Assembly text that assembles to the same bytecode.
    pub fn disassemble(&self) -> String {
        self.code.disassemble()
    }

    /// A program with the same output and result in fewer instructions, or `None` if the VM has no
    /// bytecode optimiser. The register VM has one.
    pub fn optimized(&self) -> Option<Program> {
        Some(Self::new(
            self.vm,
            self.code.optimized(&self.config)?,
            Arc::clone(&self.config),
        ))
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program")
            .field("vm", &self.vm)
            .finish_non_exhaustive()
    }
}
