//! The baseline tier: a program's code, run by blocks and single steps. The JIT starts from it, and
//! falls back on it.

use super::block::STACK_BOUND;
use super::interp::{Interpreter, Stop};
use super::state::State;
use super::step::step;
use crate::asm::LineTable;
use crate::runtime::error::{Location, RunError};
use crate::runtime::machine::{Context, Status};

/// Blocks run for this many instructions at most between two looks at the signal. They count fuel
/// whether or not the run is metered, so that count is all the polling that they need.
pub(super) const SLICE: u32 = 1 << 16;

pub(super) struct Baseline {
    pub code: Vec<u8>,
    pub lines: LineTable,
    pub interpreter: Interpreter,
}

impl Baseline {
    pub fn new(code: Vec<u8>, lines: LineTable) -> Self {
        Self {
            interpreter: Interpreter::new(&code),
            code,
            lines,
        }
    }

    pub fn location(&self, pc: usize) -> Location {
        Location {
            pc: Some(pc as u64),
            line: self.lines.line(pc),
            ..Location::default()
        }
    }

    /// Runs blocks for up to `slice` instructions, then steps the instruction that stopped them.
    pub fn interpret(
        &self,
        state: &mut State,
        cx: &mut Context<'_>,
        slice: u32,
    ) -> Result<Stop, RunError> {
        let given = cx.fuel.min(slice.min(SLICE).into()) as u32;
        let mut left = given;
        // Close to the memory limit this fails, and single steps find exactly where the limit strikes.
        state.try_make_stack_room(STACK_BOUND, cx.signal);
        let stop = self.interpreter.run(&self.code, state, &mut left);
        cx.fuel -= u64::from(given - left);
        if stop == Stop::Step && self.standstill(state, cx).is_none() {
            step(&self.code, state, cx)?;
        }
        Ok(stop)
    }

    /// Why the next instruction must not run, if it must not.
    pub fn standstill(&self, state: &State, cx: &Context<'_>) -> Option<Status> {
        if state.pc == self.code.len() {
            Some(Status::Halted)
        } else {
            cx.due_pause().map(Status::Paused)
        }
    }
}
