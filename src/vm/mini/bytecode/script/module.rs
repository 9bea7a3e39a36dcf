//! A script as plain data: what the compiler and the assembler make, and what a file holds.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::opcode::Instr;
use super::operand::{ConstantId, Reg};
use crate::vm::mini::bytecode::constant::{Constant, ConstantKey};

/// The name of the variable that holds a method's receiver.
pub(crate) const SELF: &str = "self";

/// How deep constant lists and maps nest at most.
pub(crate) const MAX_LITERAL_DEPTH: usize = 200;

/// One source file's code.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Module {
    pub constants: Vec<Literal>,
    /// The first is the file's top level.
    pub functions: Vec<Function>,
}

/// A constant. Lists and maps are frozen, and consist of constants that come before them.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Literal {
    Simple(Constant),
    List(Vec<ConstantId>),
    /// Keys and values in turn.
    Map(Vec<ConstantId>),
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Function {
    /// What it was first assigned to, such as `Board.play`. It may be empty.
    pub name: String,
    /// The string that its body starts with, for `info`.
    pub note: String,
    /// Its lowest registers: the receiver if it has one, the parameters, and then the others.
    pub variables: Vec<Variable>,
    pub code: Vec<Instr>,
    /// The source line of each instruction.
    pub lines: Vec<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Variable {
    pub name: ConstantId,
    pub kind: VariableKind,
}

/// What a variable holds when its function starts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum VariableKind {
    /// The object of a dot call. In any other call it is unassigned.
    Receiver,
    /// An argument, or else this constant.
    Parameter(ConstantId),
    /// In a dot call, the parent of the map that had the function. In any other call it is unassigned.
    Super,
    /// Null. The compiler has shown that it is assigned before it is read.
    Assigned,
    /// It is unassigned.
    Optional,
    /// Null. The function puts its variable map here, for `import` to find.
    Scope,
}

impl VariableKind {
    /// Whether it can be unassigned, and so may only be read by the instructions that check.
    pub fn is_optional(self) -> bool {
        matches!(self, Self::Receiver | Self::Super | Self::Optional)
    }
}

impl Module {
    /// The text of a constant, if it exists and is a string.
    pub fn string(&self, id: ConstantId) -> Option<&str> {
        match self.constants.get(id as usize)? {
            Literal::Simple(Constant::String(text)) => Some(text),
            _ => None,
        }
    }
}

impl Function {
    /// The register of the first variable of a kind.
    pub fn register_of(&self, kind: VariableKind) -> Option<Reg> {
        self.variables
            .iter()
            .position(|it| it.kind == kind)
            .map(|reg| reg as Reg)
    }

    /// The name and default of a parameter.
    pub fn parameter(&self, index: usize) -> Option<(ConstantId, ConstantId)> {
        let has_receiver = self.variables.first()?.kind == VariableKind::Receiver;
        match *self.variables.get(index + usize::from(has_receiver))? {
            Variable {
                name,
                kind: VariableKind::Parameter(default),
            } => Some((name, default)),
            _ => None,
        }
    }

    pub fn parameters(&self) -> impl Iterator<Item = (ConstantId, ConstantId)> {
        (0..).map_while(|index| self.parameter(index))
    }
}

/// A module's constants while it is being built.
#[derive(Default)]
pub(crate) struct Pool {
    pub constants: Vec<Literal>,
    first: HashMap<ConstantKey, ConstantId>,
}

impl Pool {
    /// The first constant that equals this one, which is added if there is none.
    pub fn find_or_add(&mut self, constant: Constant) -> ConstantId {
        match self.first.entry((&constant).into()) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(place) => {
                self.constants.push(Literal::Simple(constant));
                *place.insert(self.constants.len() as ConstantId - 1)
            }
        }
    }

    pub fn add(&mut self, literal: Literal) -> ConstantId {
        let id = self.constants.len() as ConstantId;
        if let Literal::Simple(constant) = &literal {
            self.first.entry(constant.into()).or_insert(id);
        }
        self.constants.push(literal);
        id
    }
}
