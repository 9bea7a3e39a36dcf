//! The machine as the engine sees it, and the driver that passes control between the tiers.

use std::sync::Arc;

use super::program::Program;
use crate::runtime::config::Config;
use crate::runtime::error::{Location, RunError};
use crate::runtime::heap::{Collection, Gc, Heap};
use crate::runtime::host::Catalog;
use crate::runtime::machine::{Context, Machine, StateCell, StateText, Status};
use crate::runtime::signal::Signal;
use crate::runtime::stats::Stats;
use crate::runtime::value::CopiedLevels;
use crate::runtime::value::Value as HostValue;
use crate::vm::mini::code::base::{FunctionId, Pc, RegSet};
use crate::vm::mini::exec::Flow;
use crate::vm::mini::exec::base::{
    Frame, Overrides, Run, State, check_arguments, no_such_function,
};
use crate::vm::mini::interp::base::Countdowns;
use crate::vm::mini::intrinsics::FUNCTIONS;
use crate::vm::mini::jit::base::Tiering;
use crate::vm::mini::rules::{Collects, Store};
use crate::vm::mini::value::{Entry, KeyUse, Map, Printer, Str, Value, View};

/// How much of a value's text a trace shows.
const STATE_TEXT_BYTES: usize = 200;

pub(super) struct Mini {
    state: State,
    countdowns: Countdowns,
    tiering: Tiering,
    /// The host's generation when `state.links` was made.
    linked: Option<u64>,
    /// The function that the host called last, and whether it may read registers above its own.
    last_called: Option<(FunctionId, bool)>,
    max_memory: usize,
    max_depth: usize,
    /// Last, since it owns the constants that the heap's objects point to.
    program: Arc<Program>,
}

impl Mini {
    pub fn new(program: Arc<Program>, config: &Config, signal: Arc<Signal>) -> Self {
        Self {
            state: State::new(config, signal),
            countdowns: Countdowns::new(program.ops.len()),
            tiering: Tiering::default(),
            linked: None,
            last_called: None,
            max_memory: config.max_memory,
            max_depth: config.max_depth,
            program,
        }
    }

    fn view(&self) -> View<'_> {
        View::new(
            &self.program.code,
            &self.state.store.stack,
            Signal::quiet(),
            &self.state.store.heap,
        )
    }

    /// The globals. The first frame is made when they are first needed, since that can fail.
    #[inline]
    fn globals(&mut self) -> Result<Gc<Map>, RunError> {
        if let Some(globals) = self.state.globals {
            return Ok(globals);
        }
        let main = self.program.code.function(self.program.code.main);
        let globals = self
            .state
            .prepare_frame(main, 0, self.max_depth)?
            .expect("@main is scoped");
        self.state.enter_fresh(
            main,
            Frame::new(main.entry, 0, 0, globals, Some(globals)),
            0,
        );
        Ok(*self.state.globals.insert(globals))
    }

    /// Finds the host function, if any, for each name that a `CALLFN` uses.
    fn link(&mut self, host: &dyn Catalog) {
        self.state.link_count += 1;
        self.state.links.clear();
        self.state.overrides = Overrides::default();
        for (name, target) in &self.program.code.callees {
            let link = host.find(name);
            if link.is_some() {
                self.state.overrides.add(*target);
            }
            self.state.links.push(link);
        }
        self.linked = Some(host.generation());
    }

    /// Ends the frames that an error left, so that their closures keep working.
    fn unwind(&mut self) -> Result<(), RunError> {
        self.state.store.pending = None;
        while let Some(frame) = self.state.frames.last() {
            frame
                .scope
                .map(|map| self.view().close_scope(&self.state.store.heap, map))
                .transpose()?;
            self.state.frames.pop();
        }
        Ok(())
    }

    /// A function with parameters gets its arguments as from `CALL`, and any other as from `CALLF`.
    fn enter(&mut self, name: &str, arguments: &[HostValue]) -> Result<(), RunError> {
        let globals = self.globals()?;
        let (code, view) = (&self.program.code, self.view());
        let last = self.last_called.map(|(id, _)| code.function(id));
        let again = last.filter(|last| code.source_of(last).name.bytes().eq(name.bytes()));
        let variable = || view.read(globals, view.find_text(globals, name)?).closure();
        let (callee, outer) = (again
            .or_else(|| code.function_ids.get(name).map(|&id| code.function(id))))
        .map(|callee| (callee, globals))
        .or_else(|| {
            variable().map(|closure| (code.function(closure.function as usize), closure.outer))
        })
        .ok_or_else(|| no_such_function(name))?;
        let first = usize::from(callee.parameters > 0);
        check_arguments(
            name,
            if first == 0 {
                callee.size
            } else {
                callee.parameters
            },
            arguments.len(),
        )?;

        let state = &mut self.state;
        let scope = state.prepare_frame(callee, 0, self.max_depth)?;
        self.last_called.take_if(|(id, _)| *id != callee.id);
        let reads_above =
            || code.liveness().read_by(callee).shifted_down(callee.size) != RegSet::EMPTY;
        if self
            .last_called
            .get_or_insert_with(|| (callee.id, reads_above()))
            .1
        {
            // Compiled code does not keep registers that only a later call from the host would read.
            state.store.stack.fill(Value::NULL);
        }
        state.enter_fresh(callee, Frame::new(callee.entry, 0, 0, outer, scope), 0);
        for (index, argument) in (first..).zip(arguments) {
            state.store.stack[index] =
                View::new(code, &state.store.stack, Signal::quiet(), &state.store.heap)
                    .import(&mut state.store.heap, argument)?;
        }
        Ok(())
    }

    /// The instruction that each frame stands at, from the running one outwards.
    fn positions(&self) -> impl Iterator<Item = Pc> {
        let code = &self.program.code;
        let unstarted = self
            .state
            .globals
            .is_none()
            .then(|| code.function(code.main).entry);
        let frames = self.state.frames.iter().rev().enumerate();
        frames
            .map(|(depth, frame)| frame.pc - Pc::from(depth > 0))
            .chain(unstarted)
    }
}

impl Collects for Mini {
    fn heap(&mut self) -> &mut Heap {
        &mut self.state.store.heap
    }

    fn collect(&mut self, collection: Collection) {
        self.state.collect(&self.program.code, collection);
    }
}

impl Machine for Mini {
    fn run(&mut self, cx: &mut Context<'_>) -> Result<Status, RunError> {
        let globals = self.globals()?;
        if self.linked != Some(cx.host.catalog().generation()) {
            self.link(cx.host.catalog());
        }
        let Self {
            program,
            state,
            countdowns,
            tiering,
            ..
        } = self;
        let run = Run {
            code: &program.code,
            state,
            cx,
            globals,
            intrinsics: FUNCTIONS,
        };
        Ok(
            match tiering.drive(&program.compiler, run, &program.ops, countdowns)? {
                Flow::Pause(why) => Status::Paused(why),
                _ => Status::Halted,
            },
        )
    }

    fn rest(&mut self) {
        self.collect_after_burst();
    }

    fn backtrace(&self) -> Vec<Location> {
        self.positions()
            .take(RunError::MAX_BACKTRACE)
            .map(|pc| self.program.code.location(pc))
            .collect()
    }

    fn state_text(&self) -> StateText {
        let (code, Some(pc)) = (&self.program.code, self.positions().next()) else {
            return StateText::default();
        };
        let (function, frame) = (code.function_at(pc), self.state.frames.last());
        let live = self
            .state
            .live_registers(code)
            .last()
            .map_or(RegSet::of(0usize), |(_, live)| live);
        let values = frame.map_or(&function.fresh[..], |frame| {
            &self.state.store.stack[frame.base as usize..][..function.size]
        });
        let cell = |(reg, &value): (usize, &Value)| StateCell {
            name: format!("r{reg}"),
            value: value.number().map_or_else(
                || self.view().excerpt(value, true, STATE_TEXT_BYTES),
                |it| it.to_string(),
            ),
            live: live.contains(reg),
        };
        StateText {
            instruction: code.instruction_text(pc),
            cells: values.iter().enumerate().map(cell).collect(),
        }
    }

    fn add_stats(&self, stats: &mut Stats) {
        self.state.store.heap.add_stats(stats);
    }

    fn has_result(&self) -> bool {
        self.state.result != Value::NULL
    }

    fn print_result(&self, out: &mut String, signal: &Signal) -> Result<bool, RunError> {
        let (view, limit) = (self.view().stopped_by(signal), self.max_memory);
        Printer { view, out, limit }.plain(self.state.result)?;
        Ok(true)
    }

    fn result(&self, levels: CopiedLevels) -> Result<HostValue, RunError> {
        self.view()
            .export(self.state.result, levels, self.max_memory)
    }

    fn global(&self, name: &str, levels: CopiedLevels) -> Result<Option<HostValue>, RunError> {
        let view = self.view();
        let value = self
            .state
            .globals
            .and_then(|globals| Some(view.read(globals, view.find_text(globals, name)?)));
        value
            .map(|value| view.export(value, levels, self.max_memory))
            .transpose()
    }

    fn set_global(&mut self, name: &str, value: &HostValue) -> Result<(), RunError> {
        self.collecting(|this| {
            let globals = this.globals()?;
            let Store { heap, stack, .. } = &mut this.state.store;
            let view = View::new(&this.program.code, stack, Signal::quiet(), heap);
            let entry = Entry {
                key: Str::alloc(heap, name)?.into(),
                value: view.import(heap, value)?,
            };
            match view.register_named(globals, entry.key) {
                Some(register) => stack[register] = entry.value,
                None => view.insert(heap, globals, entry, KeyUse::Computed)?,
            }
            Ok(())
        })
    }

    fn prepare_call(&mut self, name: &str, arguments: &[HostValue]) -> Result<(), RunError> {
        self.collecting(|this| this.unwind().and_then(|()| this.enter(name, arguments)))
    }
}
