//! The fast loop's position: raw pointers to the running `Op` and to the running frame's registers.
//!
//! Release builds check neither. They rest on these facts, each of which debug builds assert:
//! - The `Op` stays within its function. The verifier keeps jumps inside, and lets no function run off
//!   its end.
//! - A register that an `Op` names is below its function's size, and a site or a link is one of its
//!   routine's, which has as many as the decoder counted.
//! - The stack reaches to the end of the frame, because a frame is pushed only once it does.
//! - The stack does not move, since nothing that the fast loop calls grows it.

#![allow(unsafe_code)]

use std::cell::Cell;

use crate::runtime::heap::Gc;
use crate::vm::mini::code::script::{Distance, Op, R};
use crate::vm::mini::exec::script::{Frame, Position, Routine, Run, Site};
use crate::vm::mini::value::{Link, Value};

#[derive(Clone, Copy)]
pub(super) struct Cursor {
    op: *const Op,
    registers: *mut Value,
    routine: Gc<Routine>,
}

impl Cursor {
    /// A cursor at the running frame's next instruction.
    ///
    /// # Safety
    /// The cursor may only be used as the current `Op` says: on its registers and caches, and to move by
    /// its distances. While it lives, the stack must not grow and nothing may be collected. After a call,
    /// a return, or any other borrow of the whole stack, a new cursor must take its place.
    #[inline(always)]
    pub unsafe fn new(run: &mut Run<'_, '_>) -> Self {
        let frame = *run.frame();
        // SAFETY: the caller's promise.
        unsafe { Self::at(&frame, &mut run.state.store.stack) }
    }

    /// The same, given the running frame.
    ///
    /// # Safety
    /// As for [`new`](Self::new).
    #[inline(always)]
    pub unsafe fn at(frame: &Frame, stack: &mut Vec<Value>) -> Self {
        debug_assert!((frame.base + frame.routine.size) as usize <= stack.len());
        Self {
            op: frame.position.as_ptr(),
            registers: stack.as_mut_ptr().wrapping_add(frame.base as usize),
            routine: frame.routine,
        }
    }

    /// Where a register lies in the stack.
    #[inline(always)]
    pub fn index_of(&self, run: &Run<'_, '_>, reg: R) -> usize {
        let base =
            (self.registers.addr() - run.state.store.stack.as_ptr().addr()) / size_of::<Value>();
        base + usize::from(reg)
    }

    /// The current `Op`. `run` is looked at only in debug builds.
    #[inline(always)]
    pub fn fetch<'a>(&self, run: &Run<'a, '_>) -> &'a Op {
        debug_assert_eq!(
            self.registers.cast_const(),
            run.state.store.stack.as_ptr().wrapping_add(run.index_of(0))
        );
        debug_assert!(self.routine == run.frame().routine);
        debug_assert!(
            self.routine
                .function()
                .decoded()
                .ops
                .as_ptr_range()
                .contains(&self.op)
        );
        // SAFETY: the pointer is at one of the running function's `Op`s, which the program owns.
        unsafe { &*self.op }
    }

    #[inline(always)]
    pub fn routine(&self) -> Gc<Routine> {
        self.routine
    }

    #[inline(always)]
    pub fn position(&self) -> Position {
        Position::of(self.op)
    }

    #[inline(always)]
    pub fn next_position(&self) -> Position {
        Position::of(self.op.wrapping_add(1))
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        self.op = self.op.wrapping_add(1);
    }

    #[inline(always)]
    pub fn jump(&mut self, distance: Distance) {
        self.op = self.op.wrapping_byte_offset(distance as isize);
    }

    #[inline(always)]
    fn address_of(&self, reg: usize) -> *mut Value {
        debug_assert!(reg < self.routine.size as usize);
        self.registers.wrapping_add(reg)
    }

    #[inline(always)]
    pub fn get(&self, reg: impl Into<usize>) -> Value {
        // SAFETY: the register is within the frame, which the stack holds.
        unsafe { self.address_of(reg.into()).read() }
    }

    #[inline(always)]
    pub fn set(&self, reg: impl Into<usize>, value: impl Into<Value>) {
        // SAFETY: the register is within the frame, which the stack holds.
        unsafe { self.address_of(reg.into()).write(value.into()) }
    }

    /// The number in a register, or a NaN for any other value.
    #[inline(always)]
    pub fn double(&self, reg: R) -> f64 {
        self.get(reg).as_double()
    }

    /// The site lives as long as the run, since a routine is never collected.
    #[inline(always)]
    pub fn site<'a>(&self, _: &Run<'a, '_>, index: u32) -> &'a Site {
        debug_assert!((index as usize) < self.routine.sites.len());
        // SAFETY: the index is an `Op`'s, and so in range.
        unsafe { &*self.routine.sites.as_ptr().add(index as usize) }
    }

    /// The countdown of the loop or the function that starts at the current `Op`.
    #[inline(always)]
    pub fn countdown(&self, run: &Run<'_, '_>) -> &Cell<u32> {
        let index = usize::from(self.fetch(run).countdown);
        debug_assert!(index < self.routine.countdowns.len());
        // SAFETY: the index is an `Op`'s, and so in range.
        unsafe { self.routine.countdowns.get_unchecked(index) }
    }

    #[inline(always)]
    pub fn link(&self, index: u32) -> &Link {
        debug_assert!((index as usize) < self.routine.links.len());
        // SAFETY: the index is an `Op`'s, and so in range.
        unsafe { self.routine.links.get_unchecked(index as usize) }
    }
}
