//! Reading arguments as MiniScript 1.6 does: any value will do for a text or a number.

use std::error::Error;

use crate::{Caller, Handle, RunError, Value};

pub(super) type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// Any argument, without a copy. `None` is null.
pub(super) type Any = Option<Handle>;

/// A value as `str` gives it, so null is empty.
pub(super) fn text_of<T>(caller: &mut Caller<'_, T>, value: Any) -> Result<String, RunError> {
    value.map_or(Ok(String::new()), |value| value.text(caller))
}

/// What is no number counts as 0.
pub(super) fn number(value: &Value) -> f64 {
    match value {
        Value::Number(number) => *number,
        _ => 0.0,
    }
}

pub(super) fn whole(value: &Value) -> i64 {
    number(value) as i64
}

pub(super) fn is_true<T>(caller: &mut Caller<'_, T>, value: Any) -> Result<bool, RunError> {
    match value {
        None => Ok(false),
        Some(value) => match value.type_name() {
            "number" => value.copy(caller),
            "string" | "list" | "map" => Ok(value.len(caller)? > 0),
            _ => Ok(true),
        },
    }
}
