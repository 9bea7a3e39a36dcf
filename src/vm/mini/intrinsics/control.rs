//! Intrinsics about time, and those that hand control to the host or to a module.

use std::time::Duration;

use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::machine::Pause;
use crate::vm::mini::exec::script::{Request, Run};
use crate::vm::mini::rules::{Arguments, number};
use crate::vm::mini::value::Value;

pub(super) fn time(run: &mut Run<'_, '_>, _: &Arguments) -> Result<Value, RunError> {
    Ok(run.state.clock.elapsed().as_secs_f64().into())
}

/// The script only pauses. It is the host that lets the time pass.
pub(super) fn wait(run: &mut Run<'_, '_>, &[seconds, ..]: &Arguments) -> Result<Request, RunError> {
    let time = Duration::try_from_secs_f64(number(seconds).max(0.0)).unwrap_or(Duration::MAX);
    run.state.wait_time = time;
    run.state.clock.pass(time);
    Ok(Request::Pause(Value::NULL, Pause::Wait))
}

pub(super) fn yield_now(_: &mut Run<'_, '_>, _: &Arguments) -> Result<Request, RunError> {
    Ok(Request::Pause(Value::NULL, Pause::Yield))
}

pub(super) fn import(run: &mut Run<'_, '_>, &[name, ..]: &Arguments) -> Result<Request, RunError> {
    let name = run.rules().as_string(name)?;
    if name.chars() == 0 {
        return Err(RunError::new(
            ErrorKind::Import,
            "`import` needs the name of a module: `import \"name\"`",
        ));
    }
    Ok(Request::Import(name.into()))
}
