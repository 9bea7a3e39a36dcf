//! The fast loop's variables, and what all its handlers use. A handler returns `Err` to end the loop.

#![allow(unsafe_code)]

use std::hint::cold_path;

use super::cursor::Cursor;
use crate::vm::mini::code::script::{Fork, R};
use crate::vm::mini::exec::script::{Frame, Run};
use crate::vm::mini::value::Value;

/// Why the fast loop stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    /// The next instruction needs `Run::step`.
    Step,
    /// It reached a loop's start or a function's entry, and the countdown ran out or the signal is raised.
    Site,
}

pub(super) type Handled = Result<(), Stop>;

/// Goes on if this is the usual case, and otherwise leaves the instruction to `step`.
#[inline(always)]
pub(super) fn require(is_usual: bool) -> Handled {
    or_step(is_usual.then_some(()))
}

#[inline(always)]
pub(super) fn or_step<T>(outcome: Option<T>) -> Result<T, Stop> {
    match outcome {
        Some(value) => Ok(value),
        None => {
            cold_path();
            Err(Stop::Step)
        }
    }
}

pub(super) struct Interpreter<'l, 'a, 'c> {
    pub run: &'l mut Run<'a, 'c>,
    pub cursor: Cursor,
}

impl<'l, 'a, 'c> Interpreter<'l, 'a, 'c> {
    #[inline(always)]
    pub fn new(run: &'l mut Run<'a, 'c>, cursor: Cursor) -> Self {
        Self { run, cursor }
    }

    /// Moves to the frame that is now running.
    #[inline(always)]
    pub fn switch_frame(&mut self, frame: &Frame) {
        // SAFETY: the handlers are all that use the cursor, and they keep to its rules.
        self.cursor = unsafe { Cursor::at(frame, &mut self.run.state.store.stack) };
    }

    #[inline(always)]
    pub fn index_of(&self, reg: R) -> usize {
        self.cursor.index_of(self.run, reg)
    }

    /// Completes an `Op` by storing its result.
    #[inline(always)]
    pub fn finish(&mut self, dst: R, value: impl Into<Value>) {
        self.cursor.set(dst, value);
        self.cursor.advance();
    }

    /// An operand of any type. A function or an absent value in a variable is for `step` to deal with,
    /// since the `Op` may stand for a read of that variable as well.
    #[inline(always)]
    pub fn operand(&self, reg: R) -> Result<Value, Stop> {
        let value = self.cursor.get(reg);
        if !value.is_plain() {
            cold_path();
            require(usize::from(reg) >= self.cursor.routine().fresh.len())?;
        }
        Ok(value)
    }

    /// Comes before work that may allocate or take long.
    #[inline(always)]
    pub fn may_work(&self) -> Handled {
        require(!self.run.state.store.heap.is_due() && !self.run.cx.signal.is_raised())
    }

    /// Comes before allocating one small object.
    #[inline(always)]
    pub fn may_allocate(&self) -> Handled {
        require(!self.run.state.store.heap.is_due())
    }

    /// Counts a visit to the start of a loop or the entry of a function, which the cursor has just reached.
    #[inline(always)]
    pub fn arrive(&mut self) -> Handled {
        let countdown = self.cursor.countdown(self.run);
        match countdown.get().checked_sub(1) {
            Some(less) if !self.run.cx.signal.is_raised() => {
                countdown.set(less);
                Ok(())
            }
            _ => {
                cold_path();
                Err(Stop::Site)
            }
        }
    }

    #[inline(always)]
    pub fn jump(&mut self, fork: Fork) -> Handled {
        self.cursor.jump(fork.jump);
        if fork.jump <= 0 {
            self.arrive()
        } else {
            Ok(())
        }
    }

    #[inline(always)]
    pub fn fork(&mut self, jumps: bool, fork: Fork) -> Handled {
        if jumps {
            return self.jump(fork);
        }
        self.cursor.advance();
        Ok(())
    }
}
