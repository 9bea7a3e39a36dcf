//! The report of `run --json`, and the parts that `check --json` shares with it.

use serde_json::{Value, json};
use tierup::{Diagnostic, ExitStats, Instance, LineTime, Location, RegionStats, RunError, Stats};

use super::exit::Exit;
use super::failure::Failure;
use super::units::milliseconds;

/// The version of the report's layout. Keys may be added without changing it.
pub const VERSION: u32 = 1;

/// A longer stack or variable array is left out.
const MAX_LISTED_VALUES: usize = 1024;

pub fn report(
    instance: &mut Instance,
    ending: &Result<(), RunError>,
    result: Option<String>,
    exit: Exit,
    is_metered: bool,
) -> Value {
    let error = ending.as_ref().err().map_or(Value::Null, run_error);
    let stats = instance.stats();
    let mut report = outline(exit, error, &stats);
    if let Exit::Chosen(code) = exit {
        report["exit_code"] = code.into();
    }
    if let Some(lines) = &stats.profile {
        report["profile"] = lines.iter().map(line_time).collect();
    }
    report["output"] = instance.take_output().into();
    report["result"] = result.into();
    if is_metered {
        report["fuel_used"] = instance.fuel_used().into();
    }
    for (key, values) in [("stack", instance.stack()), ("vars", instance.variables())] {
        if let Some(values) = values.filter(|values| values.len() <= MAX_LISTED_VALUES) {
            report[key] = values.iter().map(u64::to_string).collect();
        }
    }
    report
}

/// The report of a command that had to be ended by force.
pub fn timed_out(message: &str) -> String {
    let error = json!({ "kind": "timeout", "message": message, "backtrace": [] });
    format!("{}\n", outline(Exit::Limit, error, &Stats::default()))
}

/// The report of a program that never ran. The first of its problems also stands for them all.
pub fn invalid(failure: &Failure) -> String {
    let error = match failure {
        Failure::Usage(message) => json!({ "kind": "usage", "message": message }),
        Failure::Load { error, .. } => {
            let problems: Value = error.diagnostics().iter().map(diagnostic).collect();
            let mut error = problems[0].clone();
            error["kind"] = "load".into();
            error["diagnostics"] = problems;
            error
        }
    };
    format!("{}\n", outline(Exit::Invalid, error, &Stats::default()))
}

pub fn diagnostic(problem: &Diagnostic) -> Value {
    let mut object = json!({ "message": problem.message, "help": problem.help });
    if let Some(span) = &problem.span {
        object["line"] = span.line.into();
        object["column"] = span.column.into();
        object["end_column"] = span.column.saturating_add(span.width).into();
    }
    known(object)
}

fn line_time(line: &LineTime) -> Value {
    let mut object = location(&line.location);
    object["activity"] = format!("{:?}", line.activity).to_lowercase().into();
    object["ms"] = milliseconds(line.time).into();
    object
}

fn outline(exit: Exit, error: Value, stats: &Stats) -> Value {
    let status = match exit {
        Exit::Success | Exit::Chosen(_) => "halted",
        Exit::Error => "error",
        Exit::Invalid => "invalid",
        Exit::Limit => "limit",
    };
    let stats = json!({
        "regions": stats.regions,
        "compile_ms": milliseconds(stats.compile_time),
        "side_exits": stats.side_exits,
        "collections": stats.collections,
        "peak_memory": stats.peak_memory,
        "attempts": stats.attempts.iter().map(attempt).collect::<Value>(),
    });
    json!({ "version": VERSION, "status": status, "output": "", "result": null, "error": error, "stats": stats })
}

fn run_error(error: &RunError) -> Value {
    let mut object = error.location().map_or(json!({}), location);
    object["kind"] = error.kind().name().into();
    object["message"] = error.message().into();
    object["backtrace"] = error.backtrace().iter().map(location).collect();
    object
}

fn location(at: &Location) -> Value {
    known(
        json!({ "function": at.function, "pc": at.pc, "line": at.line, "column": at.column, "module": at.module }),
    )
}

fn attempt(region: &RegionStats) -> Value {
    let exit = |exit: &ExitStats| {
        known(
            json!({ "reason": exit.reason, "pc": exit.pc, "line": exit.line, "count": exit.count }),
        )
    };
    known(json!({
        "function": region.function,
        "module": region.module,
        "pc": region.pc,
        "line": region.line,
        "instructions": region.instructions,
        "code_bytes": region.code_bytes,
        "compile_ms": milliseconds(region.compile_time),
        "entries": region.entries,
        "exits": region.exits.iter().map(exit).collect::<Value>(),
        "not_compiled": region.not_compiled.as_ref().map(ToString::to_string),
    }))
}

/// Drops the keys whose values are not known.
fn known(mut object: Value) -> Value {
    if let Value::Object(fields) = &mut object {
        fields.retain(|_, value| !value.is_null());
    }
    object
}
