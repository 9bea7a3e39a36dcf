//! The script set's side of the policy and of the border with native code.

#![allow(unsafe_code)]

use std::mem::offset_of;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::assumptions::Assumptions;
use super::frames::{Place, flatten};
use super::{build, observe};
use crate::jit::Position;
use crate::runtime::config::Config;
use crate::runtime::heap::{Gc, HEADER_SIZE};
use crate::runtime::machine::Pause;
use crate::runtime::sampler::Sampler;
use crate::runtime::signal::Signal;
use crate::vm::mini::code::script::SelfUse;
use crate::vm::mini::exec::script::{Call, Frame, Routine, Run, Suspended};
use crate::vm::mini::exec::{Flow, NativeEntry};
use crate::vm::mini::jit::build::{Built, Request};
use crate::vm::mini::jit::feedback::Profile;
use crate::vm::mini::jit::lower::{Context, Sites, TableEntry};
use crate::vm::mini::jit::ssa::Pc;
use crate::vm::mini::jit::tiers::{
    Entrance, MAX_BASE, NativeCall, NativeFrame, Outcome, Runner, Standing, Stay,
};
use crate::vm::mini::rules::Store;
use crate::vm::mini::value::{Callable, Map, Value};

impl Run<'_, '_> {
    /// Where the frame goes that compiled code has the interpreter run.
    fn place_above(&self, waiting: usize) -> Place {
        let base = self.state.frames[waiting].base;
        Place { base, result: base }
    }

    /// Also brings up to date how many frames fit. Gives how many were hidden before.
    fn hide_frames(&mut self, hidden: isize) -> isize {
        let before = std::mem::replace(&mut self.state.hidden_frames, hidden);
        self.state.frame_room = self.state.frames.capacity().min(self.frame_limit());
        before
    }
}

impl Runner for Run<'_, '_> {
    type Assumptions = Assumptions;

    const CALLABLE: Callable = Callable::Script;
    const ENTRY_OFFSET: usize = HEADER_SIZE + offset_of!(Routine, native);
    const TRACES_NATIVE_FRAMES: bool = true;

    fn step_address() -> Option<usize> {
        Some(step as *const () as usize)
    }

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

    fn sampler(&self) -> Option<Arc<Sampler>> {
        self.state.sampler.clone()
    }

    fn add_key(&mut self, map: Gc<Map>, name: Value, value: Value) -> Option<()> {
        self.set_field(map.into(), name, value).ok()
    }

    fn loops(&self, function: u32) -> &[RangeInclusive<Pc>] {
        &self.state.linked.function(function).decoded().loops
    }

    fn is_top_level(&self, function: u32) -> bool {
        self.state.linked.function(function).index == 0
    }

    fn position(&self, function: u32, pc: Pc) -> Position {
        let location = self.state.linked.function(function).location(pc);
        Position {
            function: location.function,
            module: location.module,
            pc: pc as usize,
            line: location.line,
        }
    }

    #[inline]
    fn frame_count(&self) -> usize {
        self.state.frames.len()
    }

    fn place_of_frame(&self, above: usize) -> Option<(u32, Pc)> {
        let frame = self.state.frames.iter().nth_back(above)?;
        (frame.position != frame.routine.border())
            .then(|| (frame.routine.native.function, self.state.frame_at(above).1))
    }

    #[inline]
    fn hindrance(&mut self) -> Option<Flow> {
        self.is_interrupted()
            .then_some(Flow::Pause(Pause::Interrupt))
    }

    #[inline]
    fn interpret(&mut self, floor: usize) -> Outcome {
        Run::interpret(self, floor)
    }

    fn observe(&mut self, profile: &mut Profile) -> Outcome {
        observe::step(profile, self)
    }

    #[inline]
    fn count_visit(&mut self, is_call: bool) -> Option<Entrance> {
        let Frame {
            routine, position, ..
        } = *self.frame();
        let index = if is_call {
            0
        } else {
            routine.op(position).countdown
        };
        (index > 0 || position == routine.entry).then_some(())?;
        let countdown = &routine.countdowns[usize::from(index)];
        let has_run_out = countdown.replace(countdown.get().saturating_sub(1)) == 0;
        has_run_out.then_some(Entrance {
            function: routine.native.function,
            index,
        })
    }

    #[inline]
    fn set_countdown(&mut self, entrance: Entrance, visits: u32) {
        if let Some(routine) = self.state.linked.known_routine(entrance.function) {
            routine.countdowns[usize::from(entrance.index)].set(visits);
        }
    }

    fn build(&mut self, request: &Request<'_>) -> Result<(Built, Assumptions), &'static str> {
        build::build(self, request)
    }

    fn bind(&mut self, assumptions: &Assumptions) -> Result<Box<[TableEntry]>, Option<Value>> {
        assumptions.bind(self)
    }

    #[inline]
    fn epoch(&self) -> u64 {
        self.state.linked.watchers.pins.epoch()
    }

    fn entry(&self, function: u32) -> Option<&NativeEntry> {
        Some(
            &self
                .state
                .linked
                .routine_table()
                .get(function as usize)?
                .as_ref()?
                .native,
        )
    }

    #[inline]
    fn frame_limit(&self) -> usize {
        self.state.frame_limit(self.cx.config.max_depth)
    }

    #[inline]
    fn hand_over(
        &mut self,
        entrance: Entrance,
        _: &Sites,
        context: &mut Context,
    ) -> Option<NativeCall> {
        let frame = Some(*self.frame()).filter(|it| it.base < MAX_BASE)?;
        context.outer = frame.outer.address();
        if let Some(sampler) = &self.state.sampler {
            context.sampled = sampler.address();
        }
        let registers = &self.state.store.stack[frame.base as usize..];
        let (count, receiver) = match entrance.index {
            0 => pass_arguments(&frame, registers, context),
            _ => (0, registers.as_ptr().expose_provenance() as u64),
        };
        self.move_to(frame.routine.border());
        Some(NativeCall {
            function: entrance.function,
            count,
            receiver,
        })
    }

    #[inline]
    fn refresh(&self, context: &mut Context) {
        let routines = self.state.linked.routine_table();
        (context.functions, context.function_count) = (routines.as_ptr().cast(), routines.len());
    }

    #[inline]
    fn leave(&mut self, value: Value) -> Outcome {
        Run::leave(self, value)
    }

    fn is_suspended(&self) -> bool {
        !self.state.suspended.is_empty()
    }

    #[inline]
    fn suspend(&mut self, caller: Option<NativeFrame<'_>>, hidden: isize) -> isize {
        self.state.suspended.push(Suspended {
            frame: caller.map_or(0, NativeFrame::address),
            trace: NativeFrame::trace,
        });
        self.hide_frames(hidden)
    }

    #[inline]
    fn resume(&mut self, hidden: isize) {
        self.state.suspended.pop();
        self.hide_frames(hidden);
    }

    #[inline]
    fn push_call(&mut self, waiting: usize, call: NativeCall, context: &Context) -> usize {
        let base = self.place_above(waiting).base as usize;
        let routine = self
            .state
            .linked
            .known_routine(call.function)
            .expect("an entry is a routine's");
        // SAFETY: the caller has just passed a value, and the address of a map.
        let (receiver, outer) = unsafe {
            (
                Value::from_bits(call.receiver),
                Gc::<Map>::from_address(context.outer),
            )
        };
        self.state
            .store
            .make_room(&mut self.state.frames, 1, base + routine.size as usize);
        self.hide_frames(self.state.hidden_frames);
        self.state.store.stack[base..][..call.count]
            .copy_from_slice(&context.arguments[..call.count]);
        let call = Call {
            receiver: receiver.present(),
            parent: context.parent,
            ..Call::plain(Value::NULL, base, call.count)
        };
        self.state.enter(routine, outer, &call, base);
        base
    }

    fn push_frames(
        &mut self,
        waiting: usize,
        frame: NativeFrame<'_>,
        standing: Standing,
        _: &Context,
    ) -> usize {
        let place = self.place_above(waiting);
        frame.rebuild(self, place, 0, standing);
        place.result as usize
    }

    fn replace_frame(&mut self, frame: NativeFrame<'_>, standing: Standing, _: &Context) {
        let Frame { base, result, .. } = self.state.frames.pop().expect("a frame is waiting");
        frame.rebuild(self, Place { base, result }, 0, standing);
    }

    fn flatten(
        &mut self,
        waiting: usize,
        innermost: Option<NativeFrame<'_>>,
        omitted: usize,
        _: &Context,
    ) {
        flatten(self, waiting, innermost, omitted);
    }
}

/// Passes what a frame that has just been pushed has in its registers. Gives the number of arguments, and the receiver.
#[inline]
fn pass_arguments(frame: &Frame, registers: &[Value], context: &mut Context) -> (usize, u64) {
    let routine = &frame.routine;
    let (receiver, arguments) = registers[..routine.incoming as usize]
        .split_at(usize::from(routine.self_use == SelfUse::Receiver));
    context.arguments[..arguments.len()].copy_from_slice(arguments);
    context.parent = routine
        .super_register
        .map_or(Value::ABSENT, |reg| registers[reg as usize]);
    (
        arguments.len(),
        receiver.first().unwrap_or(&Value::ABSENT).bits(),
    )
}

/// Runs the instruction of a compiled function's innermost frame, and all that it calls.
extern "C" fn step(stay: &mut Stay<'_, '_, Run<'_, '_>>, frame: NativeFrame<'_>) -> Value {
    // Compiled code has counted the instruction, which pays for itself here.
    stay.context.fuel += 1;
    stay.serve(|stay| {
        let (place, index) = (stay.run.place_above(stay.rest.1), stay.rest.1 + 1);
        frame.push_innermost(stay.run, place);
        let (routine, pc) = (stay.run.frame().routine, stay.run.frame().pc());
        let room = frame.room() - (frame.layout().frames.len() - 1);
        let outcome = stay.suspending(Some(frame), room, |stay| {
            let flow = stay.run.next_step()?;
            if stay.run.state.frames.len() == index + 1 {
                return Ok(flow);
            }
            // The frame must not go on when its callee returns.
            let resume =
                std::mem::replace(&mut stay.run.state.frames[index].position, routine.border());
            let outcome = stay.rest.0.drive(stay.run, index + 1, flow);
            stay.run.state.frames[index].position = resume;
            outcome
        });
        if !matches!(outcome, Ok(Flow::Next)) {
            return stay.flatten(Some(frame), 1, outcome);
        }
        let writes = routine.function().instr(pc).effects().writes;
        let value = if writes.is_empty() {
            Value::NULL
        } else {
            stay.run.get(writes.start)
        };
        stay.run.state.frames.pop();
        value
    })
}
