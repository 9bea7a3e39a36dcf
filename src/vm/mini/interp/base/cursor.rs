//! The fast loop's position: raw pointers to the running `Op` and to the running frame's registers.
//!
//! Release builds check neither. They rest on these facts, each of which debug builds assert:
//! - The `Op` stays within its function. The verifier keeps jumps inside, and each function ends in
//!   an `Op::Step`, at which the loop stops.
//! - A register that an `Op` names is below its function's span, which is derived from the effects of
//!   the instructions that the `Op` stands for.
//! - The stack reaches to the end of that span, because a frame is pushed only once it does.
//! - The stack does not move, since nothing that the fast loop calls grows it.

#![allow(unsafe_code)]

#[cfg(debug_assertions)]
use std::ops::Range;

use super::op::{Distance, Op};
use crate::vm::mini::code::base::Pc;
use crate::vm::mini::exec::base::Run;
use crate::vm::mini::value::Value;

/// With `METERED`, moving the cursor uses up fuel.
pub(super) struct Cursor<'a, const METERED: bool> {
    ops: &'a [Op],
    op: *const Op,
    registers: *mut Value,
    pub fuel: u64,
    #[cfg(debug_assertions)]
    bounds: Bounds,
}

/// What the pointers are checked against.
#[cfg(debug_assertions)]
#[derive(Default)]
struct Bounds {
    pcs: Range<Pc>,
    span: usize,
}

impl<'a, const METERED: bool> Cursor<'a, METERED> {
    /// A cursor at the running frame's next instruction.
    ///
    /// # Safety
    /// `ops` must be the decoded form of `run.code`. The cursor may only be used as the current `Op`
    /// says: on its registers, and to move by its distances. The stack must not grow while the cursor
    /// lives, and after a call or a return [`switch_frame`](Self::switch_frame) must come first.
    #[inline(always)]
    pub unsafe fn new(ops: &'a [Op], run: &mut Run<'_, '_>) -> Self {
        let (pc, base) = (run.frame().pc, run.frame().base);
        let mut cursor = Self {
            ops,
            op: ops.as_ptr(),
            registers: std::ptr::null_mut(),
            fuel: run.cx.fuel,
            #[cfg(debug_assertions)]
            bounds: Bounds::default(),
        };
        cursor.switch_frame(run, pc, base as usize);
        cursor
    }

    /// Moves to the running frame, whose position and base these must be.
    #[inline(always)]
    pub fn switch_frame(&mut self, run: &mut Run<'_, '_>, pc: Pc, base: usize) {
        self.op = self.ops.as_ptr().wrapping_add(pc as usize);
        self.registers = run.state.store.stack.as_mut_ptr().wrapping_add(base);
        #[cfg(debug_assertions)]
        {
            let function = run.code.function_at(pc);
            assert_eq!(pc, run.frame().pc);
            assert!(base + function.span <= run.state.store.stack.len());
            self.bounds = Bounds {
                pcs: function.pcs(),
                span: function.span,
            };
        }
    }

    /// The current `Op`. `run` is looked at only in debug builds.
    #[inline(always)]
    pub fn fetch(&self, run: &Run<'_, '_>) -> &'a Op {
        debug_assert_eq!(
            self.registers.cast_const(),
            run.state.store.stack.as_ptr().wrapping_add(run.index_of(0))
        );
        debug_assert!(self.offset().is_multiple_of(size_of::<Op>()));
        #[cfg(debug_assertions)]
        assert!(self.bounds.pcs.contains(&self.pc()));
        // SAFETY: the pointer is at one of the running function's `Op`s; see the module's documentation.
        unsafe { &*self.op }
    }

    #[inline(always)]
    fn offset(&self) -> usize {
        self.op.addr() - self.ops.as_ptr().addr()
    }

    #[inline(always)]
    pub fn pc(&self) -> Pc {
        (self.offset() / size_of::<Op>()) as Pc
    }

    #[inline(always)]
    pub fn spend(&mut self, cost: u8) {
        if METERED {
            self.fuel -= u64::from(cost);
        }
    }

    /// Moves past this many instructions, all of which have run.
    #[inline(always)]
    pub fn advance(&mut self, instructions: u8) {
        self.skip(instructions, instructions);
    }

    /// Moves past this many instructions, of which `cost` have run.
    #[inline(always)]
    pub fn skip(&mut self, instructions: u8, cost: u8) {
        self.op = self.op.wrapping_add(instructions.into());
        self.spend(cost);
    }

    #[inline(always)]
    pub fn jump(&mut self, distance: Distance, cost: u8) {
        self.op = self.op.wrapping_byte_offset(distance as isize);
        self.spend(cost);
    }

    #[inline(always)]
    fn address_of(&self, reg: usize) -> *mut Value {
        #[cfg(debug_assertions)]
        assert!(reg < self.bounds.span);
        self.registers.wrapping_add(reg)
    }

    #[inline(always)]
    pub fn get(&self, reg: impl Into<usize>) -> Value {
        // SAFETY: the register is within the frame's span, which the stack holds.
        unsafe { self.address_of(reg.into()).read() }
    }

    #[inline(always)]
    pub fn set(&self, reg: impl Into<usize>, value: impl Into<Value>) {
        // SAFETY: the register is within the frame's span, which the stack holds.
        unsafe { self.address_of(reg.into()).write(value.into()) }
    }

    /// Stores the result of a frame that has just returned. That goes to a register which the call instruction names, or
    /// if compiled code has made the call, to the callee's own `r0`.
    #[inline(always)]
    pub fn set_result(&self, run: &Run<'_, '_>, reg: usize, value: Value) {
        debug_assert!(run.index_of(0) + reg < run.state.store.stack.len());
        // SAFETY: the stack holds the spans of both frames.
        unsafe { self.registers.wrapping_add(reg).write(value) }
    }

    /// The number in a register, or a NaN for any other value.
    #[inline(always)]
    pub fn double(&self, reg: impl Into<usize>) -> f64 {
        self.get(reg).as_double()
    }
}

/// Writes a register of any frame. Indexing the stack would borrow all of it, and so invalidate a
/// cursor's pointer.
#[inline(always)]
pub(super) fn write_stack(stack: &mut Vec<Value>, index: usize, value: Value) {
    assert!(index < stack.len());
    // SAFETY: the index was just checked.
    unsafe { stack.as_mut_ptr().add(index).write(value) }
}
