//! Intrinsics that use the script's streams. They go through `Rules::call_out`, so an instruction that
//! starts again does not read or write twice.

use crate::runtime::error::RunError;
use crate::runtime::host::Reply;
use crate::runtime::value::Value as HostValue;
use crate::vm::mini::rules::Arguments;
use crate::vm::mini::rules::Rules;
use crate::vm::mini::value::Value;

/// The script set's `print`, which takes what to write after the value.
pub(super) fn print_delimited(
    rules: &mut Rules<'_, '_>,
    &[value, delimiter, ..]: &Arguments,
) -> Result<Value, RunError> {
    let delimiter = rules.as_string(delimiter)?;
    write(rules, value, delimiter.text())
}

pub(super) fn print(
    rules: &mut Rules<'_, '_>,
    &[value, ..]: &Arguments,
) -> Result<Value, RunError> {
    write(rules, value, "\n")
}

fn write(rules: &mut Rules<'_, '_>, value: Value, delimiter: &str) -> Result<Value, RunError> {
    rules.with_text(value, |rules, text| {
        use_streams(rules, |rules| {
            rules.cx.io.write(text.as_bytes())?;
            rules.cx.io.write(delimiter.as_bytes())?;
            Ok(HostValue::Null)
        })
    })
}

pub(super) fn input(
    rules: &mut Rules<'_, '_>,
    &[prompt, ..]: &Arguments,
) -> Result<Value, RunError> {
    let ask = |rules: &mut Rules<'_, '_>, prompt: &str| {
        use_streams(rules, |rules| {
            rules.cx.io.write(prompt.as_bytes())?;
            Ok(rules
                .cx
                .io
                .read_line()?
                .map_or(HostValue::Null, HostValue::String))
        })
    };
    if prompt == Value::NULL {
        ask(rules, "")
    } else {
        rules.with_text(prompt, ask)
    }
}

fn use_streams(
    rules: &mut Rules<'_, '_>,
    work: impl FnOnce(&mut Rules<'_, '_>) -> Result<HostValue, RunError>,
) -> Result<Value, RunError> {
    let (value, _) = rules.call_out(|rules| {
        Ok(Reply {
            value: work(rules)?,
            pause: false,
        })
    })?;
    Ok(value)
}
