//! The operators that only scripts have: fuzzy `and`, `or` and `not`, `^`, and comparisons as values.
//! An error value passes through all of them, except that `==`, `!=` and the left side of `or` accept it.

use crate::runtime::error::{ErrorKind, RunError};
use crate::vm::mini::bytecode::Relation;
use crate::vm::mini::value::{ErrorValue, Value, View};

/// The first of the operands that is an error value.
#[inline(always)]
pub(crate) fn first_error<const N: usize>(operands: [Value; N]) -> Option<Value> {
    operands
        .into_iter()
        .find(|operand| operand.error().is_some())
}

/// Stops the script because an error value went where none may go. `reason` says where.
#[cold]
pub(crate) fn uncaught(error: &ErrorValue, reason: &str) -> RunError {
    const SHOWN_BYTES: usize = 1000;
    let message = error
        .message
        .string()
        .expect("an error's message is a string");
    let shown = &message.text()[..message.text().floor_char_boundary(SHOWN_BYTES)];
    RunError::new(ErrorKind::Runtime, format!("{shown} ({reason})"))
}

/// `a ^ b`
#[inline]
pub(crate) fn power(a: Value, b: Value) -> Value {
    match (a.number(), b.number()) {
        (Some(a), Some(b)) => Value::foreign(a.powf(b)),
        (Some(_), None) if b == Value::NULL => 1.0.into(),
        _ => first_error([a, b]).unwrap_or(Value::NULL),
    }
}

/// The magnitude, capped at 1. A NaN stays one.
#[inline(always)]
fn clamped(number: f64) -> f64 {
    if number.abs() > 1.0 {
        1.0
    } else {
        number.abs()
    }
}

impl View<'_> {
    /// A comparison's value: 1, 0, null or an error.
    #[inline]
    pub fn relation(&self, op: Relation, a: Value, b: Value) -> Result<Value, RunError> {
        // As in MiniScript 1.6, a function on the left compares only with another, or with null.
        if a.closure().is_some() && b.closure().is_none() && b != Value::NULL && b.error().is_none()
        {
            return Ok(Value::NULL);
        }
        let unordered = || first_error([a, b]).unwrap_or(Value::NULL);
        Ok(self.compare(op, a, b)?.map_or_else(unordered, Value::from))
    }

    #[inline(always)]
    fn crisp(&self, value: Value) -> f64 {
        u8::from(self.is_true(value)).into()
    }

    /// The operands of `and` or `or` as numbers. One that is no number counts as 0 or 1, and so does a
    /// number on the left of a string, a list, a map or a function.
    #[inline(always)]
    fn fuzzy(&self, a: Value, b: Value) -> (f64, f64) {
        let left = a
            .number()
            .filter(|_| b.number().is_some() || b == Value::NULL);
        (
            left.unwrap_or_else(|| self.crisp(a)),
            b.number().unwrap_or_else(|| self.crisp(b)),
        )
    }

    #[inline(always)]
    pub fn and(&self, a: Value, b: Value) -> Value {
        first_error([a, b]).unwrap_or_else(|| {
            let (a, b) = self.fuzzy(a, b);
            clamped(a * b).into()
        })
    }

    #[inline(always)]
    pub fn or(&self, a: Value, b: Value) -> Value {
        if first_error([a, b]).is_some() {
            return b;
        }
        let (a, b) = self.fuzzy(a, b);
        clamped(a + b - a * b).into()
    }

    #[inline(always)]
    pub fn not(&self, value: Value) -> Value {
        match value.number() {
            Some(number) => (1.0 - clamped(number)).into(),
            None => first_error([value]).unwrap_or_else(|| (!self.is_true(value)).into()),
        }
    }

    /// The result of an `and`, if its left side settles it.
    #[inline(always)]
    pub fn and_from_left(&self, left: Value) -> Option<Value> {
        first_error([left]).or_else(|| (!self.is_true(left)).then_some(false.into()))
    }

    /// The result of an `or`, if its left side settles it. Only a number that is no fraction does.
    #[inline(always)]
    pub fn or_from_left(&self, left: Value) -> Option<Value> {
        left.number()
            .filter(|number| number.abs() >= 1.0 || number.is_nan())
            .map(|_| true.into())
    }
}
