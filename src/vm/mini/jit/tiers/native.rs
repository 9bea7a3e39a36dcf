//! The context of compiled code, as the runtime sees it.

use std::any::Any;

use super::runner::{Outcome, Runner};
use crate::vm::mini::exec::Flow;
use crate::vm::mini::jit::lower::Context;

/// How many instructions run between two looks at the signal.
const SLICE: i64 = 1 << 18;

/// The most fuel that compiled code is given. It leaves room to add costs without overflow.
pub(super) const MAX_FUEL: i64 = 1 << 62;

/// One stay in compiled code, from the interpreter's call until that returns. `T` is the rest of the driver, which the
/// helpers have no use for.
#[repr(C)]
pub(crate) struct Native<'r, R, T = ()> {
    pub context: Context,
    pub run: &'r mut R,
    /// The epoch that the code was bound in.
    pub epoch: u64,
    /// The fuel when compiled code last got control.
    pub given: i64,
    /// How the stay has ended, once all its frames are the interpreter's. Compiled code then only returns.
    pub outcome: Option<Outcome>,
    /// A host's panic, which must not cross compiled code.
    pub panic: Option<Box<dyn Any + Send>>,
    pub rest: T,
}

impl<R: Runner, T> Native<'_, R, T> {
    /// Comes when the runtime gets control. Gives the instructions that compiled code has run.
    #[inline]
    pub fn take_control(&mut self) -> u64 {
        debug_assert!((0..=self.given).contains(&self.context.fuel));
        let used = (self.given - self.context.fuel) as u64;
        self.given = self.context.fuel;
        self.run.spend(used);
        used
    }

    /// Comes before compiled code gets control.
    #[inline]
    pub fn give_control(&mut self) {
        if let Some(fuel) = self.run.fuel() {
            self.given = fuel.min(MAX_FUEL as u64) as i64;
        }
        self.run.refresh(&mut self.context);
        self.context.fuel = self.given;
        self.context.poll_floor = (self.given - SLICE).max(0);
        self.context.collect_floor = self.context.poll_floor;
        self.context.return_floor = if self.may_go_on() { 0 } else { i64::MAX };
        self.note_allocation();
    }

    /// Whether compiled code is still valid, is not to stop, and has not taken more memory than the limit allows.
    #[inline]
    pub fn may_go_on(&self) -> bool {
        self.outcome.is_none()
            && !self.run.signal().is_raised()
            && self.epoch == self.run.epoch()
            && self.run.has_stack_of(&self.context)
            && self.run.store().heap.room() > 0
    }

    /// Keeps a panic for the driver, and has all compiled functions return at once.
    #[cold]
    pub fn abandon(&mut self, panic: Box<dyn Any + Send>) {
        (self.panic, self.outcome) = (Some(panic), Some(Ok(Flow::Halt)));
        self.context.return_floor = i64::MAX;
    }

    /// Has the next poll collect, if that is due.
    #[inline(always)]
    pub fn note_allocation(&mut self) {
        if self.run.store().heap.is_due() {
            self.context.collect_floor = i64::MAX;
        }
    }
}
