//! One run of a program: the loop that passes control between native code, blocks and single steps.

use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use super::Program;
use super::block::STACK_BOUND;
use super::dis::instruction_text;
use super::interp::Stop;
use super::opcode::{Opcode, decode};
use super::state::State;
use super::step::step;
use crate::runtime::error::{Location, RunError};
use crate::runtime::machine::{self, Context, StateCell, StateText, Status};
use crate::runtime::stats::Stats;

/// Blocks run for this many instructions at most between two looks at the signal. They count fuel
/// whether or not the run is metered, so that count is all the polling that they need.
const SLICE: u32 = 1 << 16;

/// A trace lists this many stack slots and variables, and sums up the others in a hash.
const LISTED_VALUES: usize = 64;

pub(crate) struct Machine {
    program: Arc<Program>,
    state: State,
    /// The variable that the first instruction of the last run stored to, for traces.
    stored: Option<usize>,
}

impl Machine {
    pub(super) fn new(program: Arc<Program>, max_memory: usize) -> Self {
        Self {
            state: State::new(max_memory, program.interpreter.scratch()),
            program,
            stored: None,
        }
    }

    pub fn stack(&self) -> &[u64] {
        self.state.stack.values()
    }

    pub fn variables(&self) -> &[u64] {
        self.state.variables.values()
    }

    /// Runs as far as one tier can take the program.
    fn advance(&mut self, cx: &mut Context<'_>) -> Result<(), RunError> {
        let (program, state) = (&*self.program, &mut self.state);
        #[cfg(feature = "jit")]
        if let Some(jit) = &program.jit {
            return jit.advance(program, state, cx);
        }
        program.interpret(state, cx, SLICE).map(drop)
    }
}

impl Program {
    /// Runs blocks for up to `slice` instructions, then steps the instruction that stopped them.
    pub(super) fn interpret(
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
    pub(super) fn standstill(&self, state: &State, cx: &Context<'_>) -> Option<Status> {
        if state.pc == self.code.len() {
            Some(Status::Halted)
        } else {
            cx.due_pause().map(Status::Paused)
        }
    }
}

impl machine::Machine for Machine {
    fn run(&mut self, cx: &mut Context<'_>) -> Result<Status, RunError> {
        let stores = decode(&self.program.code, self.state.pc)
            .is_some_and(|first| first.op == Opcode::Store);
        self.stored = self
            .stack()
            .last()
            .filter(|_| stores)
            .and_then(|&index| index.try_into().ok());
        loop {
            match self.program.standstill(&self.state, cx) {
                Some(status) => return Ok(status),
                None => self.advance(cx)?,
            }
        }
    }

    fn backtrace(&self) -> Vec<Location> {
        vec![self.program.location(self.state.pc)]
    }

    fn state_text(&self) -> StateText {
        let (stack, variables) = (self.stack(), self.variables());
        let cell = |name, value, live| StateCell { name, value, live };
        let word = |name: &str, index: usize, values: &[u64], live| {
            cell(format!("{name}[{index}]"), number(values[index]), live)
        };
        let digest = |name: &str, values: &[u64]| {
            let hash = || format!("#{:016x}", xxh3_64(bytemuck::cast_slice(values)));
            (!values.is_empty()).then(|| cell(name.into(), hash(), true))
        };
        // Whole groups are listed, so that few pushes and pops change which slots are.
        let hidden = (stack.len() / LISTED_VALUES).saturating_sub(1) * LISTED_VALUES;
        let listed = variables.len().min(LISTED_VALUES);
        let stored = self
            .stored
            .filter(|index| (listed..variables.len()).contains(index));

        let mut cells = vec![cell("numvars".into(), variables.len().to_string(), true)];
        cells.extend((0..listed).map(|index| word("var", index, variables, true)));
        cells.extend(stored.map(|index| word("var", index, variables, false)));
        cells.extend(digest("other vars", &variables[listed..]));
        cells.extend(digest("lower stack", &stack[..hidden]));
        cells.extend((hidden..stack.len()).map(|index| word("stack", index, stack, true)));
        StateText {
            instruction: instruction_text(&self.program.code, self.state.pc),
            cells,
        }
    }

    fn add_stats(&self, stats: &mut Stats) {
        stats.peak_memory = self.state.peak_memory();
    }
}

/// A value as text. One that is a small negative number when read as signed is shown as that.
fn number(value: u64) -> String {
    i32::try_from(value.cast_signed()).map_or_else(|_| value.to_string(), |small| small.to_string())
}
