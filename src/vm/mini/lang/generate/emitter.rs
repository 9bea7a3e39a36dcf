//! The function that is being generated.

use crate::vm::mini::bytecode::Constant;
use crate::vm::mini::bytecode::script::{ConstantId, Instr, Literal, Pc, Pool, Reg};
use crate::vm::mini::lang::scopes::{Home, Scope, Scopes};
use crate::vm::mini::lang::symbols::{Symbol, Symbols};
use crate::vm::mini::lang::syntax::{Expr, File};

/// The module's constants.
pub(super) struct Constants<'g> {
    symbols: &'g Symbols<'g>,
    pool: Pool,
    /// The constant for each symbol's text, once it has one. The index is the symbol's.
    strings: Vec<Option<ConstantId>>,
}

impl<'g> Constants<'g> {
    pub fn new(symbols: &'g Symbols<'g>) -> Self {
        Self {
            symbols,
            pool: Pool::default(),
            strings: vec![None; symbols.count()],
        }
    }

    pub fn string(&mut self, symbol: Symbol) -> ConstantId {
        let add = || {
            self.pool
                .find_or_add(Constant::String(self.symbols.text(symbol).into()))
        };
        *self.strings[symbol.index()].get_or_insert_with(add)
    }

    pub fn message(&mut self, text: String) -> ConstantId {
        self.pool.find_or_add(Constant::String(text))
    }

    /// `literal` must be a constant, as `fold` makes them.
    pub fn literal(&mut self, literal: &Expr<'_>) -> ConstantId {
        match literal {
            Expr::Null => self.pool.find_or_add(Constant::Null),
            // Files and assembly text have one NaN.
            Expr::Number(number) if number.is_nan() => {
                self.pool.find_or_add(Constant::Number(f64::NAN))
            }
            Expr::Number(number) => self.pool.find_or_add(Constant::Number(*number)),
            Expr::String(text) => self.string(*text),
            Expr::List(items) => self.list(*items),
            Expr::Map(entries) => {
                let parts = entries.iter().flat_map(|(key, value)| [key, value]);
                let parts = parts.map(|part| self.literal(part)).collect();
                self.pool.add(Literal::Map(parts))
            }
            _ => unreachable!("the expression is a constant"),
        }
    }

    pub fn list<'e>(&mut self, items: impl IntoIterator<Item = &'e Expr<'e>>) -> ConstantId {
        let items = items.into_iter().map(|item| self.literal(item)).collect();
        self.pool.add(Literal::List(items))
    }

    pub fn finish(self) -> Vec<Literal> {
        self.pool.constants
    }
}

/// A place to jump to. Until the function is finished, jumps hold its number.
pub(super) type Label = u32;

/// Where `continue` and `break` go.
#[derive(Clone, Copy)]
pub(super) struct Loop {
    pub next: Label,
    pub end: Label,
}

pub(super) struct Emitter<'e, 'g> {
    pub file: &'g File<'g>,
    scopes: &'g Scopes,
    /// The function's index.
    pub index: usize,
    pub constants: &'e mut Constants<'g>,
    code: Vec<Instr>,
    lines: Vec<u32>,
    /// The line of the instructions that come next.
    pub line: u32,
    /// The first free temporary.
    pub top: Reg,
    labels: Vec<Pc>,
    pub loops: Vec<Loop>,
}

impl<'e, 'g> Emitter<'e, 'g> {
    pub fn new(
        file: &'g File<'g>,
        scopes: &'g Scopes,
        index: usize,
        constants: &'e mut Constants<'g>,
    ) -> Self {
        Self {
            file,
            scopes,
            index,
            constants,
            code: Vec::new(),
            lines: Vec::new(),
            line: file.functions[index].line,
            top: scopes.of(index).registers.len() as Reg,
            labels: Vec::new(),
            loops: Vec::new(),
        }
    }

    pub fn scope(&self) -> &'g Scope {
        self.scopes.of(self.index)
    }

    pub fn home(&self, name: Symbol) -> Home {
        self.scopes.home(self.index, name)
    }

    pub fn emit(&mut self, instr: Instr) {
        self.code.push(instr);
        self.lines.push(self.line);
    }

    pub fn temporary(&mut self) -> Reg {
        self.top += 1;
        self.top - 1
    }

    /// Emits the instruction that ends an expression, whose temporaries began at `start`. Its result goes
    /// to the variable `wanted`, or else takes the place of those temporaries.
    #[inline]
    pub fn result(
        &mut self,
        start: Reg,
        wanted: Option<Reg>,
        instr: impl FnOnce(Reg) -> Instr,
    ) -> Reg {
        self.top = start;
        let dst = wanted.unwrap_or_else(|| self.temporary());
        self.emit(instr(dst));
        dst
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(Pc::MAX);
        self.labels.len() as Label - 1
    }

    /// Has `label` stand for the next instruction.
    pub fn place(&mut self, label: Label) {
        self.labels[label as usize] = self.code.len() as Pc;
    }

    /// The instructions, with their jumps resolved, and their lines.
    pub fn finish(mut self) -> (Vec<Instr>, Vec<u32>) {
        for instr in &mut self.code {
            if let Some(label) = instr.effects().target {
                *instr = instr.with_target(self.labels[label as usize]);
            }
        }
        self.code.shrink_to_fit();
        self.lines.shrink_to_fit();
        (self.code, self.lines)
    }
}
