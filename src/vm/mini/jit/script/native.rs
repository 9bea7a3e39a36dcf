//! Entering compiled code, and the functions that it calls.
//!
//! Compiled code always counts fuel. A run that is not metered gets it in slices, since running out is
//! also what polls for an interrupt.

#![allow(unsafe_code)]

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::jit::Region;
use crate::runtime::error::RunError;
use crate::runtime::heap::{Collection, Gc};
use crate::vm::mini::code::script::{Kind, Op};
use crate::vm::mini::exec::script::{Flow, Position, Routine, Run, Site};
use crate::vm::mini::interp::script::{Cursor, Stop};
use crate::vm::mini::value::{Link, Value};

/// How many instructions run between two polls of the signal.
const SLICE: u64 = 1 << 20;

/// Why compiled code leaves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reason {
    /// The next `Op`, of this function or another, is not compiled.
    NotCompiled,
    Poll,
    /// The script has halted, paused or failed.
    Stopped,
}

impl Reason {
    pub const ALL: [Self; 3] = [Self::NotCompiled, Self::Poll, Self::Stopped];

    pub fn describe(self) -> &'static str {
        match self {
            Self::NotCompiled => "code that is not compiled",
            Self::Poll => "fuel or interrupt check",
            Self::Stopped => "the end, a pause or an error",
        }
    }
}

/// What a helper tells compiled code to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u64)]
pub(super) enum Then {
    /// Go on with the next `Op`.
    Next,
    /// Take the `Op`'s jump.
    Jump,
    /// Go to [`Native::code`].
    Transfer,
    Leave,
}

/// Runs one `Op` of the running frame. It gets the fuel that is left once the `Op` is paid for.
pub(super) type Helper = extern "C" fn(&mut Native<'_, '_, '_>, &Op, i64) -> Then;

/// What compiled code and its helpers share.
#[repr(C)]
pub(super) struct Native<'r, 'a, 'c> {
    /// Where to go on: the address of a region's code, and the index of an `Op` in its function.
    pub code: usize,
    pub op_index: usize,
    pub fuel: i64,
    /// The running frame, and its routine's caches.
    pub cursor: Cursor,
    pub sites: *const Site,
    pub links: *const Link,
    pub globals: Value,
    /// The profiler's word. Only code that was compiled for profiling uses it, and then there is one.
    pub sampled: *mut usize,

    run: &'r mut Run<'a, 'c>,
    /// The `Op` that compiled code left at or after.
    last: (Gc<Routine>, Position),
    reason: Reason,
    outcome: Result<Flow, RunError>,
    /// A host's panic, which must not cross compiled code.
    panic: Option<Box<dyn Any + Send>>,
}

/// How a stay in compiled code ended.
pub(super) struct Stay {
    pub routine: Gc<Routine>,
    pub op_index: usize,
    pub reason: Reason,
    pub outcome: Result<Flow, RunError>,
}

/// Runs compiled code from the running frame's position, which must have some. `region` may be any of
/// the program's, since they all start with the same stub.
pub(super) fn enter(region: &Region, run: &mut Run<'_, '_>) -> Stay {
    let fuel = if run.cx.metered {
        run.cx.fuel.min(SLICE)
    } else {
        SLICE
    } as i64;
    let mut native = Native {
        code: 0,
        op_index: 0,
        fuel,
        // SAFETY: see below.
        cursor: unsafe { Cursor::new(run) },
        sites: std::ptr::null(),
        links: std::ptr::null(),
        globals: run.globals.into(),
        sampled: run
            .state
            .sampler
            .as_ref()
            .map_or(std::ptr::null_mut(), |it| it.address()),
        last: (run.frame().routine, run.frame().position),
        run,
        reason: Reason::Stopped,
        outcome: Ok(Flow::Next),
        panic: None,
    };
    assert_eq!(native.run.cx.config.profile, !native.sampled.is_null());
    assert!(native.aim(), "the position is compiled");
    // SAFETY: the stub was built with this signature, and the program keeps all its regions mapped. `aim`
    // sets the pointers for the frame whose code runs, and is called again whenever that frame changes or
    // the stack may have moved. The code touches only the registers and caches that its `Op`s name.
    unsafe {
        let stub: extern "C" fn(*mut Native<'_, '_, '_>) = std::mem::transmute(region.entry());
        stub(&raw mut native);
    }
    debug_assert!((0..=fuel).contains(&native.fuel));
    if native.run.cx.metered {
        native.run.cx.fuel -= (fuel - native.fuel) as u64;
    }
    if let Some(payload) = native.panic {
        resume_unwind(payload);
    }
    let (routine, position) = native.last;
    Stay {
        routine,
        op_index: routine.op_index(position),
        reason: native.reason,
        outcome: native.outcome,
    }
}

impl Native<'_, '_, '_> {
    /// Sets the fields that say where to go on, if the cursor's position is compiled.
    #[inline(always)]
    fn aim(&mut self) -> bool {
        let routine = self.cursor.routine();
        self.op_index = routine.op_index(self.cursor.position());
        self.code = routine.native_code(self.op_index);
        self.sites = routine.sites.as_ptr();
        self.links = routine.links.as_ptr();
        self.code != 0
    }

    fn leave(&mut self, reason: Reason) -> Then {
        self.reason = reason;
        Then::Leave
    }

    /// Goes on from the cursor, which the `Op` at `last` has left there. Steps through the instructions that
    /// lie inside an `Op`, and if `is_due` first through any one.
    #[cold]
    #[inline(never)]
    fn step_on(&mut self, last: (Gc<Routine>, Position), mut is_due: bool) -> Then {
        self.last = last;
        self.run.move_to(self.cursor.position());
        while std::mem::take(&mut is_due)
            || self
                .run
                .frame()
                .routine
                .is_inside_op(self.run.frame().position)
        {
            if self.fuel == 0 || self.run.cx.signal.is_raised() {
                return self.leave(Reason::Poll);
            }
            if self.run.state.store.heap.is_due() {
                self.run.state.collect(Collection::Due);
            }
            let outcome = self.run.step();
            self.fuel -= i64::from(outcome.is_ok());
            if !matches!(outcome, Ok(Flow::Next | Flow::Site)) {
                self.outcome = outcome;
                return self.leave(Reason::Stopped);
            }
        }
        // SAFETY: the handlers and compiled code keep to the cursor's rules.
        self.cursor = unsafe { Cursor::new(self.run) };
        if self.aim() {
            Then::Transfer
        } else {
            self.leave(Reason::NotCompiled)
        }
    }

    /// `is_expected` tells the optimiser which kind of `Op` this copy of the function is for.
    #[inline(always)]
    fn run_op(&mut self, op: &Op, fuel: i64, is_expected: impl Fn(&Kind) -> bool) -> Then {
        // SAFETY: compiled code passes the `Op`s of the function that it was entered for.
        let mut cursor = unsafe { self.cursor.moved_to(op) };
        let last = (cursor.routine(), cursor.position());
        let (outcome, has_switched) = match fuel >= 0 && is_expected(&op.kind) {
            true => self.run.interpret_one(&mut cursor, &op.kind),
            false => (Err(Stop::Step), false),
        };
        if outcome == Err(Stop::Step) {
            (self.cursor, self.fuel) = (cursor, fuel + i64::from(op.cost));
            self.step_on(last, true)
        } else if outcome == Err(Stop::Site) && self.run.cx.signal.is_raised() {
            // A call takes time by the size of its frame, so fuel alone would poll too seldom.
            (self.cursor, self.fuel) = (cursor, fuel);
            self.step_on(last, true)
        } else if has_switched {
            (self.cursor, self.fuel) = (cursor, fuel);
            if self.aim() {
                Then::Transfer
            } else {
                self.step_on(last, false)
            }
        } else if cursor.position() == Position::of(std::ptr::from_ref(op).wrapping_add(1)) {
            Then::Next
        } else {
            Then::Jump
        }
    }

    #[inline(always)]
    fn guarded(&mut self, work: impl FnOnce(&mut Self) -> Then) -> Then {
        catch_unwind(AssertUnwindSafe(|| work(self))).unwrap_or_else(|payload| {
            self.panic = Some(payload);
            Then::Leave
        })
    }
}

/// The helper for an `Op`. The frequent kinds have one each, in which the choice of a handler is folded away.
pub(super) fn helper_for(kind: &Kind) -> Helper {
    macro_rules! helper {
        ($pattern:pat) => {{
            extern "C" fn helper(native: &mut Native<'_, '_, '_>, op: &Op, fuel: i64) -> Then {
                native.guarded(|native| native.run_op(op, fuel, |kind| matches!(kind, $pattern)))
            }
            helper as Helper
        }};
    }
    macro_rules! choose {
        ($($name:ident)*) => {
            match kind {
                $(Kind::$name { .. } => helper!(Kind::$name { .. }),)*
                _ => helper!(_),
            }
        };
    }
    choose!(Call CallGlobal CallField CallSuper Return ReturnK Field SetField Enclosing Index New Record List
 Test TestNot And Or Not Isa Eq EqK Next)
}

/// A helper for going on at `op`, which lies outside the region.
pub(super) extern "C" fn go_to(native: &mut Native<'_, '_, '_>, op: &Op, fuel: i64) -> Then {
    native.guarded(|native| {
        native.fuel = fuel;
        // SAFETY: compiled code passes the `Op`s of the function that it was entered for.
        native.cursor = unsafe { native.cursor.moved_to(op) };
        native.step_on((native.cursor.routine(), Position::of(op)), false)
    })
}
