//! Slices and ranges, which both an instruction and an intrinsic make.

use std::ops::Range;

use super::logic::first_error;
use super::store::Rules;
use crate::runtime::error::RunError;
use crate::vm::mini::value::{Kind, List, Str, Value};

/// An argument as a number. Any other type counts as 0.
#[inline(always)]
pub(crate) fn number(value: Value) -> f64 {
    value.number().unwrap_or(0.0)
}

/// The same, cut toward zero.
#[inline(always)]
pub(crate) fn whole(value: Value) -> i64 {
    number(value) as i64
}

/// The numbers of `range(from, to, step)`. Each is the one before it plus the step.
#[derive(Clone, Copy)]
pub(crate) struct NumberRange {
    pub next: f64,
    pub last: f64,
    pub step: f64,
}

impl NumberRange {
    /// `None` if the step leads nowhere.
    #[inline]
    pub fn new(from: Value, to: Value, step: Value) -> Option<Self> {
        let (next, last) = (number(from), number(to));
        let step = step
            .number()
            .unwrap_or(if last >= next { 1.0 } else { -1.0 });
        (step != 0.0 && !step.is_nan()).then_some(Self { next, last, step })
    }

    #[inline(always)]
    pub fn has_next(&self) -> bool {
        if self.step > 0.0 {
            self.next <= self.last
        } else {
            self.step < 0.0 && self.next >= self.last
        }
    }
}

/// The positions of `[from:to]` in a sequence of this length. Negative bounds count from the end.
#[inline]
fn slice_bounds(from: Value, to: Value, len: usize) -> Range<usize> {
    let len = len as i64;
    let position = |bound: i64| if bound < 0 { bound + len } else { bound }.clamp(0, len) as usize;
    let start = position(whole(from));
    start..start.max(position(if to == Value::NULL { len } else { whole(to) }))
}

impl Rules<'_, '_> {
    /// `sequence[from:to]`
    #[inline]
    pub fn slice(&mut self, sequence: Value, from: Value, to: Value) -> Result<Value, RunError> {
        if let Some(error) = first_error([sequence, from, to]) {
            return Ok(error);
        }
        let heap = &mut self.store.heap;
        Ok(match sequence.kind() {
            Kind::List(list) => {
                List::concat(heap, [(&list, slice_bounds(from, to, list.len()))])?.into()
            }
            Kind::String(string) => {
                Str::alloc(heap, string.part(slice_bounds(from, to, string.chars())))?.into()
            }
            _ => Value::NULL,
        })
    }
}
