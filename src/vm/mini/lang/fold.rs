//! Working out a parameter's default while compiling.

use bumpalo::Bump;

use super::symbols::Symbols;
use super::syntax::{Binary, Expr};
use crate::vm::mini::bytecode::Arith;

pub(super) struct Folder<'f, 'a> {
    pub symbols: &'f mut Symbols<'a>,
    pub arena: &'a Bump,
}

impl<'a> Folder<'_, 'a> {
    /// The expression as a literal, or `None` if it is more than literals, arithmetic on numbers, and
    /// joining strings.
    pub fn constant(&mut self, expr: Expr<'a>) -> Option<Expr<'a>> {
        Some(match expr {
            Expr::Null | Expr::Number(_) | Expr::String(_) => expr,
            Expr::List(items) => Expr::List(self.each(items, Self::constant)?),
            Expr::Map(entries) => Expr::Map(self.each(entries, Self::entry)?),
            Expr::Negate(operand) => Expr::Number(0.0 - self.number(*operand)?),
            Expr::Binary(first, rest) => match self.constant(*first)? {
                Expr::Number(first) => Expr::Number(self.calculate(first, rest)?),
                Expr::String(first) => {
                    let text = self.join(self.symbols.text(first).into(), rest)?;
                    Expr::String(self.symbols.intern(text))
                }
                _ => return None,
            },
            _ => return None,
        })
    }

    fn each<T: Copy>(
        &mut self,
        parts: &[T],
        fold: fn(&mut Self, T) -> Option<T>,
    ) -> Option<&'a [T]> {
        let folded: Option<Vec<_>> = parts.iter().map(|&part| fold(self, part)).collect();
        Some(self.arena.alloc_slice_copy(&folded?))
    }

    fn entry(&mut self, (key, value): (Expr<'a>, Expr<'a>)) -> Option<(Expr<'a>, Expr<'a>)> {
        Some((self.constant(key)?, self.constant(value)?))
    }

    fn number(&mut self, expr: Expr<'a>) -> Option<f64> {
        match self.constant(expr)? {
            Expr::Number(number) => Some(number),
            _ => None,
        }
    }

    fn calculate(&mut self, first: f64, rest: &[(Binary, Expr<'a>)]) -> Option<f64> {
        rest.iter().try_fold(first, |left, &(op, right)| match op {
            Binary::Arith(op) => Some(op.on_numbers(left, self.number(right)?)),
            Binary::Power => Some(left.powf(self.number(right)?)),
            Binary::Isa => None,
        })
    }

    fn join(&mut self, mut text: String, rest: &[(Binary, Expr<'a>)]) -> Option<String> {
        for &(op, right) in rest {
            match (op, self.constant(right)?) {
                (Binary::Arith(Arith::Add), Expr::String(right)) => {
                    text.push_str(self.symbols.text(right))
                }
                _ => return None,
            }
        }
        Some(text)
    }
}
