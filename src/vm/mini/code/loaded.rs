//! A verified module, ready to run. The instructions of all functions lie in one array.

use std::cell::Cell;
use std::ops::Range;

use foldhash::HashMap;

use super::instr::{FunctionId, Instr, Operand, Pc};
use super::regset::RegSet;
use crate::runtime::error::Location;
use crate::vm::mini::bytecode::{self, Verified, Word};
use crate::vm::mini::value::{Names, Strings, Value};

pub(crate) struct Code {
    pub source: Verified,
    pub instrs: Vec<Instr>,
    pub functions: Vec<Function>,
    pub main: FunctionId,
    pub function_ids: HashMap<String, FunctionId>,
    /// The names that `CALLFN`s use.
    pub callees: Vec<String>,
    /// Owns the strings that the values above point to.
    pub(super) _strings: Strings,
}

pub(crate) struct Function {
    pub id: FunctionId,
    pub entry: Pc,
    /// One past the `Invalid` that ends it.
    pub end: Pc,
    /// One more than the highest register that it mentions.
    pub size: usize,
    /// What `CALL` puts in its registers: null, the parameters' defaults, and nulls up to `size`.
    pub fresh: Vec<Value>,
    pub parameters: usize,
    pub names: Names,
    /// The bindings that `CALL` puts in force. There is at least one word.
    pub parameter_names: Vec<u64>,
    /// Whether each of its frames has a variable map, which then holds the set of bindings in force.
    /// Other frames hold that set themselves, in one word.
    pub scoped: bool,
    /// The registers that its variable map may show.
    pub shown: RegSet,
}

impl Function {
    /// How many registers it may touch. `remove` reads the one after its window, which may be one more
    /// than the function mentions.
    #[inline(always)]
    pub fn span(&self) -> usize {
        self.size + 1
    }

    #[inline(always)]
    pub fn name_parameters(&self, bound: &[Cell<u64>]) {
        bound
            .iter()
            .zip(&self.parameter_names)
            .for_each(|(word, &bits)| word.set(bits));
    }

    pub fn pcs(&self) -> Range<Pc> {
        self.entry..self.end
    }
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

    pub fn location(&self, pc: Pc) -> Location {
        let function = self.function_at(pc);
        let (source, offset) = (self.source_of(function), pc - function.entry);
        Location {
            function: Some(format!("@{}", source.name)),
            pc: Some(offset.into()),
            line: source
                .lines
                .get(offset as usize)
                .or(source.lines.last())
                .copied(),
            column: None,
        }
    }
}
