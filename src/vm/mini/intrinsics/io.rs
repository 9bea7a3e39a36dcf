//! Intrinsics that use the script's streams. They go through `Run::call_out`, so an instruction that
//! starts again does not read or write twice.

use crate::runtime::error::RunError;
use crate::runtime::host::Reply;
use crate::runtime::value::Value as HostValue;
use crate::vm::mini::exec::{Arguments, Run};
use crate::vm::mini::value::Value;

pub(super) fn print(run: &mut Run<'_, '_>, [value, ..]: Arguments) -> Result<Value, RunError> {
    run.with_text(value, |run, text| {
        use_streams(run, |run| {
            run.cx.io.write(text.as_bytes())?;
            run.cx.io.write(b"\n")?;
            Ok(HostValue::Null)
        })
    })
}

pub(super) fn input(run: &mut Run<'_, '_>, [prompt, ..]: Arguments) -> Result<Value, RunError> {
    let ask = |run: &mut Run<'_, '_>, prompt: &str| {
        use_streams(run, |run| {
            run.cx.io.write(prompt.as_bytes())?;
            Ok(run
                .cx
                .io
                .read_line()?
                .map_or(HostValue::Null, HostValue::String))
        })
    };
    if prompt == Value::NULL {
        ask(run, "")
    } else {
        run.with_text(prompt, ask)
    }
}

fn use_streams(
    run: &mut Run<'_, '_>,
    work: impl FnOnce(&mut Run<'_, '_>) -> Result<HostValue, RunError>,
) -> Result<Value, RunError> {
    let (value, _) = run.call_out(|run| {
        Ok(Reply {
            value: work(run)?,
            pause: false,
        })
    })?;
    Ok(value)
}
