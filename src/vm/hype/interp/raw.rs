//! The fast loop's unchecked views of the stack and the variables. Debug builds check every access.
//!
//! A view is a bare pointer into an [`Area`]. It must not be used once the area's room has changed.

#![allow(unsafe_code)]

use super::op::{COUNT, Cell, Triple};
use crate::vm::hype::opcode::{Arith, Test};
use crate::vm::hype::state::Area;

/// The stack's room. The loop keeps the number of values in it, `len`, in a register of its own.
#[derive(Clone, Copy)]
pub(super) struct Stack {
    bottom: *mut u64,
    room: usize,
}

impl Stack {
    #[inline(always)]
    pub fn new(area: &mut Area) -> Self {
        Self {
            bottom: area.as_mut_ptr(),
            room: area.room(),
        }
    }

    /// The value that lies `depth` below the top.
    ///
    /// # Safety
    ///
    /// `depth` must be below `len`, and `len` within the room.
    #[inline(always)]
    pub unsafe fn peek(self, len: usize, depth: u8) -> u64 {
        debug_assert!(usize::from(depth) < len && len <= self.room);
        // SAFETY: the caller's promise.
        unsafe { *self.bottom.add(len - 1 - usize::from(depth)) }
    }

    /// Writes the word at `len + offset`.
    ///
    /// # Safety
    ///
    /// That word, and `len`, must lie within the room.
    #[inline(always)]
    pub unsafe fn poke(self, len: usize, offset: i8, value: u64) {
        debug_assert!(len <= self.room && len.wrapping_add_signed(offset.into()) < self.room);
        // SAFETY: the caller's promise.
        unsafe { *self.bottom.add(len).offset(offset.into()) = value }
    }
}

/// The variables, and the scratch words before them.
#[derive(Clone, Copy)]
pub(super) struct CellArray {
    /// Variable 0.
    first: *mut u64,
    scratch: usize,
    room: usize,
}

/// # Safety
///
/// The area must have the interpreter's scratch words, and `set_count` must have been given the present
/// number of variables. Every cell given to these must be a scratch word or an existing variable.
impl CellArray {
    #[inline(always)]
    pub fn new(area: &mut Area) -> Self {
        Self {
            first: area.as_mut_ptr(),
            scratch: area.start(),
            room: area.room(),
        }
    }

    #[inline(always)]
    unsafe fn word(self, Cell(index): Cell) -> *mut u64 {
        if index < 0 {
            debug_assert!(
                index.unsigned_abs() as usize <= self.scratch,
                "there is no scratch word {index}"
            );
        } else if cfg!(debug_assertions) {
            // SAFETY: `COUNT` is a scratch word.
            let count = unsafe { *self.first.offset(COUNT.0 as isize) };
            assert!((index as u64) < count, "there is no variable {index}");
        }
        // SAFETY: the caller's promise.
        unsafe { self.first.offset(index as isize) }
    }

    #[inline(always)]
    pub unsafe fn get(self, cell: Cell) -> u64 {
        // SAFETY: the caller's promise.
        unsafe { *self.word(cell) }
    }

    #[inline(always)]
    pub unsafe fn put(self, cell: Cell, value: u64) {
        // SAFETY: the caller's promise.
        unsafe { *self.word(cell) = value }
    }

    /// Notes how many variables there are. They must fit in the room.
    #[inline(always)]
    pub unsafe fn set_count(self, count: usize) {
        debug_assert!(count <= self.room);
        // SAFETY: `COUNT` is a scratch word.
        unsafe { self.put(COUNT, count as u64) }
    }

    /// Zeroes `amount` words from the index `start` on. They must fit in the room.
    #[inline(always)]
    pub unsafe fn clear(self, start: usize, amount: usize) {
        debug_assert!(start + amount <= self.room);
        // SAFETY: the caller's promise.
        unsafe { self.first.add(start).write_bytes(0, amount) }
    }

    /// False for a division by zero.
    #[inline(always)]
    pub unsafe fn arith(self, arith: Arith, x: Triple) -> bool {
        // SAFETY: the caller's promise.
        unsafe {
            arith
                .apply(self.get(x.a), self.get(x.b))
                .map(|result| self.put(x.to, result))
                .is_some()
        }
    }

    #[inline(always)]
    pub unsafe fn test(self, test: Test, a: Cell, b: Cell) -> bool {
        // SAFETY: the caller's promise.
        unsafe { test.holds(self.get(a), self.get(b)) }
    }

    #[inline(always)]
    pub unsafe fn compare(self, test: Test, negated: bool, x: Triple) {
        // SAFETY: the caller's promise.
        unsafe { self.put(x.to, u64::from(self.test(test, x.a, x.b) != negated)) }
    }

    /// The variable `a + b`, if it is one of the `count` that exist.
    #[inline(always)]
    pub unsafe fn element(self, x: Triple, count: usize) -> Option<*mut u64> {
        // SAFETY: the caller's promise.
        let index = unsafe { self.get(x.a).wrapping_add(self.get(x.b)) };
        debug_assert!(count <= self.room);
        (index < count as u64).then(|| self.first.wrapping_add(index as usize))
    }
}
