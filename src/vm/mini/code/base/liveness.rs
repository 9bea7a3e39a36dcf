//! Which registers can still be read, for the whole program at once.
//!
//! Frames overlap, and a caller may read whatever a callee left in its window, so liveness cannot stop
//! at a function's edge. Two facts are found for each instruction, backwards:
//! - `read`: registers that may be read, here or in a callee, before they are written;
//! - `kept`: registers that may reach the function's `RETURN` unwritten.
//!
//! At a function's entry they sum up a call of it. What is live is then `read`, and the part of `kept`
//! that some caller reads after the return.
//!
//! A register that a variable map shows can be read by any instruction that looks into a map. Such
//! registers are *pinned*: always live, and always kept up to date in the stack.

use super::function::Function;
use super::instr::Pc;
use super::regset::RegSet;

/// What holds before one instruction.
#[derive(Clone, Copy, Default)]
pub(super) struct Facts {
    pub(super) read: RegSet,
    pub(super) kept: RegSet,
}

impl Facts {
    pub fn grow(&mut self, more: Self) -> bool {
        self.read.grow(more.read) | self.kept.grow(more.kept)
    }

    pub fn keeping(self, regs: RegSet) -> Self {
        Self {
            read: self.read & regs,
            kept: self.kept & regs,
        }
    }

    /// The facts before a call, given those after it and those at the callee's entry.
    pub fn before_call(self, callee: Self, window: usize) -> Self {
        let through = self.keeping(RegSet::range(0..window) | callee.kept.shifted_up(window));
        Self {
            read: through.read | callee.read.shifted_up(window),
            ..through
        }
    }
}

/// What the callers of one function need of it.
#[derive(Clone, Copy)]
pub(super) struct Summary {
    /// What callers may read after it returns.
    pub(super) results: RegSet,
    /// What the variable maps of its callers may show.
    pub(super) exposed: RegSet,
}

/// Empty if the analysis gave up.
#[derive(Default)]
pub(crate) struct Liveness {
    pub(super) facts: Vec<Facts>,
    #[cfg_attr(
        not(feature = "jit"),
        expect(dead_code, reason = "only compiled code needs them")
    )]
    pub(super) functions: Vec<Summary>,
}

/// A frame of a run, as far as liveness depends on it.
pub(crate) struct ActiveFrame {
    pub pc: Pc,
    /// Where its `r0` lies in the stack, and where that is copied to when it returns.
    pub base: u32,
    pub result: u32,
    /// The registers that its variable map shows now.
    pub shown: RegSet,
}

impl Liveness {
    /// Each frame's base, and the registers from there up that this run can still read once the frame is running.
    /// Unlike `before`, which must hold for every caller, it looks at the callers that there are.
    pub fn of_frames(
        &self,
        outermost_first: impl Iterator<Item = ActiveFrame>,
    ) -> impl Iterator<Item = (usize, RegSet)> {
        let (mut live, mut shown, mut base) = (RegSet::of(0usize), RegSet::EMPTY, 0);
        outermost_first.map(move |frame| {
            let Some(facts) = self.facts.get(frame.pc as usize) else {
                return (frame.base as usize, RegSet::ALL);
            };
            // A caller's variable map may show registers in this frame's window.
            shown = shown.shifted_down((frame.base - base) as usize) | frame.shown;
            let mut results = live.shifted_down((frame.base - base) as usize);
            if frame.result != frame.base {
                let overwritten = frame
                    .result
                    .checked_sub(frame.base)
                    .map(|reg| reg as usize)
                    .into_iter()
                    .collect();
                results = (results - overwritten) | RegSet::of(0usize);
            }
            live = facts.read | (facts.kept & results) | shown;
            base = frame.base;
            (base as usize, live)
        })
    }

    /// The registers that are live before the instruction at `pc`.
    #[cfg(feature = "jit")]
    pub fn before(&self, function: &Function, pc: Pc) -> RegSet {
        let Some(facts) = self.facts.get(pc as usize) else {
            return RegSet::ALL;
        };
        facts.read | (facts.kept & self.results(function)) | self.pinned(function)
    }

    /// The registers that a caller may read after a call of `function`.
    #[cfg(feature = "jit")]
    pub fn results(&self, function: &Function) -> RegSet {
        let summary = self.functions.get(usize::from(function.id));
        summary.map_or(RegSet::ALL, |it| it.results)
    }

    /// The registers that its own variable map, or that of a caller, may show.
    #[cfg(feature = "jit")]
    pub fn pinned(&self, function: &Function) -> RegSet {
        let summary = self.functions.get(usize::from(function.id));
        summary.map_or(RegSet::ALL, |it| it.exposed) | function.shown
    }

    /// The registers that a call of `function` may read before it writes them.
    pub fn read_by(&self, function: &Function) -> RegSet {
        self.read_from(function.entry)
    }

    /// The registers that may be read from `pc` on, before they are written and before the frame returns.
    pub fn read_from(&self, pc: Pc) -> RegSet {
        self.facts
            .get(pc as usize)
            .map_or(RegSet::ALL, |facts| facts.read)
    }
}
