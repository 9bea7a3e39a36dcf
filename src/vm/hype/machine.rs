//! One run of a program: the loop that passes control between native code, blocks and single steps.

use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use super::baseline::SLICE;
use super::dis::instruction_text;
use super::opcode::{Opcode, decode};
use super::program::Program;
use super::state::State;
use crate::runtime::error::{Location, RunError};
use crate::runtime::machine::{self, Context, StateCell, StateText, Status};
use crate::runtime::stats::Stats;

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
            state: State::new(max_memory, program.baseline.interpreter.scratch()),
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
            return jit.advance(&program.baseline, state, cx);
        }
        program.baseline.interpret(state, cx, SLICE).map(drop)
    }
}

impl machine::Machine for Machine {
    fn run(&mut self, cx: &mut Context<'_>) -> Result<Status, RunError> {
        let stores = decode(&self.program.baseline.code, self.state.pc)
            .is_some_and(|first| first.op == Opcode::Store);
        self.stored = self
            .stack()
            .last()
            .filter(|_| stores)
            .and_then(|&index| index.try_into().ok());
        loop {
            match self.program.baseline.standstill(&self.state, cx) {
                Some(status) => return Ok(status),
                None => self.advance(cx)?,
            }
        }
    }

    fn rest(&mut self) {
        self.state.shrink();
    }

    fn backtrace(&self) -> Vec<Location> {
        vec![self.program.baseline.location(self.state.pc)]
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
            instruction: instruction_text(&self.program.baseline.code, self.state.pc),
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
