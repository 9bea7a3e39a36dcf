//! Intrinsics on numbers. An argument of any other type counts as 0.

use crate::runtime::error::RunError;
use crate::vm::mini::exec::{Arguments, Run};
use crate::vm::mini::value::Value;

fn number(value: Value) -> f64 {
    value.number().unwrap_or(0.0)
}

pub(super) fn abs(_: &mut Run<'_, '_>, [x, ..]: Arguments) -> Result<Value, RunError> {
    Ok(number(x).abs().into())
}

pub(super) fn floor(_: &mut Run<'_, '_>, [x, ..]: Arguments) -> Result<Value, RunError> {
    Ok(number(x).floor().into())
}

pub(super) fn sqrt(_: &mut Run<'_, '_>, [x, ..]: Arguments) -> Result<Value, RunError> {
    Ok(number(x).sqrt().into())
}
