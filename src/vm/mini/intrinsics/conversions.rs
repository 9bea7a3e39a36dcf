//! Intrinsics that convert between numbers and text.

use crate::runtime::error::RunError;
use crate::vm::mini::rules::Arguments;
use crate::vm::mini::rules::Rules;
use crate::vm::mini::value::{Kind, Value, parse_number};

pub(super) fn val(rules: &mut Rules<'_, '_>, &[value, ..]: &Arguments) -> Result<Value, RunError> {
    Ok(match value.kind() {
        Kind::Number(_) => value,
        Kind::String(string) => Value::foreign(parse_number(string.text(), rules.cx.signal)?),
        _ => Value::NULL,
    })
}

pub(super) fn str(rules: &mut Rules<'_, '_>, &[value, ..]: &Arguments) -> Result<Value, RunError> {
    Ok(rules.as_string(value)?.into())
}
