//! A loaded program.

use std::sync::Arc;

use super::interp::Blocks;
use super::module::Module;
use crate::asm::LineTable;
use crate::runtime::error::Location;

pub(super) struct Program {
    pub module: Arc<Module>,
    /// By instruction number.
    pub lines: LineTable,
    pub blocks: Blocks,
}

impl Program {
    pub fn new(module: Module, lines: LineTable) -> Self {
        Self {
            blocks: Blocks::decode(&module.code),
            module: Arc::new(module),
            lines,
        }
    }

    /// Where the instruction with this number is.
    pub fn location(&self, index: usize) -> Location {
        Location {
            pc: Some(self.module.address(index).into()),
            line: self.lines.line(index),
            ..Location::default()
        }
    }
}
