//! Arithmetic and comparison on values of any type. An operation that fails has changed nothing.

use std::cmp::Ordering;

use super::store::Rules;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::Gc;

use crate::vm::mini::bytecode::{Arith, Relation};

use crate::vm::mini::value::{KeyUse, Kind, List, MAX_LAYOUT_KEYS, Map, Piece, Str, Value, View};

#[cold]
pub(crate) fn type_error(message: String) -> RunError {
    RunError::new(ErrorKind::Type, message)
}

impl View<'_> {
    /// `None` if the two have no order, which a program sees as null.
    #[inline]
    pub fn compare(&self, op: Relation, a: Value, b: Value) -> Result<Option<bool>, RunError> {
        Ok(match (op, a.kind(), b.kind()) {
            (Relation::Eq | Relation::Ne, ..) => Some(self.equal(a, b)? == (op == Relation::Eq)),
            (_, Kind::Number(a), Kind::Number(b)) => Some(op.holds(a, b)),
            (_, Kind::Number(a), Kind::Null) => Some(op.holds(a, 0.0)),
            (_, Kind::String(a), Kind::String(b)) => {
                Some(op.holds(self.signal.compare(a.bytes(), b.bytes())?, Ordering::Equal))
            }
            (_, Kind::String(a), Kind::Null) => Some(op.holds(a.text(), "")),
            _ => None,
        })
    }
}

impl Rules<'_, '_> {
    #[inline(always)]
    pub fn arith(&mut self, op: Arith, a: Value, b: Value) -> Result<Value, RunError> {
        let heap = &mut self.store.heap;
        Ok(match (op, a.kind(), b.kind()) {
            (_, Kind::Number(a), Kind::Number(b)) => op.on_numbers(a, b).into(),
            (_, Kind::Number(a), Kind::Null) => op.on_numbers(a, 0.0).into(),

            (_, Kind::Error(_), _) => a,
            (_, _, Kind::Error(_)) => b,

            (Arith::Add | Arith::Sub, Kind::String(_), Kind::Null) => a,
            (Arith::Add, Kind::Null, Kind::String(_)) => b,
            (Arith::Add, Kind::String(a), Kind::String(b)) => {
                Str::concat(heap, a.piece(), b.piece())?.into()
            }
            (Arith::Add, Kind::String(a), _) => {
                self.with_piece(b, |rules, b| rules.concat(a.piece(), b))?
            }
            (Arith::Add, _, Kind::String(b)) => {
                self.with_piece(a, |rules, a| rules.concat(a, b.piece()))?
            }
            (Arith::Add, Kind::List(a), Kind::List(b)) => {
                List::concat(heap, [(&a, 0..a.len()), (&b, 0..b.len())])?.into()
            }
            (Arith::Add, Kind::Map(a), Kind::Map(b)) => self.merge(a, b)?.into(),
            (Arith::Add, Kind::List(_) | Kind::Map(_), _) => {
                return Err(type_error(format!(
                    "cannot add {} to {}",
                    b.type_name(),
                    a.type_name()
                )));
            }

            (Arith::Sub, Kind::String(text), Kind::String(suffix)) => {
                self.without_suffix(text, suffix)?.into()
            }

            (Arith::Mul, Kind::String(_) | Kind::List(_), Kind::Number(times)) => {
                self.repeat(a, times)?
            }
            (Arith::Div, Kind::String(_) | Kind::List(_), Kind::Number(parts)) => {
                self.repeat(a, 1.0 / parts)?
            }
            (Arith::Mul | Arith::Div, Kind::String(_) | Kind::List(_), _) => {
                let verb = if op == Arith::Mul {
                    "multiply"
                } else {
                    "divide"
                };
                return Err(type_error(format!(
                    "cannot {verb} {} by {}",
                    a.type_name(),
                    b.type_name()
                )));
            }
            _ => Value::NULL,
        })
    }

    #[inline(always)]
    pub fn concat(&mut self, left: Piece<'_>, right: Piece<'_>) -> Result<Value, RunError> {
        Ok(Str::concat(&mut self.store.heap, left, right)?.into())
    }

    fn without_suffix(&mut self, string: Gc<Str>, suffix: Gc<Str>) -> Result<Gc<Str>, RunError> {
        let Some(end) = string.bytes().len().checked_sub(suffix.bytes().len()) else {
            return Ok(string);
        };
        if self
            .cx
            .signal
            .compare(&string.bytes()[end..], suffix.bytes())?
            .is_ne()
        {
            return Ok(string);
        }
        Str::alloc(&mut self.store.heap, string.between(0..end))
    }

    /// A string or list, `times` over. A fraction adds that part of one more copy.
    fn repeat(&mut self, pattern: Value, times: f64) -> Result<Value, RunError> {
        let (heap, copies) = (&mut self.store.heap, times.max(0.0));
        Ok(match pattern.kind() {
            _ if !times.is_finite() => Value::NULL,
            Kind::String(string) if string.chars() > 0 => {
                let part = (string.chars() as f64 * copies.fract()) as usize;
                Str::repeat(
                    heap,
                    string,
                    (copies as usize)
                        .saturating_mul(string.chars())
                        .saturating_add(part),
                )?
                .into()
            }
            Kind::List(list) if list.len() == 1 => {
                List::collect(heap, copies as usize, std::iter::repeat(list.item(0)))?.into()
            }
            Kind::List(list) => List::collect(
                heap,
                (list.len() as f64 * copies) as usize,
                list.iter().cycle(),
            )?
            .into(),
            _ => pattern,
        })
    }

    fn merge(&mut self, a: Gc<Map>, b: Gc<Map>) -> Result<Gc<Map>, RunError> {
        let (heap, view) = self.heap_and_view();
        let size = a.len() + b.len();
        let merged = match a.layout() {
            Some(layout) => Map::record(heap, layout, size.min(MAX_LAYOUT_KEYS), |slot| {
                a.entry(slot).value
            })?,
            None => Map::alloc(heap, size)?,
        };
        let copied = merged.len();
        for entry in view.entries(&a).skip(copied).chain(view.entries(&b)) {
            view.signal.spend(1)?;
            let key_use = if b.layout().is_some() {
                KeyUse::Field
            } else {
                KeyUse::Computed
            };
            view.insert(heap, merged, entry, key_use)?;
        }
        Ok(merged)
    }
}
