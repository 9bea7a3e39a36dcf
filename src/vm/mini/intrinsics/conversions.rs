//! Intrinsics that convert between numbers and text.

use crate::runtime::error::RunError;
use crate::vm::mini::exec::{Arguments, Run};
use crate::vm::mini::value::{Kind, Str, Value, parse_number};

pub(super) fn val(_: &mut Run<'_, '_>, [value, ..]: Arguments) -> Result<Value, RunError> {
    Ok(match value.kind() {
        Kind::Number(_) => value,
        Kind::String(string) => Value::foreign(parse_number(string.text())),
        _ => Value::NULL,
    })
}

pub(super) fn str(run: &mut Run<'_, '_>, [value, ..]: Arguments) -> Result<Value, RunError> {
    let new_string =
        |run: &mut Run<'_, '_>, text: &str| Ok(Str::alloc(&mut run.state.heap, text)?.into());
    match value.kind() {
        Kind::String(_) => Ok(value),
        Kind::Null => new_string(run, ""),
        _ => run.with_text(value, new_string),
    }
}
