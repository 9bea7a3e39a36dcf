//! The machine as the engine sees it, and the driver that passes control between the tiers.

use std::sync::Arc;
use std::time::Duration;

use super::profile::line_times;
use super::program::Program;
use crate::runtime::access::Access;
use crate::runtime::config::Config;
use crate::runtime::error::{ErrorKind, Location, RunError};
use crate::runtime::heap::{Collection, Gc, Heap};
use crate::runtime::machine::{Context, Machine, StateCell, StateText, Status};
use crate::runtime::sampler::Sampler;
use crate::runtime::signal::Signal;
use crate::runtime::stats::Stats;
use crate::runtime::value::{CopiedLevels, Value as HostValue};
use crate::vm::mini::bytecode::script::{Pc, Reg};
use crate::vm::mini::code::script::Function;
use crate::vm::mini::exec::Flow;
use crate::vm::mini::exec::script::{Call, State};
use crate::vm::mini::intrinsics::FUNCTIONS;
use crate::vm::mini::jit::script::Tiering;
use crate::vm::mini::lang::Role;
use crate::vm::mini::rules::{Collects, type_error};
use crate::vm::mini::value::{Callable, Entry, KeyUse, Map, Printer, Str, Value, View};

/// How much of a value's text a trace shows, and how many globals.
const STATE_TEXT_BYTES: usize = 200;
const STATE_GLOBALS: usize = 1000;

pub(super) struct Script {
    state: State,
    tiering: Tiering,
    /// Whether the top level has been given its frame.
    has_begun: bool,
    /// Whether the outermost frame is a function that the host called, or more source. Only those have a result.
    is_in_call: bool,
    is_profiled: bool,
    max_memory: usize,
    max_depth: usize,
    program: Arc<Program>,
}

impl Script {
    pub fn new(program: Arc<Program>, config: &Config, signal: Arc<Signal>) -> Self {
        let mut state = State::new(Arc::clone(&program.library), FUNCTIONS, config, signal);
        Self {
            tiering: Tiering::new(&mut state),
            state,
            has_begun: false,
            is_in_call: false,
            is_profiled: config.profile,
            max_memory: config.max_memory,
            max_depth: config.max_depth,
            program,
        }
    }

    fn view(&self) -> View<'_> {
        View::new(
            &self.state.linked,
            &[],
            Signal::quiet(),
            &self.state.store.heap,
        )
    }

    /// Makes `function` the only frame. If that fails, the frames are gone or unchanged.
    fn enter(
        &mut self,
        function: u32,
        outer: Gc<Map>,
        arguments: &[HostValue],
    ) -> Result<(), RunError> {
        let (state, call) = (
            &mut self.state,
            Call::plain(Value::NULL, 0, arguments.len()),
        );
        state.frames.clear();
        state.imports.clear();
        state.store.pending = None;
        let routine = state.prepare(function, &call, self.max_depth)?;
        let view = View::new(&state.linked, &[], Signal::quiet(), &state.store.heap);
        for (index, argument) in arguments.iter().enumerate() {
            state.store.stack[index] = view.import(&mut state.store.heap, argument)?;
        }
        state.enter(routine, outer, &call, 0);
        self.has_begun = true;
        Ok(())
    }

    /// Each frame's function and instruction, from the running one outwards.
    fn positions(&self) -> impl Iterator<Item = (Function<'_>, Pc)> {
        let unstarted = (!self.has_begun).then(|| (self.program.library.main.function(0), 0));
        let frames = (0..self.state.frames.len()).map(|above| self.state.frame_at(above));
        frames
            .map(|(frame, pc)| (frame.routine.function(), pc))
            .chain(unstarted)
    }

    fn cell(&self, name: String, value: Value) -> StateCell {
        let value = match value.number() {
            Some(number) => number.to_string(),
            None if value == Value::ABSENT => "unassigned".into(),
            None => self.view().excerpt(value, true, STATE_TEXT_BYTES),
        };
        StateCell {
            name,
            value,
            live: true,
        }
    }

    /// Runs the tiers in turn, until the script stops.
    fn drive(&mut self, cx: &mut Context<'_>) -> Result<Status, RunError> {
        let globals = self.state.globals()?;
        if !self.has_begun {
            self.collecting(|this| this.enter(0, globals, &[]))?;
            self.state.clock.start();
        }
        let mut run = self.state.run_with(cx)?;
        Ok(
            match self.tiering.drive(&self.program.compiler, &mut run)? {
                Flow::Pause(why) => Status::Paused(why),
                _ => Status::Halted,
            },
        )
    }

    fn final_value(&self) -> Option<Value> {
        self.is_in_call.then_some(self.state.result)
    }
}

impl Collects for Script {
    fn heap(&mut self) -> &mut Heap {
        &mut self.state.store.heap
    }

    fn collect(&mut self, collection: Collection) {
        self.state.collect(collection);
    }
}

impl Machine for Script {
    fn run(&mut self, cx: &mut Context<'_>) -> Result<Status, RunError> {
        if self.is_profiled && self.state.sampler.is_none() {
            self.state.sampler = Some(Sampler::start()?);
        }
        let status = self.drive(cx);
        if let Some(sampler) = &self.state.sampler {
            sampler.rest();
        }
        status
    }

    fn rest(&mut self) {
        self.collect_after_burst();
    }

    fn backtrace(&self) -> Vec<Location> {
        let innermost = self.positions().take(RunError::MAX_BACKTRACE);
        innermost
            .map(|(function, pc)| function.location(pc))
            .collect()
    }

    fn source_line(&self) -> Option<String> {
        let (function, pc) = self.positions().next()?;
        crate::asm::line_of(function.unit.source.as_deref()?, function.line(pc)).map(String::from)
    }

    fn wait_time(&self) -> Duration {
        self.state.wait_time
    }

    fn state_text(&self) -> StateText {
        let mut text = StateText::default();
        if let Some((function, pc)) = self.positions().next() {
            text.instruction = function.instruction_text(pc);
        }
        if let Some(frame) = self.state.frames.last() {
            let live = frame.routine.function().liveness().before(frame.pc()) as usize;
            let registers = self.state.store.stack[frame.base as usize..][..live]
                .iter()
                .enumerate();
            let variables = frame.routine.function().live_variables();
            text.cells.extend(registers.map(|(reg, &value)| StateCell {
                live: !variables.is_dead(frame.pc(), reg as Reg),
                ..self.cell(format!("r{reg}"), value)
            }));
        }
        for entry in self
            .state
            .globals
            .iter()
            .flat_map(|globals| globals.iter())
            .take(STATE_GLOBALS)
        {
            let name = self.view().excerpt(entry.key, false, STATE_TEXT_BYTES);
            text.cells
                .push(self.cell(format!("globals.{name}"), entry.value));
        }
        text
    }

    fn add_stats(&self, stats: &mut Stats) {
        self.state.store.heap.add_stats(stats);
        stats.profile = self.is_profiled.then(|| line_times(&self.state));
    }

    fn has_result(&self) -> bool {
        self.final_value()
            .is_some_and(|result| result != Value::NULL)
    }

    fn print_result(&self, out: &mut String, signal: &Signal) -> Result<bool, RunError> {
        let Some(result) = self.final_value() else {
            return Ok(false);
        };
        let (view, limit) = (self.view().stopped_by(signal), self.max_memory);
        Printer { view, out, limit }.plain(result)?;
        Ok(true)
    }

    fn result(&self, levels: CopiedLevels) -> Result<HostValue, RunError> {
        self.view().export(
            self.final_value().unwrap_or(Value::NULL),
            levels,
            self.max_memory,
        )
    }

    fn global(&self, name: &str, levels: CopiedLevels) -> Result<Option<HostValue>, RunError> {
        let value = self
            .state
            .globals
            .and_then(|globals| Some(globals.entry(globals.find_text(name)?).value));
        value
            .map(|value| self.view().export(value, levels, self.max_memory))
            .transpose()
    }

    fn set_global(&mut self, name: &str, value: &HostValue) -> Result<(), RunError> {
        self.collecting(|this| {
            let globals = this.state.globals()?;
            let heap = &mut this.state.store.heap;
            let view = View::new(&this.state.linked, &[], Signal::quiet(), heap);
            let entry = Entry {
                key: Str::alloc(heap, name)?.into(),
                value: view.import(heap, value)?,
            };
            view.insert(heap, globals, entry, KeyUse::Computed)
        })
    }

    fn access(&mut self) -> Option<&mut (dyn Access + 'static)> {
        Some(&mut self.state)
    }

    fn prepare_source(&mut self, name: &str, text: &[u8], config: &Config) -> Result<(), RunError> {
        let unit = self
            .program
            .library
            .load(name, text, Role::Addition, config)
            .map_err(|error| {
                RunError::new(
                    ErrorKind::Syntax,
                    format!("{name} does not compile: {error}"),
                )
                .caused_by(error)
            })?;
        self.collecting(|this| {
            let globals = this.state.globals()?;
            this.state
                .linked
                .add_unit(&this.state.store.heap, Arc::clone(&unit))?;
            this.enter(unit.first_id, globals, &[])?;
            this.is_in_call = true;
            Ok(())
        })
    }

    fn prepare_call(&mut self, name: &str, arguments: &[HostValue]) -> Result<(), RunError> {
        self.collecting(|this| {
            let globals = this.state.globals()?;
            let Some(position) = globals.find_text(name) else {
                return Err(RunError::new(
                    ErrorKind::Name,
                    format!("there is no function named {name:?}"),
                ));
            };
            let value = globals.entry(position).value;
            let closure = value
                .closure()
                .filter(|closure| closure.kind == Callable::Script)
                .ok_or_else(|| {
                    let what = if value.closure().is_some() {
                        "built in"
                    } else {
                        value.type_name()
                    };
                    type_error(format!(
                        "the global {name:?} is {what}, and not one of the script's functions"
                    ))
                })?;
            this.enter(closure.function, closure.outer, arguments)?;
            this.is_in_call = true;
            Ok(())
        })
    }
}
