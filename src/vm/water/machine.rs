//! One run of a program: the loop that passes control between blocks, single steps and the collector.

#![allow(unsafe_code)]

use std::sync::Arc;

use super::dis::instruction_text;
use super::host::export;
use super::module::Constant;
use super::program::Program;
use super::show::{describe, name_text, show};
use super::state::{Cell, State};
use super::string::Str;
use super::value::Value;
use crate::runtime::config::Config;
use crate::runtime::error::{ErrorKind, Location, RunError};
use crate::runtime::machine::{self, Context, StateCell, StateText, Status};
use crate::runtime::signal::Signal;
use crate::runtime::stats::Stats;
use crate::runtime::value::CopiedLevels;
use crate::runtime::value::{CopyBudget, Value as HostValue};

/// A trace lists the top of the stack in whole groups of this many slots, so that few pushes and
/// pops change which slots are listed.
const LISTED_SLOTS: usize = 64;

pub(super) struct Machine {
    program: Arc<Program>,
    /// The error is that not even the program's constants fit in memory.
    state: Result<State, RunError>,
    max_memory: usize,
}

impl Machine {
    pub fn new(program: Arc<Program>, config: &Config, signal: Arc<Signal>) -> Self {
        Self {
            state: State::new(Arc::clone(&program.module), config, signal),
            program,
            max_memory: config.max_memory,
        }
    }

    fn state(&self) -> Result<&State, RunError> {
        self.state.as_ref().map_err(RunError::clone)
    }

    fn next(&self) -> usize {
        self.state.as_ref().map_or(0, |state| state.next)
    }

    fn export(
        &self,
        find: impl FnOnce(&State) -> Option<Value>,
    ) -> Result<Option<HostValue>, RunError> {
        let state = self.state()?;
        state.publish_globals();
        find(state)
            .map(|value| export(value, &mut CopyBudget::new(self.max_memory)))
            .transpose()
    }
}

impl State {
    /// Does `work`, which changes nothing if it fails, with a collection before it if one is due, and
    /// another try after a collection if memory ran out.
    ///
    /// # Safety
    ///
    /// Neither the caller nor `work` may hold a value from before the call, or from an earlier try.
    unsafe fn with_memory(
        &mut self,
        work: impl Fn(&mut Self) -> Result<(), RunError>,
    ) -> Result<(), RunError> {
        if self.heap.is_due() {
            // SAFETY: the caller's promise.
            unsafe { self.collect() };
        }
        match work(self) {
            Err(error) if error.kind() == ErrorKind::Memory => {
                // SAFETY: the caller's promise.
                unsafe { self.collect() };
                self.heap.check_retry()?;
                work(self)
            }
            done => done,
        }
    }
}

impl machine::Machine for Machine {
    fn run(&mut self, cx: &mut Context<'_>) -> Result<Status, RunError> {
        let state = self.state.as_mut().map_err(|error| error.clone())?;
        loop {
            self.program.blocks.run(state, &mut cx.fuel, cx.signal);
            let Some(&instruction) = self.program.module.code.get(state.next) else {
                return Ok(Status::Halted);
            };
            if let Some(pause) = cx.due_pause() {
                return Ok(Status::Paused(pause));
            }
            // SAFETY: no block is running, and a step takes its values from the state.
            unsafe { state.with_memory(|state| state.step(instruction, cx.signal))? };
            cx.fuel -= 1;
        }
    }

    fn rest(&mut self) {
        if let Ok(state) = &mut self.state
            && state.heap.ends_burst()
        {
            // SAFETY: the machine is not running.
            unsafe { state.collect() };
            state.heap.give_back();
        }
    }

    fn backtrace(&self) -> Vec<Location> {
        vec![self.program.location(self.next())]
    }

    fn state_text(&self) -> StateText {
        let instruction = instruction_text(&self.program.module, self.next());
        let Ok(state) = &self.state else {
            return StateText {
                instruction,
                cells: Vec::new(),
            };
        };
        let cell = |name, value| StateCell {
            name,
            value: describe(value),
            live: true,
        };
        let variables =
            self.program
                .module
                .pool
                .iter()
                .zip(0..)
                .filter_map(|(constant, number)| {
                    let Constant::String(name) = constant else {
                        return None;
                    };
                    state
                        .get(Cell::variable(number))
                        .present()
                        .map(|value| cell(name_text(name), value))
                });
        let first = (state.stack.len() / LISTED_SLOTS).saturating_sub(1) * LISTED_SLOTS;
        let stack = (first..state.stack.len())
            .map(|at| cell(format!("stack[{at}]"), state.stack[at].value));
        StateText {
            instruction,
            cells: variables.chain(stack).collect(),
        }
    }

    fn add_stats(&self, stats: &mut Stats) {
        if let Ok(state) = &self.state {
            state.heap.add_stats(stats);
        }
    }

    fn has_result(&self) -> bool {
        self.state().is_ok_and(|state| !state.result().is_nothing())
    }

    fn print_result(&self, text: &mut String, signal: &Signal) -> Result<bool, RunError> {
        let state = self.state()?;
        state.publish_globals();
        show(state.result(), text, self.max_memory, signal).map(|()| true)
    }

    fn result(&self, _: CopiedLevels) -> Result<HostValue, RunError> {
        self.export(|state| Some(state.result()))
            .map(Option::unwrap_or_default)
    }

    /// A variable in scope, as `Named` would find it.
    fn global(&self, name: &str, _: CopiedLevels) -> Result<Option<HostValue>, RunError> {
        let number = self
            .program
            .module
            .pool
            .get_index_of(&name.encode_utf16().collect::<Vec<_>>()[..]);
        self.export(|state| match number {
            Some(number) => state.get(Cell::variable(number as u32)).present(),
            None => state.global.get_by_text(name),
        })
    }

    /// Assigns as `Store` would.
    fn set_global(&mut self, name: &str, value: &HostValue) -> Result<(), RunError> {
        let number = self
            .program
            .module
            .pool
            .get_index_of(&name.encode_utf16().collect::<Vec<_>>()[..]);
        let signal = Signal::quiet();
        let assign = |state: &mut State| {
            let mut budget = CopyBudget::new(self.max_memory);
            let value = state.env(signal).import(value, &mut budget)?;
            match number {
                Some(number) => state.write_variable(state.scopes.innermost(number as u32), value),
                None => {
                    let name = Str::from_text(&mut state.heap, name)?;
                    state.set_property(state.global.into(), name.into(), value, signal)
                }
            }
        };
        let state = self.state.as_mut().map_err(|error| error.clone())?;
        // SAFETY: the machine is not running, and each try makes its values anew.
        unsafe { state.with_memory(assign) }
    }
}
