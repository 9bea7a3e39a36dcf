//! `tierup run --trace`.

use std::io::Write;
use std::ops::ControlFlow;

use tierup::{Instance, RunError, Status, Step};

use super::instance::finish;
use super::style::{FAINT, GOOD};

/// Runs to the end, with a line on standard error for each instruction while anyone reads them.
pub fn run(instance: &mut Instance) -> Result<(), RunError> {
    let mut stderr = anstream::stderr();
    let mut is_read = true;
    while is_read {
        let status = instance.run_traced(|step| {
            is_read = stderr.write_all(line(step).as_bytes()).is_ok();
            if is_read {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        if status? == Status::Halted {
            return Ok(());
        }
    }
    finish(instance)
}

fn line(step: &Step) -> String {
    let change = |(name, value): &(String, Option<String>)| match value {
        Some(value) => format!("{name} = {value}"),
        None => format!("{name} gone"),
    };
    let changes = step
        .changes
        .iter()
        .map(change)
        .collect::<Vec<_>>()
        .join(", ");
    let place = format!("{FAINT}{:24}{FAINT:#}", step.location.to_string());
    if changes.is_empty() {
        format!("{place} {}\n", step.instruction)
    } else {
        format!("{place} {:24} {GOOD}{changes}{GOOD:#}\n", step.instruction)
    }
}
