//! Counting the visits to loop headers and function entries.

#![allow(unsafe_code)]

use crate::vm::mini::code::base::Pc;

/// Countdowns for loop headers and function entries. Places that lie far apart may share one.
pub(crate) struct Countdowns(Box<[u16]>);

impl Countdowns {
    const MAX: usize = 8192;

    /// All start at zero, so that the first visit to a place looks for native code.
    pub fn new(instructions: usize) -> Self {
        Self(vec![0; instructions.next_power_of_two().min(Self::MAX)].into())
    }

    #[inline(always)]
    fn at(&mut self, pc: Pc) -> &mut u16 {
        let index = pc as usize & (self.0.len() - 1);
        debug_assert!(self.0.len().is_power_of_two());
        // SAFETY: the length is a power of two.
        unsafe { self.0.get_unchecked_mut(index) }
    }

    /// Counts a visit, and says whether the countdown had run out. It stays so until it is `set`.
    #[inline(always)]
    pub fn tick(&mut self, pc: Pc) -> bool {
        let count = self.at(pc);
        count.checked_sub(1).map(|less| *count = less).is_none()
    }

    pub fn set(&mut self, pc: Pc, visits: u16) {
        *self.at(pc) = visits;
    }
}
