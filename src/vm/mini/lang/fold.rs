//! Working out a parameter's default while compiling.

use super::symbols::Symbols;
use super::syntax::{Binary, Expr};
use crate::vm::mini::bytecode::Arith;

/// The expression as a literal, or `None` if it is more than literals, arithmetic on numbers, and
/// joining strings.
pub(super) fn constant(expr: Expr, symbols: &mut Symbols<'_>) -> Option<Expr> {
    Some(match expr {
        Expr::Null | Expr::Number(_) | Expr::String(_) => expr,
        Expr::List(items) => Expr::List(
            items
                .into_iter()
                .map(|item| constant(item, symbols))
                .collect::<Option<_>>()?,
        ),
        Expr::Map(entries) => {
            let entry = |(key, value)| Some((constant(key, symbols)?, constant(value, symbols)?));
            Expr::Map(entries.into_iter().map(entry).collect::<Option<_>>()?)
        }
        Expr::Negate(operand) => Expr::Number(0.0 - number(*operand, symbols)?),
        Expr::Binary(first, rest) => match constant(*first, symbols)? {
            Expr::Number(first) => Expr::Number(calculate(first, rest, symbols)?),
            Expr::String(first) => {
                let text = join(symbols.text(first).into(), rest, symbols)?;
                Expr::String(symbols.intern(text))
            }
            _ => return None,
        },
        _ => return None,
    })
}

fn number(expr: Expr, symbols: &mut Symbols<'_>) -> Option<f64> {
    match constant(expr, symbols)? {
        Expr::Number(number) => Some(number),
        _ => None,
    }
}

fn calculate(first: f64, rest: Vec<(Binary, Expr)>, symbols: &mut Symbols<'_>) -> Option<f64> {
    rest.into_iter()
        .try_fold(first, |left, (op, right)| match op {
            Binary::Arith(op) => Some(op.on_numbers(left, number(right, symbols)?)),
            Binary::Power => Some(left.powf(number(right, symbols)?)),
            Binary::Isa => None,
        })
}

fn join(mut text: String, rest: Vec<(Binary, Expr)>, symbols: &mut Symbols<'_>) -> Option<String> {
    for (op, right) in rest {
        match (op, constant(right, symbols)?) {
            (Binary::Arith(Arith::Add), Expr::String(right)) => text.push_str(symbols.text(right)),
            _ => return None,
        }
    }
    Some(text)
}
