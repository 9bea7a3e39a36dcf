//! The base set's part of the JIT.
//!
//! Frames overlap in this set, and a variable map shows the registers of a running frame. So each compiled function has
//! its place in the interpreter's stack of registers. Those that a map may show are always kept there. The others are
//! *held* in nodes, and go to the stack only for a call, a return or a deoptimisation.
//!
//! | Module | Job |
//! |---|---|
//! | `survey` | A program's loops, and how each function is called |
//! | `run` | A run, with what the tiers keep beside it |
//! | `observe` | Recording what an instruction works on |
//! | `helpers` | The functions that compiled code calls for what it has no code of its own for |
//! | `build` | From bytecode to the SSA form |
//! | `frames` | Turning the frames of compiled code into the interpreter's |
//! | `runner` | Its side of the policy and of the border with native code |

mod build;
mod frames;
mod helpers;
mod observe;
mod run;
mod runner;
mod survey;

use std::sync::OnceLock;

use self::run::{Entries, TieredRun};
use self::survey::Survey;
use super::tiers::{self, Outcome};
use crate::runtime::config::Config;
use crate::runtime::stats::Stats;
use crate::vm::mini::exec::base::Run;
use crate::vm::mini::interp::base::{Countdowns, Op};

/// The part of the JIT that a program's instances share.
pub(crate) struct Compiler {
    shared: tiers::Compiler<build::Assumptions>,
    survey: OnceLock<Survey>,
}

impl Compiler {
    pub fn new(config: &Config) -> Self {
        Self {
            shared: tiers::Compiler::new(config),
            survey: OnceLock::new(),
        }
    }

    pub fn add_stats(&self, stats: &mut Stats) {
        self.shared.add_stats(stats);
    }
}

/// The part that each instance has.
#[derive(Default)]
pub(crate) struct Tiering {
    shared: tiers::Tiering,
    entries: Entries,
}

impl Tiering {
    /// Runs the tiers in turn, until the program halts, pauses or fails.
    #[inline]
    pub fn drive(
        &mut self,
        compiler: &Compiler,
        run: Run<'_, '_>,
        ops: &[Op],
        countdowns: &mut Countdowns,
    ) -> Outcome {
        let survey = compiler.survey.get_or_init(|| Survey::of(run.code));
        let mut run = TieredRun {
            run,
            ops,
            countdowns,
            survey,
            entries: &mut self.entries,
        };
        self.shared.drive(&compiler.shared, &mut run)
    }
}
