//! A program's attempts to compile. It keeps every region alive until the program is dropped.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::group::Position;
use super::region::Region;
use crate::runtime::stats::{NotCompiled, RegionStats, Stats};

/// Refusals that are logged for one program. Compiled regions are bounded by the code limit.
const MAX_LOGGED_REFUSALS: usize = 1000;

/// Its lock is held only to add a line or to read the lines.
#[derive(Default)]
pub(super) struct Log(Mutex<Lines>);

#[derive(Default)]
struct Lines {
    attempts: Vec<Attempt>,
    refusals: usize,
}

struct Attempt {
    position: Position,
    time: Duration,
    outcome: Result<Arc<Region>, NotCompiled>,
}

impl Log {
    pub fn add(
        &self,
        position: Position,
        time: Duration,
        outcome: Result<Arc<Region>, NotCompiled>,
    ) {
        let mut lines = self.lines();
        if outcome.is_err() {
            if lines.refusals == MAX_LOGGED_REFUSALS {
                return;
            }
            lines.refusals += 1;
        }
        lines.attempts.push(Attempt {
            position,
            time,
            outcome,
        });
    }

    /// Logs an attempt that never reached Cranelift.
    pub fn refuse(&self, position: Position, why: NotCompiled) {
        self.add(position, Duration::ZERO, Err(why));
    }

    pub fn add_stats(&self, stats: &mut Stats) {
        for attempt in self.lines().attempts.iter().map(Attempt::stats) {
            stats.regions += usize::from(attempt.not_compiled.is_none());
            stats.compile_time += attempt.compile_time;
            stats.side_exits += attempt.exits.iter().map(|exit| exit.count).sum::<u64>();
            stats.attempts.push(attempt);
        }
    }

    fn lines(&self) -> MutexGuard<'_, Lines> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Attempt {
    fn stats(&self) -> RegionStats {
        let mut stats = RegionStats {
            function: self.position.function.clone(),
            module: self.position.module.clone(),
            pc: self.position.pc,
            line: self.position.line,
            instructions: 0,
            code_bytes: 0,
            compile_time: self.time,
            entries: 0,
            exits: Vec::new(),
            not_compiled: None,
            listing: None,
        };
        match &self.outcome {
            Ok(region) => region.describe(&mut stats),
            Err(why) => stats.not_compiled = Some(why.clone()),
        }
        stats
    }
}
