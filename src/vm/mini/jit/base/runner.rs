//! The base set's side of the policy and of the border with native code.

#![allow(unsafe_code)]

use std::ops::RangeInclusive;

use super::build::Assumptions;
use super::frames::{base_of, flatten, rebuild};
use super::helpers::new_scope;
use super::run::{Entries, TieredRun, index_of};
use super::{build, observe};
use crate::jit::Position;
use crate::runtime::config::Config;
use crate::runtime::heap::Gc;
use crate::runtime::signal::Signal;
use crate::vm::mini::code::base::Function;
use crate::vm::mini::exec::base::Frame;
use crate::vm::mini::exec::{Flow, NativeEntry};
use crate::vm::mini::jit::build::{Built, Request};
use crate::vm::mini::jit::feedback::Profile;
use crate::vm::mini::jit::lower::{Context, Sites, TableEntry};
use crate::vm::mini::jit::ssa::Pc;
use crate::vm::mini::jit::tiers::{
    Entrance, MAX_BASE, NativeCall, NativeFrame, Outcome, Runner, Standing, stand_in,
};
use crate::vm::mini::rules::Collects;
use crate::vm::mini::rules::Store;
use crate::vm::mini::value::{Callable, Map, Value};

impl TieredRun<'_, '_> {
    fn hide_frames(&mut self, hidden: isize) -> isize {
        let before = std::mem::replace(&mut self.state.hidden_frames, hidden);
        self.run.state.frame_room = self.state.frames.capacity().min(self.frame_limit());
        before
    }
}

/// A frame waits at the `Invalid` that ends its function, where the fast loop stops.
fn border(function: &Function) -> Pc {
    function.end - 1
}

impl Runner for TieredRun<'_, '_> {
    type Assumptions = Assumptions;

    const CALLABLE: Callable = Callable::Base;
    const ENTRY_OFFSET: usize = 0;
    // Which registers are dead depends on all the frames.
    const TRACES_NATIVE_FRAMES: bool = false;

    #[inline(always)]
    fn config(&self) -> &Config {
        self.cx.config
    }

    #[inline(always)]
    fn signal(&self) -> &Signal {
        self.cx.signal
    }

    #[inline(always)]
    fn fuel(&self) -> Option<u64> {
        self.cx.metered.then_some(self.cx.fuel)
    }

    #[inline(always)]
    fn spend(&mut self, fuel: u64) {
        self.cx.fuel -= if self.cx.metered { fuel } else { 0 };
    }

    #[inline(always)]
    fn store(&self) -> &Store {
        &self.state.store
    }

    fn add_key(&mut self, map: Gc<Map>, name: Value, value: Value) -> Option<()> {
        self.view().find(map, name).ok()?.is_none().then_some(())?;
        self.rules().set_index(map.into(), name, value).ok()
    }

    fn loops(&self, function: u32) -> &[RangeInclusive<Pc>] {
        self.survey.loops(function)
    }

    fn is_top_level(&self, function: u32) -> bool {
        function == u32::from(self.code.main)
    }

    fn position(&self, function: u32, pc: Pc) -> Position {
        let location = self
            .code
            .location(self.code.function(function as usize).entry + pc);
        Position {
            function: location.function,
            module: None,
            pc: pc as usize,
            line: location.line,
        }
    }

    #[inline]
    fn frame_count(&self) -> usize {
        self.state.frames.len()
    }

    fn place_of_frame(&self, above: usize) -> Option<(u32, Pc)> {
        let pc = self.state.frames.iter().nth_back(above)?.pc;
        let function = self.code.function_at(pc);
        (pc != border(function)).then(|| {
            (
                function.id.into(),
                pc - function.entry - Pc::from(above > 0),
            )
        })
    }

    #[inline]
    fn hindrance(&mut self) -> Option<Flow> {
        self.run.hindrance()
    }

    #[inline]
    fn interpret(&mut self, floor: usize) -> Outcome {
        self.run.interpret(self.ops, self.countdowns, floor)
    }

    fn observe(&mut self, profile: &mut Profile) -> Outcome {
        observe::step(profile, self)
    }

    #[inline]
    fn count_visit(&mut self, is_call: bool) -> Option<Entrance> {
        let pc = self.frame().pc;
        let entrance = self
            .countdowns
            .tick(pc)
            .then(|| self.survey.entrance_at(pc))??;
        Some(if is_call {
            Entrance {
                index: 0,
                ..entrance
            }
        } else {
            entrance
        })
    }

    #[inline]
    fn set_countdown(&mut self, entrance: Entrance, visits: u32) {
        let pc = self.code.function(entrance.function as usize).entry + self.pc_of(entrance);
        self.countdowns
            .set(pc, visits.try_into().unwrap_or(u16::MAX));
    }

    fn build(&mut self, request: &Request<'_>) -> Result<(Built, Assumptions), &'static str> {
        Ok(build::build(self, request))
    }

    fn bind(&mut self, assumptions: &Assumptions) -> Result<Box<[TableEntry]>, Option<Value>> {
        let holds = |&(name, is_linked): &(u32, bool)| {
            self.state.links[name as usize].is_some() == is_linked
        };
        if !assumptions.links.iter().all(holds) {
            return Err(None);
        }
        if self.entries.all.is_empty() {
            *self.entries = Entries::new(self.code, stand_in::<Self>());
        }
        let word = |address| TableEntry {
            value: Value::NULL,
            address,
        };
        let globals = TableEntry {
            value: self.globals.into(),
            address: self.globals.address(),
        };
        let callees = assumptions
            .callees
            .iter()
            .map(|&id| word(self.entries.addresses[usize::from(id)]));
        Ok([word(0), globals].into_iter().chain(callees).collect())
    }

    #[inline]
    fn epoch(&self) -> u64 {
        self.state.link_count
    }

    fn entry(&self, function: u32) -> Option<&NativeEntry> {
        self.entries.all.get(function as usize)
    }

    #[inline]
    fn frame_limit(&self) -> usize {
        self.state.frame_limit(self.run.cx.config.max_depth)
    }

    #[inline]
    fn hand_over(
        &mut self,
        entrance: Entrance,
        sites: &Sites,
        context: &mut Context,
    ) -> Option<NativeCall> {
        let (function, base) = (entrance.function, self.frame().base as usize);
        (base < MAX_BASE as usize).then_some(())?;
        self.state.store.reach(base + sites.registers_needed).ok()?;
        let frame = self.frame();
        context.outer = frame.outer.address();
        context.scope = frame.scope.map_or(0, |map| map.address());
        context.names = frame.named.get();
        context.registers = self.state.store.stack.as_mut_ptr().expose_provenance();
        self.run.jump(border(self.code.function(function as usize)));
        Some(NativeCall {
            function,
            count: self.entries.counts[function as usize],
            receiver: (context.registers + base * size_of::<Value>()) as u64,
        })
    }

    #[inline]
    fn refresh(&self, context: &mut Context) {
        let addresses = &self.entries.addresses;
        (context.functions, context.function_count) = (addresses.as_ptr(), addresses.len());
        context.registers_end = context.registers + size_of_val(&self.state.store.stack[..]);
    }

    #[inline]
    fn has_stack_of(&self, context: &Context) -> bool {
        self.state.store.stack.as_ptr().addr() == context.registers
    }

    #[inline]
    fn leave(&mut self, value: Value) -> Outcome {
        // Compiled code has closed its variable map.
        self.state
            .frames
            .last_mut()
            .expect("a frame is waiting")
            .scope = None;
        self.set(0, value);
        self.run.leave()
    }

    fn is_suspended(&self) -> bool {
        self.state.suspended > 0
    }

    #[inline]
    fn suspend(&mut self, _: Option<NativeFrame<'_>>, hidden: isize) -> isize {
        self.state.suspended += 1;
        self.hide_frames(hidden)
    }

    #[inline]
    fn resume(&mut self, hidden: isize) {
        self.state.suspended -= 1;
        self.hide_frames(hidden);
    }

    /// A caller that does not know its callee leaves out the defaults, the other registers and the variable map.
    #[inline]
    fn complete_call(&mut self, call: &mut NativeCall, context: &mut Context) -> bool {
        let expected = self.entries.counts[call.function as usize];
        let first = match std::mem::replace(&mut call.count, expected) {
            count if count == expected => return false,
            count => 1 + count,
        };
        let (function, base) = (
            self.code.function(call.function as usize),
            index_of(call.receiver, context),
        );
        if base + function.span > self.state.store.stack.len() {
            self.run
                .state
                .store
                .make_room(&mut self.run.state.frames, 0, base + function.span);
        }
        function.reset_registers(&mut self.state.store.stack[base..], first);
        if function.scoped {
            let scope = self
                .heap()
                .overdrawing(|heap| new_scope(heap, function, base, true));
            context.scope = scope
                .expect("the system has memory for one object")
                .address();
        }
        true
    }

    #[inline]
    fn push_call(&mut self, _: usize, call: NativeCall, context: &Context) -> usize {
        let (function, base) = (
            self.code.function(call.function as usize),
            index_of(call.receiver, context),
        );
        // SAFETY: the caller has just passed the addresses of those maps that this function needs.
        let map = |address| unsafe { Gc::<Map>::from_address(address) };
        let outer = match self.survey.is_closure[call.function as usize] {
            true => map(context.outer),
            false => self.globals,
        };
        let frame = Frame::new(
            function.entry,
            base,
            base,
            outer,
            function.scoped.then(|| map(context.scope)),
        );
        frame.named.set(context.names & function.parameter_names[0]);
        self.run
            .state
            .store
            .make_room(&mut self.run.state.frames, 1, base + function.span);
        self.state.frames.push(frame);
        base
    }

    fn push_frames(
        &mut self,
        _: usize,
        frame: NativeFrame<'_>,
        standing: Standing,
        context: &Context,
    ) -> usize {
        let base = base_of(frame, context);
        rebuild(self, frame, base, standing, context);
        base
    }

    fn replace_frame(&mut self, frame: NativeFrame<'_>, standing: Standing, context: &Context) {
        let result = self.state.frames.pop().expect("a frame is waiting").result;
        rebuild(self, frame, result as usize, standing, context);
    }

    fn flatten(
        &mut self,
        waiting: usize,
        innermost: Option<NativeFrame<'_>>,
        omitted: usize,
        context: &Context,
    ) {
        debug_assert_eq!(omitted, 0, "this set has no steps");
        flatten(self, waiting, innermost, context);
    }
}
