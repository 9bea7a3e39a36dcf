//! The context of compiled code, as the runtime sees it.

use std::any::Any;

use crate::runtime::error::RunError;
use crate::vm::mini::exec::script::{Flow, Run};
use crate::vm::mini::jit::lower::Context;

/// How many instructions run between two looks at the signal.
const SLICE: i64 = 1 << 18;

/// The most fuel that compiled code is given. It leaves room to add costs without overflow.
pub(super) const MAX_FUEL: i64 = 1 << 62;

/// One stay in compiled code, from the interpreter's call until that returns. `T` is the rest of the driver, which the
/// helpers have no use for.
#[repr(C)]
pub(super) struct Native<'r, 'a, 'c, T = ()> {
    pub context: Context,
    pub run: &'r mut Run<'a, 'c>,
    /// The epoch that the code was bound in.
    pub epoch: u64,
    /// The fuel when compiled code last got control.
    pub given: i64,
    /// How the stay has ended, once all its frames are the interpreter's. Compiled code then only returns.
    pub outcome: Option<Result<Flow, RunError>>,
    /// A host's panic, which must not cross compiled code.
    pub panic: Option<Box<dyn Any + Send>>,
    pub rest: T,
}

impl<T> Native<'_, '_, '_, T> {
    /// Comes when the runtime gets control. Gives the instructions that compiled code has run.
    #[inline]
    pub fn take_control(&mut self) -> u64 {
        debug_assert!((0..=self.given).contains(&self.context.fuel));
        let used = (self.given - self.context.fuel) as u64;
        self.given = self.context.fuel;
        if self.run.cx.metered {
            self.run.cx.fuel -= used;
        }
        used
    }

    /// Comes before compiled code gets control.
    #[inline]
    pub fn give_control(&mut self) {
        let (cx, state) = (&self.run.cx, &self.run.state);
        if cx.metered {
            self.given = cx.fuel.min(MAX_FUEL as u64) as i64;
        }
        let routines = state.linked.routine_table();
        (self.context.routines, self.context.routine_count) =
            (routines.as_ptr().cast(), routines.len());
        self.context.fuel = self.given;
        self.context.poll_floor = (self.given - SLICE).max(0);
        self.context.collect_floor = self.context.poll_floor;
        self.context.return_floor = if self.may_go_on() { 0 } else { i64::MAX };
        self.note_allocation();
    }

    /// Whether compiled code is still valid, is not to stop, and has not taken more memory than the limit allows.
    #[inline]
    pub fn may_go_on(&self) -> bool {
        let state = &self.run.state;
        self.outcome.is_none()
            && !self.run.cx.signal.is_raised()
            && self.epoch == state.linked.watchers.pins.epoch()
            && state.store.heap.room() > 0
    }

    /// Has the next poll collect, if that is due.
    #[inline(always)]
    pub fn note_allocation(&mut self) {
        if self.run.state.store.heap.is_due() {
            self.context.collect_floor = i64::MAX;
        }
    }
}
