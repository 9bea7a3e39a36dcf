//! All that can be seen of a run from outside.

use crate::{ErrorKind, Instance, Location, RunError, Status};

/// A run at one moment. Tiers must give equal observations after equal fuel.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Observation {
    /// How the run ended, or `None` if it is paused.
    pub ending: Option<Result<(), RunError>>,
    /// The instructions executed.
    pub fuel_used: u64,
    /// What it has printed.
    pub output: String,
    /// Its result as text, once it has halted.
    pub result: Option<String>,
    /// The next instruction as assembly text.
    pub instruction: String,
    /// Where that instruction is, then its callers.
    pub backtrace: Vec<Location>,
    /// The name and value of each register, stack slot and variable that the program may still read.
    /// Large arrays are summed up in a hash.
    pub state: Vec<(String, String)>,
}

impl Observation {
    /// Observes an instance whose last run returned `status`. This takes its captured output.
    pub fn of<T>(instance: &mut Instance<T>, status: Result<Status, RunError>) -> Self {
        let state = instance.state_text();
        let live = state.cells.into_iter().filter(|cell| cell.live);
        Self {
            ending: status
                .map(|status| (status == Status::Halted).then_some(()))
                .transpose(),
            fuel_used: instance.fuel_used().unwrap_or(0),
            output: instance.take_output(),
            result: instance.result_text(),
            instruction: state.instruction,
            backtrace: instance.backtrace(),
            state: live.map(|cell| (cell.name, cell.value)).collect(),
        }
    }

    pub(super) fn ended_by(&self, kind: ErrorKind) -> bool {
        matches!(&self.ending, Some(Err(error)) if error.kind() == kind)
    }
}
