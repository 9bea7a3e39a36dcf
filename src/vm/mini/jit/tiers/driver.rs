//! The loop that passes control between the tiers, and the border with native code.
//!
//! When the interpreter enters compiled code, its frame *waits* at its border. Compiled code calls back into this loop
//! for a function that has no code, for an instruction that it leaves to `step`, and to finish a call in which it has
//! deoptimised. It is then *suspended*, and goes on when that is done. Only a pause, an error, the end of an epoch, a
//! full native stack or, in the base set, a collection *flattens* it: all its frames become the interpreter's, and it returns.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::compiler::{Compiler, Entrance};
use super::frames::{NativeFrame, Standing};
use super::helpers;
use super::native::{MAX_FUEL, Native};
use super::policy::{Policy, Tiering};
use super::runner::{NativeCall, Outcome, Runner};
use crate::runtime::config::Tier;
use crate::runtime::heap::Collection;
use crate::vm::mini::exec::{Flow, NativeEntry};
use crate::vm::mini::jit::lower::{Code, Context, FrameHeader, Runtime};
use crate::vm::mini::value::Value;

/// How much of the host's stack compiled code may take, with the interpreters that it calls.
const NATIVE_STACK_BYTES: usize = 64 << 10;

/// Nor with less memory left than this, since it cannot fail for a lack of it.
const MIN_ROOM: usize = 16 << 10;

/// What the driver has besides the run.
pub(crate) struct Tiers<'t, R: Runner> {
    tiering: &'t mut Tiering,
    compiler: &'t Compiler<R::Assumptions>,
    stack_limit: usize,
}

/// One run of compiled code, from the interpreter's call until that returns. Beside the [`Native`] context it has the tiers,
/// and the index of the interpreter's frame that waits for the result.
pub(crate) type Stay<'r, 't, R> = Native<'r, R, (&'r mut Tiers<'t, R>, usize)>;

/// The address of the [`Code`] that a function has until it is compiled.
pub(crate) fn stand_in<R: Runner>() -> usize {
    enter_slowly::<R> as *const () as usize
}

fn runtime<R: Runner>() -> Runtime {
    Runtime {
        callable: R::CALLABLE,
        entry_offset: R::ENTRY_OFFSET,
        enter_slowly: stand_in::<R>(),
        step: R::step_address(),
        leave: leave::<R> as *const () as usize,
        leave_after_call: leave_after_call::<R> as *const () as usize,
        poll: poll::<R> as *const () as usize,
        allocate: helpers::allocate::<R> as *const () as usize,
        remember: helpers::remember::<R> as *const () as usize,
        push: helpers::push::<R> as *const () as usize,
        add_key: helpers::add_key::<R> as *const () as usize,
        find_number: helpers::find_number::<R> as *const () as usize,
        find_string: helpers::find_string::<R> as *const () as usize,
        modulo: helpers::modulo::<R> as *const () as usize,
    }
}

#[inline(always)]
fn stack_pointer() -> usize {
    let here = 0u8;
    std::ptr::from_ref(std::hint::black_box(&here)).addr()
}

impl Tiering {
    /// Runs the tiers in turn, until the script halts, pauses or fails.
    pub fn drive<R: Runner>(
        &mut self,
        compiler: &Compiler<R::Assumptions>,
        run: &mut R,
    ) -> Outcome {
        let mut tiers = Tiers {
            tiering: self,
            compiler,
            stack_limit: stack_pointer().saturating_sub(NATIVE_STACK_BYTES),
        };
        tiers.drive(run, 0, Flow::Site)
    }
}

impl<R: Runner> Tiers<'_, R> {
    fn policy<'p>(&'p mut self, run: &'p mut R) -> Policy<'p, R> {
        Policy {
            tiering: self.tiering,
            compiler: self.compiler,
            run,
            runtime: runtime::<R>,
        }
    }

    /// Goes on from `flow`. If `floor` is not zero, compiled code is suspended, and this gives `Flow::Next` once only
    /// that many frames are left.
    pub fn drive(&mut self, run: &mut R, floor: usize, mut flow: Flow) -> Outcome {
        loop {
            match flow {
                Flow::Pause(_) | Flow::Halt => return Ok(flow),
                Flow::NeedsFrames if floor > 0 => return Ok(flow),
                _ if run.frame_count() == floor => return Ok(Flow::Next),
                _ if let Some(stopped) = run.hindrance() => return Ok(stopped),
                Flow::Next | Flow::Site | Flow::NeedsFrames => {}
            }
            if self.tiering.epoch != run.epoch() {
                self.policy(run).unbind_all();
            }
            if flow == Flow::Site
                && let Some(outcome) = self.visit(run, false)
            {
                flow = outcome?;
                continue;
            }
            flow = self.interpret(run, floor)?;
        }
    }

    fn interpret(&mut self, run: &mut R, floor: usize) -> Outcome {
        if self.tiering.window > 0 {
            self.tiering.window -= 1;
            return run.observe(&mut self.tiering.profile);
        }
        run.interpret(floor)
    }

    /// Counts a visit to the running frame's entrance, and runs compiled code from there if it can.
    #[inline]
    fn visit(&mut self, run: &mut R, is_call: bool) -> Option<Outcome> {
        let entrance = run.count_visit(is_call)?;
        if self.tiering.bound(entrance).is_none() && !self.policy(run).count_visits(entrance) {
            return None;
        }
        self.enter(run, entrance)
    }

    /// `None` if there is too little fuel, memory or depth left to start.
    fn enter(&mut self, run: &mut R, entrance: Entrance) -> Option<Outcome> {
        let (bound, waiting) = (self.tiering.bound(entrance)?, run.frame_count() - 1);
        let (sites, region) = (&bound.version.sites, &bound.version.region);
        let (epoch, room) = (self.tiering.epoch, run.frame_limit() - waiting);
        let can_start = room >= sites.room_needed
            && run.fuel().is_none_or(|fuel| fuel >= sites.fuel_needed)
            && run.store().heap.room() >= MIN_ROOM.min(run.config().max_memory / 8).max(1)
            && epoch == run.epoch();
        if !can_start {
            return None;
        }
        if stack_pointer()
            < self.stack_limit + region.frame_bytes() + size_of::<Stay<'_, '_, R>>() + 1024
        {
            return run.is_suspended().then_some(Ok(Flow::NeedsFrames));
        }
        let mut context = Context::new(run.heap(), self.stack_limit);
        let NativeCall {
            function,
            count,
            receiver,
        } = run.hand_over(entrance, sites, &mut context)?;
        region.count_entry();
        // SAFETY: the region's first function was lowered with this signature.
        let code: Code = unsafe { std::mem::transmute(region.entry()) };
        let entry = NativeEntry {
            code: Cell::new(0),
            table: Cell::new(bound.table.as_ptr().expose_provenance()),
            function,
            most_arguments: [0; 2],
        };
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
        if run.config().tier != Tier::Jit {
            let (instructions, frames) = (self.tiering.work - work, run.frame_count() - waiting);
            run.set_countdown(
                entrance,
                self.tiering.count_stay(entrance, instructions, frames),
            );
        }
        Some(outcome.unwrap_or_else(|| run.leave(value)))
    }
}

impl<R: Runner> Stay<'_, '_, R> {
    fn count_work(&mut self) {
        self.rest.0.tiering.work += self.take_control();
    }

    /// Does the runtime's part of a call from compiled code, and gives what that is to get.
    #[inline(always)]
    pub fn serve(&mut self, work: impl FnOnce(&mut Self) -> Value) -> Value {
        if self.outcome.is_some() {
            return Value::NULL;
        }
        self.count_work();
        let value = catch_unwind(AssertUnwindSafe(|| work(self))).unwrap_or_else(|payload| {
            while self.run.is_suspended() {
                self.run.resume(0);
            }
            self.abandon(payload);
            Value::NULL
        });
        self.give_control();
        value
    }

    /// Does `work` with compiled code suspended at `caller`. The depth limit allows `room` frames above the waiting one.
    #[inline(always)]
    pub fn suspending(
        &mut self,
        caller: Option<NativeFrame<'_>>,
        room: usize,
        work: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        let hidden = (self.run.config().max_depth - room) as isize - (self.rest.1 + 1) as isize;
        let before = self.run.suspend(caller, hidden);
        let outcome = work(self);
        self.run.resume(before);
        outcome
    }

    /// If the frames above the waiting one have returned, gives their `result` from the stack. Otherwise it flattens.
    #[inline(always)]
    fn finish_call(
        &mut self,
        caller: Option<NativeFrame<'_>>,
        result: usize,
        outcome: Outcome,
    ) -> Value {
        if let Ok(Flow::Next) = outcome {
            return self.run.store().stack[result];
        }
        self.flatten(caller, 0, outcome)
    }

    #[cold]
    pub fn flatten(
        &mut self,
        innermost: Option<NativeFrame<'_>>,
        omitted: usize,
        outcome: Outcome,
    ) -> Value {
        if let Some(frame) = innermost {
            frame.version().region.count_exit(frame.site_index());
        }
        self.run
            .flatten(self.rest.1, innermost, omitted, &self.context);
        self.outcome = Some(outcome);
        Value::NULL
    }

    /// Has the interpreter go on with a compiled function's frames.
    fn deoptimise(&mut self, frame: NativeFrame<'_>, standing: Standing) -> Value {
        frame.version().region.count_exit(frame.site_index());
        let waiting = self.rest.1;
        if frame.caller().is_none() {
            self.run.replace_frame(frame, standing, &self.context);
            self.outcome = Some(Ok(Flow::Next));
            self.learn(frame);
            return Value::NULL;
        }
        let result = self
            .run
            .push_frames(waiting, frame, standing, &self.context);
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
        self.finish_call(frame.caller(), result, outcome)
    }

    /// Tells the policy of a deoptimisation. The frame's table may be gone afterwards.
    fn learn(&mut self, frame: NativeFrame<'_>) {
        let (version, site) = (frame.version(), frame.site_index());
        // A helper also refuses when the script is to pause.
        let is_pausing = self.run.signal().is_raised() || self.run.store().pending.is_some();
        if version.sites.all[site].reason.is_failure() && !is_pausing {
            let mut policy = self.rest.0.policy(self.run);
            policy.count_failure(version, site);
            if policy.tiering.has_stale_code() {
                policy.replace_stale_code();
            }
        }
    }
}

/// A [`Code`] for a function that has none of its own, or whose own cannot start. It goes by way of the interpreter.
extern "C" fn enter_slowly<R: Runner>(
    stay: &mut Stay<'_, '_, R>,
    entry: &NativeEntry,
    header: *const FrameHeader,
    room: usize,
    count: usize,
    receiver: u64,
) -> Value {
    let mut call = NativeCall {
        function: entry.function,
        count,
        receiver,
    };
    if stay.run.complete_call(&mut call, &mut stay.context) && stay.may_go_on() {
        stay.note_allocation();
        // SAFETY: this is the call that compiled code has just made, but for what has been completed.
        return unsafe {
            let code: Code =
                std::mem::transmute(std::ptr::with_exposed_provenance::<u8>(entry.code.get()));
            code(
                (&raw mut *stay).cast(),
                entry,
                header,
                room,
                call.count,
                receiver,
            )
        };
    }
    // SAFETY: compiled code passes its own frame, which it has made ready for the call, or passes on that of its caller.
    let caller = unsafe { NativeFrame::new(header) };
    interpret_call(stay, caller, room, call)
}

#[inline(never)]
fn interpret_call<R: Runner>(
    stay: &mut Stay<'_, '_, R>,
    caller: Option<NativeFrame<'_>>,
    room: usize,
    call: NativeCall,
) -> Value {
    stay.serve(|stay| {
        let (waiting, mut result) = (stay.rest.1, 0);
        let outcome = stay.suspending(caller, room, |stay| {
            result = stay.run.push_call(waiting, call, &stay.context);
            let (tiers, run) = (&mut *stay.rest.0, &mut *stay.run);
            let is_ready = run.hindrance().is_none() && caller.is_some();
            let flow = is_ready
                .then(|| tiers.visit(run, true))
                .flatten()
                .unwrap_or(Ok(Flow::Next))?;
            tiers.drive(run, waiting + 1, flow)
        });
        stay.finish_call(caller, result, outcome)
    })
}

extern "C" fn leave<R: Runner>(stay: &mut Stay<'_, '_, R>, frame: NativeFrame<'_>) -> Value {
    stay.serve(|stay| stay.deoptimise(frame, Standing::Before))
}

extern "C" fn leave_after_call<R: Runner>(
    stay: &mut Stay<'_, '_, R>,
    frame: NativeFrame<'_>,
    value: Value,
) -> Value {
    stay.serve(|stay| stay.deoptimise(frame, Standing::After(value)))
}

extern "C" fn poll<R: Runner>(stay: &mut Stay<'_, '_, R>, frame: NativeFrame<'_>) -> usize {
    let fuel = stay.context.fuel;
    let is_due = frame.site().collects && stay.run.store().heap.is_due();
    if is_due && !R::TRACES_NATIVE_FRAMES {
        return 0;
    }
    stay.serve(|stay| {
        if is_due && stay.may_go_on() {
            _ = stay.suspending(Some(frame), frame.room(), |stay| {
                stay.run.collect(Collection::Due);
                Ok(Flow::Next)
            });
        }
        Value::NULL
    });
    // The code keeps its own count, so it cannot take more fuel here.
    let has_fuel = stay.context.fuel == fuel && fuel as u64 >= frame.version().sites.fuel_needed;
    usize::from(has_fuel && stay.may_go_on())
}
