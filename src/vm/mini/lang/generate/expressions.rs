//! Expressions that give a value. Each leaves at most one more temporary in use, with that value.

use foldhash::HashSet;

use super::chains::Ending;
use super::emitter::Emitter;
use crate::vm::mini::bytecode::script::{Access, Instr, MAX_RECORD_KEYS, Reg};
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::lang::scopes::Home;
use crate::vm::mini::lang::symbols::Symbol;
use crate::vm::mini::lang::syntax::{Binary, Expr};

/// How many items of a list literal are in temporaries at one time.
const LIST_BATCH: usize = 64;

impl Emitter<'_, '_> {
    /// Evaluates into a new temporary, or gives the variable that has the value already.
    pub fn operand(&mut self, expr: &Expr<'_>) -> Reg {
        self.expr(expr, None)
    }

    /// Evaluates into a new temporary.
    pub fn push(&mut self, expr: &Expr<'_>) -> Reg {
        let start = self.top;
        let value = self.operand(expr);
        self.in_temporary(start, value)
    }

    pub fn push_all<'x>(&mut self, exprs: impl IntoIterator<Item = &'x Expr<'x>>) {
        for expr in exprs {
            self.push(expr);
        }
    }

    /// Has the value of an expression whose temporaries began at `start` lie in the first of them.
    pub fn in_temporary(&mut self, start: Reg, src: Reg) -> Reg {
        if src == start {
            src
        } else {
            self.result(start, None, |dst| Instr::Move { dst, src })
        }
    }

    /// As `operand`, but the last instruction writes the variable `wanted` where that is easy.
    pub fn expr(&mut self, expr: &Expr<'_>, wanted: Option<Reg>) -> Reg {
        let start = self.top;
        match expr {
            Expr::Null | Expr::Number(_) | Expr::String(_) => {
                let constant = self.constants.literal(expr);
                self.result(start, wanted, |dst| Instr::Const { dst, constant })
            }
            Expr::Name(name) => self.name(*name, Access::Call, wanted),
            Expr::Chain(chain) => self.chain(chain, Ending::Value, wanted),
            Expr::Ref(inner) => match *inner {
                Expr::Name(name) => self.name(*name, Access::Ref, wanted),
                Expr::Chain(chain) => self.chain(chain, Ending::Reference, wanted),
                value => self.expr(value, wanted),
            },
            Expr::Group(inner) => self.expr(inner, wanted),
            Expr::List(items) => self.list(items, wanted),
            Expr::Map(entries) => self.map(entries, wanted),
            &Expr::Function(function) => {
                let (scope, function) = (
                    self.name(Symbol::LOCALS, Access::Ref, None),
                    function as u32,
                );
                self.result(start, wanted, |dst| Instr::Closure {
                    dst,
                    function,
                    scope,
                })
            }
            Expr::Negate(operand) => {
                let (zero, operand) = (self.operand(&Expr::Number(0.0)), self.operand(operand));
                self.binary(Binary::Arith(Arith::Sub), start, wanted, zero, operand)
            }
            Expr::Not(operand) => {
                let src = self.operand(operand);
                self.result(start, wanted, |dst| Instr::Not { dst, src })
            }
            Expr::New(operand) => {
                let parent = self.operand(operand);
                self.result(start, wanted, |dst| Instr::New { dst, parent })
            }
            Expr::Binary(first, rest) => {
                let mut left = self.operand(first);
                for (at, (op, operand)) in rest.iter().enumerate() {
                    let right = self.operand(operand);
                    left = self.binary(
                        *op,
                        start,
                        wanted.filter(|_| at + 1 == rest.len()),
                        left,
                        right,
                    );
                }
                left
            }
            Expr::Comparison(first, rest) => self.comparison(first, rest, wanted),
            Expr::And(operands) => self.logic(operands, true),
            Expr::Or(operands) => self.logic(operands, false),
        }
    }

    pub fn binary(&mut self, op: Binary, start: Reg, wanted: Option<Reg>, a: Reg, b: Reg) -> Reg {
        self.result(start, wanted, |dst| match op {
            Binary::Arith(op) => Instr::Arith { op, dst, a, b },
            Binary::Power => Instr::Power { dst, a, b },
            Binary::Isa => Instr::Isa { dst, a, b },
        })
    }

    /// Reads a name.
    pub fn name(&mut self, symbol: Symbol, access: Access, wanted: Option<Reg>) -> Reg {
        let start = self.top;
        match (symbol, self.scope().map) {
            (Symbol::LOCALS, Some(map)) => return map,
            // A function without a variable map has nothing for its closures, which get the globals.
            (Symbol::LOCALS | Symbol::GLOBALS, _) => {
                return self.result(start, wanted, |dst| Instr::Globals { dst });
            }
            (Symbol::OUTER, _) => return self.result(start, wanted, |dst| Instr::Outer { dst }),
            _ => {}
        }
        let name = self.constants.string(symbol);
        match self.home(symbol) {
            Home::Plain(reg) => reg,
            Home::Checked(src) => {
                self.result(start, wanted, |dst| Instr::Variable { access, dst, src })
            }
            Home::Map(scope) => self.result(start, wanted, |dst| Instr::Local {
                access,
                dst,
                scope,
                name,
            }),
            Home::Enclosing => {
                self.result(start, wanted, |dst| Instr::Enclosing { access, dst, name })
            }
            Home::Global => self.result(start, wanted, |dst| Instr::Global { access, dst, name }),
        }
    }

    /// `a < b < c` evaluates each operand once, and multiplies the results.
    fn comparison(
        &mut self,
        first: &Expr<'_>,
        rest: &[(Relation, Expr<'_>)],
        wanted: Option<Reg>,
    ) -> Reg {
        let start = self.top;
        if let &[(op, ref right)] = rest {
            let (a, b) = (self.operand(first), self.operand(right));
            return self.result(start, wanted, |dst| Instr::Compare { op, dst, a, b });
        }
        let (product, previous) = (self.push(first), start + 1);
        for (at, &(op, ref operand)) in rest.iter().enumerate() {
            let next = self.push(operand);
            if at == 0 {
                self.emit(Instr::Compare {
                    op,
                    dst: product,
                    a: product,
                    b: next,
                });
                continue;
            }
            self.emit(Instr::Compare {
                op,
                dst: previous,
                a: previous,
                b: next,
            });
            self.emit(Instr::Arith {
                op: Arith::Mul,
                dst: product,
                a: product,
                b: previous,
            });
            if at + 1 < rest.len() {
                self.result(previous, None, |dst| Instr::Move { dst, src: next });
            }
        }
        self.top = start + 1;
        product
    }

    /// A run of `and`s or of `or`s, with its fuzzy value.
    fn logic(&mut self, operands: &[Expr<'_>], is_and: bool) -> Reg {
        let (left, target) = (self.push(&operands[0]), self.label());
        for operand in &operands[1..] {
            self.emit(if is_and {
                Instr::SkipAnd { left, target }
            } else {
                Instr::SkipOr { left, target }
            });
            let (a, b) = (left, self.operand(operand));
            self.result(left, None, |dst| {
                if is_and {
                    Instr::And { dst, a, b }
                } else {
                    Instr::Or { dst, a, b }
                }
            });
        }
        self.place(target);
        left
    }

    fn list(&mut self, items: &[Expr<'_>], wanted: Option<Reg>) -> Reg {
        let (head, rest) = items.split_at(items.len().min(LIST_BATCH));
        let (first, count) = (self.top, head.len() as u32);
        self.push_all(head);
        let list = self.result(first, wanted.filter(|_| rest.is_empty()), |dst| {
            Instr::List { dst, first, count }
        });
        for batch in rest.chunks(LIST_BATCH) {
            self.push_all(batch);
            self.emit(Instr::Append {
                list,
                first: list + 1,
                count: batch.len() as u32,
            });
            self.top = list + 1;
        }
        list
    }

    fn map(&mut self, entries: &[(Expr<'_>, Expr<'_>)], wanted: Option<Reg>) -> Reg {
        let (first, count) = (self.top, entries.len() as u32);
        if entries.is_empty() {
            return self.result(first, wanted, |dst| Instr::Map { dst, count });
        }
        if is_record(entries) {
            self.push_all(entries.iter().map(|(_, value)| value));
            let keys = self.constants.list(entries.iter().map(|(key, _)| key));
            return self.result(first, wanted, |dst| Instr::Record {
                dst,
                first,
                count,
                keys,
            });
        }
        let object = self.result(first, None, |dst| Instr::Map { dst, count });
        for (key, value) in entries {
            let instr = match *key {
                Expr::String(name) => Instr::SetField {
                    object,
                    name: self.constants.string(name),
                    src: self.operand(value),
                },
                _ => Instr::SetIndex {
                    object,
                    key: self.operand(key),
                    src: self.operand(value),
                },
            };
            self.emit(instr);
            self.top = object + 1;
        }
        object
    }
}

/// Whether the keys are a few different strings.
fn is_record(entries: &[(Expr<'_>, Expr<'_>)]) -> bool {
    let mut seen = HashSet::default();
    entries.len() <= MAX_RECORD_KEYS
        && entries
            .iter()
            .all(|(key, _)| matches!(key, &Expr::String(key) if seen.insert(key)))
}
