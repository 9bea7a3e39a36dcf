//! Looking inside a run: its state, a trace of its steps, and what the JIT made of it.

use std::any::Any;
use std::collections::{HashMap, HashSet};
use std::ops::ControlFlow;
use std::time::Instant;

use super::{EngineBuilder, Instance};
use crate::runtime::error::{Location, RunError};
use crate::runtime::machine::{Pause, StateCell, StateText, Status};
use crate::vm::hype;

/// One executed instruction, as [`Instance::run_traced`] reports it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Step {
    /// Where the instruction is.
    pub location: Location,
    /// The instruction as assembly text.
    pub instruction: String,
    /// The registers, stack slots and variables that changed, each with its new value as text, or
    /// with `None` if it no longer exists.
    pub changes: Vec<(String, Option<String>)>,
}

impl EngineBuilder {
    /// Keeps each compiled region's bytecode, IR and machine code in [`Stats`](crate::Stats).
    pub fn keep_listings(mut self, on: bool) -> Self {
        self.config.keep_listings = on;
        self
    }

    /// Samples where the time of MiniScript source goes, for [`Stats::profile`](crate::Stats::profile). Each instance
    /// then has a thread for that, and runs a little slower.
    pub fn profile(mut self, on: bool) -> Self {
        self.config.profile = on;
        self
    }

    /// Names compiled regions for Linux `perf`, by appending to `/tmp/perf-PID.map`.
    pub fn perf_map(mut self, on: bool) -> Self {
        self.config.perf_map = on;
        self
    }
}

impl<T> Instance<T> {
    /// HypeScript's operand stack, bottom first. `None` on the other VMs.
    pub fn stack(&self) -> Option<&[u64]> {
        self.hype().map(hype::Machine::stack)
    }

    /// HypeScript's variable array. `None` on the other VMs.
    pub fn variables(&self) -> Option<&[u64]> {
        self.hype().map(hype::Machine::variables)
    }

    fn hype(&self) -> Option<&hype::Machine> {
        (&*self.machine as &dyn Any).downcast_ref()
    }

    /// As [`run`](Self::run), but shows `observer` each instruction once it has run or failed.
    /// Breaking pauses the script with [`Pause::Host`]. After `yield` and `wait` it goes on, as
    /// [`finish`](Self::finish) does.
    ///
    /// This steps the script with one unit of fuel at a time, so other runs pay nothing for it.
    pub fn run_traced(
        &mut self,
        mut observer: impl FnMut(&Step) -> ControlFlow<()>,
    ) -> Result<Status, RunError> {
        let deadline = self.deadline();
        let mut before = self.state_text();
        loop {
            let (location, fuel_before) = (self.location(), self.fuel_used().unwrap_or(0));
            let status = self.run_for(1);
            let after = self.state_text();
            let has_run = self.fuel_used().unwrap_or(0) > fuel_before;
            let has_failed = status.as_ref().is_err_and(|error| !error.kind().is_limit());
            let changes = changes(&before.cells, &after.cells);
            let step = Step {
                location,
                instruction: before.instruction,
                changes,
            };
            let stop = (has_run || has_failed) && observer(&step).is_break();
            match status? {
                Status::Paused(Pause::Fuel | Pause::Yield | Pause::Wait) if stop => {
                    return Ok(Status::Paused(Pause::Host));
                }
                Status::Paused(Pause::Wait) => self.sleep(self.wait_time(), deadline),
                Status::Paused(Pause::Fuel | Pause::Yield) => {}
                status => return Ok(status),
            }
            before = after;
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Err(self.located(RunError::timed_out()));
            }
        }
    }

    pub(crate) fn state_text(&self) -> StateText {
        self.machine.state_text()
    }

    pub(crate) fn backtrace(&self) -> Vec<Location> {
        self.machine.backtrace()
    }

    fn location(&self) -> Location {
        self.backtrace().into_iter().next().unwrap_or_default()
    }
}

/// The cells that are new or changed, then the live ones that are gone.
fn changes(before: &[StateCell], after: &[StateCell]) -> Vec<(String, Option<String>)> {
    let old: HashMap<_, _> = before.iter().map(|cell| (&cell.name, cell)).collect();
    let remaining: HashSet<_> = after.iter().map(|cell| &cell.name).collect();
    let has_changed = |cell: &&StateCell| match old.get(&cell.name) {
        // A collection clears dead registers, which is not the instruction's doing.
        Some(old) if !old.live && !cell.live && cell.value == "null" => false,
        old => old.is_none_or(|old| old.value != cell.value),
    };
    let changed = after.iter().filter(has_changed);
    let gone = before
        .iter()
        .filter(|cell| cell.live && !remaining.contains(&cell.name));
    let changed = changed.map(|cell| (cell.name.clone(), Some(cell.value.clone())));
    changed
        .chain(gone.map(|cell| (cell.name.clone(), None)))
        .collect()
}
