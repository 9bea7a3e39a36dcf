//! What a VM hands over to be compiled.

use std::fmt;

use cranelift_codegen::ir;

/// Functions that are compiled together and may call each other directly (see `Target::callee`).
pub(crate) struct Group {
    /// The functions. The first is the entry, and has the host's C calling convention.
    pub functions: Vec<Function>,
    /// The ways out, in the order that `Region::count_exit` numbers them.
    pub exits: Vec<ExitSite>,
    /// How many bytecode instructions the functions stand for.
    pub instructions: usize,
    /// Those instructions as text. It is read only if `Config::keep_listings` is set.
    pub bytecode: String,
}

impl Group {
    /// How many IR instructions the functions have.
    pub(super) fn ir_size(&self) -> usize {
        self.functions.iter().map(|it| it.ir.dfg.num_insts()).sum()
    }
}

/// One function of a [`Group`].
pub(crate) struct Function {
    /// Where in the script it starts.
    pub position: Position,
    /// Its body.
    pub ir: ir::Function,
}

/// A position in a script.
#[derive(Clone, Debug, Default)]
pub(crate) struct Position {
    pub function: Option<String>,
    pub module: Option<String>,
    pub pc: usize,
    pub line: Option<u32>,
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(function) = &self.function {
            write!(f, "{function} ")?;
        }
        match self.line {
            Some(line) => write!(f, "line {line}"),
            None => write!(f, "pc {}", self.pc),
        }
    }
}

/// A place where compiled code can hand control back to the interpreter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ExitSite {
    pub pc: usize,
    pub line: Option<u32>,
    pub reason: &'static str,
}
