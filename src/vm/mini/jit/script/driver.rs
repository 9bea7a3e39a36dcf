//! The loop that passes control between the tiers, and the border with native code.
//!
//! When the interpreter enters compiled code, its frame *waits* at its border. Compiled code calls back into this loop
//! for a function that has no code, for an instruction that it leaves to `step`, and to finish a call in which it has
//! deoptimised. It is then *suspended*, and goes on when that is done. Only a pause, an error, the end of an epoch or a
//! full native stack *flattens* it: all its frames become the interpreter's, and it returns.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::compiler::{Compiler, Entrance};
use super::frames::{NativeFrame, Place, Standing, flatten, make_room};
use super::helpers;
use super::native::{MAX_FUEL, Native};
use super::observe;
use super::policy::{Policy, Tiering};
use crate::runtime::error::RunError;
use crate::runtime::heap::{Collection, Gc};
use crate::runtime::machine::Pause;
use crate::vm::mini::code::script::SelfUse;
use crate::vm::mini::exec::script::{Call, Flow, Frame, NativeEntry, Run, State, Suspended};
use crate::vm::mini::jit::lower::{Code, Context, FrameHeader, MAX_ARGUMENTS, Runtime};
use crate::vm::mini::value::{Map, Value};

/// How much of the host's stack compiled code may take, with the interpreters that it calls.
const NATIVE_STACK_BYTES: usize = 64 << 10;

/// Compiled code is not entered above this register, so that its frames always fit the stack's indexes.
const MAX_BASE: u32 = 1 << 29;

/// Nor with less memory left than this, since it cannot fail for a lack of it.
const MIN_ROOM: usize = 16 << 10;

type Outcome = Result<Flow, RunError>;

/// What the driver has besides the run.
struct Tiers<'t> {
    tiering: &'t mut Tiering,
    compiler: &'t Compiler,
    stack_limit: usize,
}

/// A stay has the index of the frame that waits for it.
type Stay<'r, 'a, 'c, 't> = Native<'r, 'a, 'c, (&'r mut Tiers<'t>, usize)>;

fn runtime() -> Runtime {
    Runtime {
        enter_slowly: enter_slowly as *const () as usize,
        leave: leave as *const () as usize,
        leave_after_call: leave_after_call as *const () as usize,
        poll: poll as *const () as usize,
        step: step as *const () as usize,
        allocate: helpers::allocate as *const () as usize,
        remember: helpers::remember as *const () as usize,
        push: helpers::push as *const () as usize,
        add_slot: helpers::add_slot as *const () as usize,
        find_number: helpers::find_number as *const () as usize,
        find_string: helpers::find_string as *const () as usize,
        modulo: helpers::modulo as *const () as usize,
    }
}

#[inline(always)]
fn stack_pointer() -> usize {
    let here = 0u8;
    std::ptr::from_ref(std::hint::black_box(&here)).addr()
}

impl Tiering {
    pub fn new(state: &mut State) -> Self {
        Self::with_stand_in(state, runtime().enter_slowly)
    }

    /// Runs the tiers in turn, until the script halts, pauses or fails.
    pub fn drive(&mut self, compiler: &Compiler, run: &mut Run<'_, '_>) -> Outcome {
        let mut tiers = Tiers {
            tiering: self,
            compiler,
            stack_limit: stack_pointer().saturating_sub(NATIVE_STACK_BYTES),
        };
        tiers.drive(run, 0, Flow::Site)
    }
}

impl Tiers<'_> {
    fn policy<'p, 'a, 'c>(&'p mut self, run: &'p mut Run<'a, 'c>) -> Policy<'p, 'a, 'c> {
        Policy {
            tiering: self.tiering,
            compiler: self.compiler,
            run,
            runtime,
        }
    }

    /// Goes on from `flow`. If `floor` is not zero, compiled code is suspended, and this gives `Flow::Next` once only
    /// that many frames are left.
    fn drive(&mut self, run: &mut Run<'_, '_>, floor: usize, mut flow: Flow) -> Outcome {
        loop {
            match flow {
                Flow::Pause(_) | Flow::Halt => return Ok(flow),
                Flow::NeedsFrames if floor > 0 => return Ok(flow),
                _ if run.state.frames.len() == floor => return Ok(Flow::Next),
                _ if run.is_interrupted() => return Ok(Flow::Pause(Pause::Interrupt)),
                Flow::Next | Flow::Site | Flow::NeedsFrames => {}
            }
            if self.tiering.epoch != run.state.linked.watchers.pins.epoch() {
                self.policy(run).unbind_all();
            }
            if flow == Flow::Site
                && let Some(entrance) = entrance_of(run.frame())
                && let Some(outcome) = self.visit(run, entrance)
            {
                flow = outcome?;
                continue;
            }
            flow = self.interpret(run, floor)?;
        }
    }

    fn interpret(&mut self, run: &mut Run<'_, '_>, floor: usize) -> Outcome {
        if self.tiering.window > 0 {
            self.tiering.window -= 1;
            return observe::step(&mut self.tiering.profile, run);
        }
        run.interpret(floor)
    }

    /// Counts a visit to the running frame's entrance, and runs compiled code from there if it can.
    #[inline]
    fn visit(&mut self, run: &mut Run<'_, '_>, entrance: Entrance) -> Option<Outcome> {
        let routine = run.frame().routine;
        let countdown = &routine.countdowns[usize::from(entrance.index)];
        if let Some(less) = countdown.get().checked_sub(1) {
            countdown.set(less);
            return None;
        }
        if self.tiering.bound(entrance).is_none() && !self.policy(run).count_visits(entrance) {
            return None;
        }
        self.enter(run, entrance, countdown)
    }

    /// `None` if there is too little fuel, memory or depth left to start.
    fn enter(
        &mut self,
        run: &mut Run<'_, '_>,
        entrance: Entrance,
        countdown: &Cell<u32>,
    ) -> Option<Outcome> {
        let (bound, frame, waiting) = (
            self.tiering.bound(entrance)?,
            *run.frame(),
            run.state.frames.len() - 1,
        );
        let (sites, region) = (&bound.version.sites, &bound.version.region);
        let (epoch, room) = (
            self.tiering.epoch,
            run.state.frame_limit(run.cx.config.max_depth) - waiting,
        );
        let can_start = room >= sites.room_needed
            && (!run.cx.metered || run.cx.fuel >= sites.fuel_needed)
            && frame.base < MAX_BASE
            && run.state.store.heap.room() >= MIN_ROOM.min(run.cx.config.max_memory / 8).max(1)
            && epoch == run.state.linked.watchers.pins.epoch();
        if !can_start {
            return None;
        }
        if stack_pointer()
            < self.stack_limit + region.frame_bytes() + size_of::<Stay<'_, '_, '_, '_>>() + 1024
        {
            return (!run.state.suspended.is_empty()).then_some(Ok(Flow::NeedsFrames));
        }
        region.count_entry();
        // SAFETY: the region's first function was lowered with this signature.
        let code: Code = unsafe { std::mem::transmute(region.entry()) };
        let entry = NativeEntry {
            code: Cell::new(0),
            table: Cell::new(bound.table.as_ptr().expose_provenance()),
            ..frame.routine.native
        };

        let mut context = new_context(run, &frame, self.stack_limit);
        let registers = &run.state.store.stack[frame.base as usize..];
        let (count, receiver) = match entrance.index {
            0 => pass_arguments(&frame, registers, &mut context),
            _ => (0, registers.as_ptr().expose_provenance() as u64),
        };
        run.move_to(frame.routine.border());
        let work = self.tiering.work;
        let mut stay = Native {
            context,
            run,
            epoch,
            given: MAX_FUEL,
            outcome: None,
            panic: None,
            rest: (&mut *self, waiting),
        };
        stay.give_control();
        // The driver has just looked, and the code must not hand the call back.
        stay.context.collect_floor = stay.context.poll_floor;
        // SAFETY: the table is bound in this epoch, and the program keeps the region mapped. The code reads the
        // registers, or takes its arguments from the context, before it calls anything.
        let value = unsafe {
            code(
                (&raw mut stay).cast(),
                &entry,
                std::ptr::null(),
                room,
                count,
                receiver,
            )
        };
        if let Some(payload) = stay.panic.take() {
            resume_unwind(payload);
        }
        stay.count_work();
        let outcome = stay.outcome;
        countdown.set(self.tiering.count_stay(entrance, self.tiering.work - work));
        Some(outcome.unwrap_or_else(|| run.leave(value)))
    }
}

/// The entrance that a frame stands at, if it stands at one.
#[inline]
fn entrance_of(frame: &Frame) -> Option<Entrance> {
    let index = frame.routine.op(frame.position).countdown;
    let function = frame.routine.native.function;
    (index > 0 || frame.position == frame.routine.entry).then_some(Entrance { function, index })
}

#[inline]
fn new_context(run: &mut Run<'_, '_>, frame: &Frame, stack_limit: usize) -> Context {
    Context {
        fuel: 0,
        poll_floor: 0,
        collect_floor: 0,
        return_floor: 0,
        stack_limit,
        heap: &raw mut run.state.store.heap,
        routines: std::ptr::null(),
        routine_count: 0,
        sampled: run
            .state
            .sampler
            .as_ref()
            .map_or(std::ptr::null_mut(), |it| it.address()),
        result: 0,
        second: Value::NULL,
        outer: frame.outer.address(),
        parent: Value::ABSENT,
        arguments: [Value::NULL; MAX_ARGUMENTS],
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

impl Stay<'_, '_, '_, '_> {
    fn count_work(&mut self) {
        self.rest.0.tiering.work += self.take_control();
    }

    /// Does the runtime's part of a call from compiled code, and gives what that is to get.
    #[inline(always)]
    fn serve(&mut self, work: impl FnOnce(&mut Self) -> Value) -> Value {
        if self.outcome.is_some() {
            return Value::NULL;
        }
        self.count_work();
        let value = catch_unwind(AssertUnwindSafe(|| work(self))).unwrap_or_else(|payload| {
            self.run.state.suspended.clear();
            (self.panic, self.outcome) = (Some(payload), Some(Ok(Flow::Halt)));
            Value::NULL
        });
        self.give_control();
        value
    }

    /// Where the frame goes that compiled code has the interpreter run.
    fn place(&self) -> Place {
        let base = self.run.state.frames[self.rest.1].base;
        Place { base, result: base }
    }

    /// Does `work` with compiled code suspended at `caller`. The depth limit allows `room` frames above the waiting one.
    #[inline(always)]
    fn suspending(
        &mut self,
        caller: Option<NativeFrame<'_>>,
        room: usize,
        work: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        let (max_depth, state) = (self.run.cx.config.max_depth, &mut *self.run.state);
        let hidden = (max_depth - room) as isize - (self.rest.1 + 1) as isize;
        let before = std::mem::replace(&mut state.hidden_frames, hidden);
        state.frame_room = state.frames.capacity().min(state.frame_limit(max_depth));
        state.suspended.push(Suspended {
            frame: caller.map_or(0, NativeFrame::address),
            trace: NativeFrame::trace,
        });
        let outcome = work(self);
        let state = &mut *self.run.state;
        state.suspended.pop();
        state.hidden_frames = before;
        state.frame_room = state.frames.capacity().min(state.frame_limit(max_depth));
        outcome
    }

    /// Gives the result of the frames above the waiting one if they have returned, and otherwise flattens.
    #[inline(always)]
    fn finish_call(&mut self, caller: Option<NativeFrame<'_>>, outcome: Outcome) -> Value {
        if let Ok(Flow::Next) = outcome {
            return self.run.state.store.stack[self.place().result as usize];
        }
        self.flatten(caller, 0, outcome)
    }

    #[cold]
    fn flatten(
        &mut self,
        innermost: Option<NativeFrame<'_>>,
        omitted: usize,
        outcome: Outcome,
    ) -> Value {
        if let Some(frame) = innermost {
            frame.version().region.count_exit(frame.site_index());
        }
        flatten(self.run, self.rest.1, innermost, omitted);
        self.outcome = Some(outcome);
        Value::NULL
    }

    /// Has the interpreter go on with a compiled function's frames.
    fn deoptimise(&mut self, frame: NativeFrame<'_>, standing: Standing) -> Value {
        frame.version().region.count_exit(frame.site_index());
        let (waiting, place) = (self.rest.1, self.place());
        if frame.caller().is_none() {
            let Frame { base, result, .. } =
                self.run.state.frames.pop().expect("a frame is waiting");
            frame.rebuild(self.run, Place { base, result }, 0, standing);
            self.outcome = Some(Ok(Flow::Next));
            self.learn(frame);
            return Value::NULL;
        }
        frame.rebuild(self.run, place, 0, standing);
        let is_valid = self.may_go_on();
        let outcome = self.suspending(frame.caller(), frame.room(), |this| {
            this.learn(frame);
            this.rest.0.drive(
                this.run,
                waiting + 1,
                if is_valid {
                    Flow::Next
                } else {
                    Flow::NeedsFrames
                },
            )
        });
        self.finish_call(frame.caller(), outcome)
    }

    /// Tells the policy of a deoptimisation. The frame's table may be gone afterwards.
    fn learn(&mut self, frame: NativeFrame<'_>) {
        let (version, site) = (frame.version(), frame.site_index());
        if version.sites.all[site].reason.is_failure() && !self.run.cx.signal.is_raised() {
            let mut policy = self.rest.0.policy(self.run);
            policy.count_failure(version, site);
            if policy.tiering.has_stale_code() {
                policy.replace_stale_code();
            }
        }
    }
}

/// A [`Code`] for a function that has none of its own, or whose own cannot start. It goes by way of the interpreter.
extern "C" fn enter_slowly(
    stay: &mut Stay<'_, '_, '_, '_>,
    entry: &NativeEntry,
    caller: *const FrameHeader,
    room: usize,
    count: usize,
    receiver: Value,
) -> Value {
    // SAFETY: compiled code passes its own frame, which it has made ready for the call, or passes on that of its caller.
    let caller = unsafe { NativeFrame::new(caller) };
    stay.serve(|stay| {
        let (Place { base, result }, floor) = (stay.place(), stay.rest.1 + 1);
        let routine = stay
            .run
            .state
            .linked
            .known_routine(entry.function)
            .expect("an entry is a routine's");
        // SAFETY: the caller has just stored the address of a map there.
        let outer = unsafe { Gc::<Map>::from_address(stay.context.outer) };
        let call = Call {
            receiver: receiver.present(),
            parent: stay.context.parent,
            ..Call::plain(Value::NULL, base as usize, count)
        };
        make_room(stay.run, 1, (base + routine.size) as usize);
        stay.run.state.store.stack[base as usize..][..count]
            .copy_from_slice(&stay.context.arguments[..count]);
        let outcome = stay.suspending(caller, room, |stay| {
            stay.run.state.enter(routine, outer, &call, result as usize);
            let (tiers, run) = (&mut *stay.rest.0, &mut *stay.run);
            // A loop may start where the function does, and has another countdown.
            let entrance = Entrance {
                function: entry.function,
                index: 0,
            };
            let is_ready = !run.is_interrupted() && caller.is_some();
            let flow = is_ready
                .then(|| tiers.visit(run, entrance))
                .flatten()
                .unwrap_or(Ok(Flow::Next))?;
            tiers.drive(run, floor, flow)
        });
        stay.finish_call(caller, outcome)
    })
}

extern "C" fn leave(stay: &mut Stay<'_, '_, '_, '_>, frame: NativeFrame<'_>) -> Value {
    stay.serve(|stay| stay.deoptimise(frame, Standing::Before))
}

extern "C" fn leave_after_call(
    stay: &mut Stay<'_, '_, '_, '_>,
    frame: NativeFrame<'_>,
    value: Value,
) -> Value {
    stay.serve(|stay| stay.deoptimise(frame, Standing::After(value)))
}

extern "C" fn poll(stay: &mut Stay<'_, '_, '_, '_>, frame: NativeFrame<'_>) -> usize {
    let fuel = stay.context.fuel;
    stay.serve(|stay| {
        if frame.site().collects && stay.run.state.store.heap.is_due() && stay.may_go_on() {
            _ = stay.suspending(Some(frame), frame.room(), |stay| {
                stay.run.state.collect(Collection::Due);
                Ok(Flow::Next)
            });
        }
        Value::NULL
    });
    // The code keeps its own count, so it cannot take more fuel here.
    let has_fuel = stay.context.fuel == fuel && fuel as u64 >= frame.version().sites.fuel_needed;
    usize::from(has_fuel && stay.may_go_on())
}

/// Runs the instruction of a compiled function's innermost frame, and all that it calls.
extern "C" fn step(stay: &mut Stay<'_, '_, '_, '_>, frame: NativeFrame<'_>) -> Value {
    // Compiled code has counted the instruction, which pays for itself here.
    stay.context.fuel += 1;
    stay.serve(|stay| {
        let (place, index) = (stay.place(), stay.rest.1 + 1);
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
