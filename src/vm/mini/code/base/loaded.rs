//! A verified module, ready to run. The instructions of all functions lie in one array.

use std::sync::OnceLock;

use foldhash::HashMap;

use super::function::Function;
use super::instr::{FunctionId, Instr, Named, Operand, Pc};
use super::liveness::Liveness;
use crate::runtime::error::Location;
use crate::vm::mini::bytecode::base::{self as bytecode, Verified, Word};
use crate::vm::mini::rules::{IntrinsicId, Signature};
use crate::vm::mini::value::{Closure, Names, Owner, Strings, Value};

pub(crate) struct Code {
    pub source: Verified,
    pub instrs: Vec<Instr>,
    pub functions: Vec<Function>,
    pub main: FunctionId,
    pub function_ids: HashMap<String, FunctionId>,
    /// The names that `CALLFN`s use, each with what it calls if the host has no such function.
    pub callees: Vec<(String, Named)>,
    pub(super) intrinsics: &'static [Signature],
    /// Found when it is first needed.
    pub(super) liveness: OnceLock<Liveness>,
    /// Owns the strings that the values above point to.
    pub(super) _strings: Strings,
}

impl Code {
    #[inline(always)]
    pub fn instr(&self, pc: Pc) -> Instr {
        self.instrs[pc as usize]
    }

    #[inline(always)]
    pub fn function(&self, id: impl Into<usize>) -> &Function {
        &self.functions[id.into()]
    }

    #[inline(always)]
    pub fn intrinsic(&self, id: IntrinsicId) -> &'static Signature {
        &self.intrinsics[id.index()]
    }

    pub fn function_at(&self, pc: Pc) -> &Function {
        &self.functions[self
            .functions
            .partition_point(|function| function.end <= pc)]
    }

    pub fn source_of(&self, function: &Function) -> &bytecode::Function {
        &self.source.module().functions[usize::from(function.id)]
    }

    /// The word that the instruction at `pc` was decoded from. The end of a function has none.
    pub fn word(&self, pc: Pc) -> Option<Word> {
        let function = self.function_at(pc);
        Word::decode(
            *self
                .source_of(function)
                .code
                .get((pc - function.entry) as usize)?,
        )
    }

    /// The arguments of the `Call` at `pc`.
    pub fn arguments(&self, pc: Pc) -> impl Iterator<Item = Operand> + Clone {
        let is_block = matches!(self.instr(pc), Instr::Call { words: 2.., .. });
        self.instrs[pc as usize + 1..]
            .iter()
            .map_while(move |instr| match *instr {
                Instr::Arg(operand) if is_block => Some(operand),
                _ => None,
            })
    }

    /// The instruction at `pc` as assembly text.
    pub fn instruction_text(&self, pc: Pc) -> String {
        let Some(word) = self.word(pc) else {
            return "(the end of the function)".into();
        };
        let function = self.function_at(pc);
        let offset = (pc - function.entry) as usize;
        bytecode::dis::instruction(
            self.source.module(),
            self.source_of(function),
            offset,
            word,
            |_| true,
        )
    }

    /// The line of the instruction at this offset in its function.
    pub fn line(&self, function: &Function, offset: Pc) -> Option<u32> {
        let lines = &self.source_of(function).lines;
        lines.get(offset as usize).or(lines.last()).copied()
    }

    pub fn location(&self, pc: Pc) -> Location {
        let function = self.function_at(pc);
        let (source, offset) = (self.source_of(function), pc - function.entry);
        Location {
            function: Some(format!("@{}", source.name)),
            pc: Some(offset.into()),
            line: self.line(function, offset),
            column: None,
            module: None,
        }
    }
}

impl Owner for Code {
    fn parameter(&self, closure: &Closure, index: usize) -> Option<(&str, Value)> {
        let function = self.function(closure.function as usize);
        let parameter = self.source_of(function).parameters.get(index)?;
        Some((&parameter.name, function.fresh[1 + index]))
    }

    #[inline]
    fn names(&self, function: usize) -> Option<&Names> {
        Some(&self.function(function).names)
    }
}
