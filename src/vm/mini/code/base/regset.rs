//! Sets of registers, counted from a frame's base and reaching into its callees' windows.

use std::ops::{BitAnd, BitOr, BitOrAssign, Range, Sub};

const WORDS: usize = 5;

/// The last bit stands for that register and all above it. Sets err on the large side there.
const REST: usize = WORDS * 64 - 1;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct RegSet([u64; WORDS]);

impl RegSet {
    /// How many registers a set tells apart.
    #[cfg(feature = "jit")]
    pub const CAPACITY: usize = REST;
    pub const EMPTY: Self = Self([0; WORDS]);
    pub const ALL: Self = Self([u64::MAX; WORDS]);

    pub fn of(reg: impl Into<usize>) -> Self {
        let (mut set, reg) = (Self::EMPTY, reg.into().min(REST));
        set.0[reg / 64] = 1 << (reg % 64);
        set
    }

    /// The range must end below the last bit.
    pub fn range(range: Range<usize>) -> Self {
        debug_assert!(range.end <= REST);
        Self::ALL.shifted_up(range.start) - Self::ALL.shifted_up(range.end)
    }

    pub fn contains(self, reg: impl Into<usize>) -> bool {
        let reg = reg.into().min(REST);
        self.0[reg / 64] >> (reg % 64) & 1 != 0
    }

    /// Its registers below [`CAPACITY`](Self::CAPACITY), in order.
    #[cfg(feature = "jit")]
    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..self.end().min(REST)).filter(move |&reg| self.contains(reg))
    }

    /// One more than the highest register, or 0 for the empty set.
    pub fn end(self) -> usize {
        let highest_word = self.0.iter().rposition(|&word| word != 0);
        highest_word.map_or(0, |at| at * 64 + self.0[at].ilog2() as usize + 1)
    }

    /// A callee's registers, as a caller with this window numbers them.
    pub fn shifted_up(self, window: usize) -> Self {
        let word = |at: usize, back: usize| {
            at.checked_sub(window / 64 + back)
                .map_or(0, |at| u128::from(self.0[at]))
        };
        let shifted = Self(std::array::from_fn(|at| {
            ((word(at, 0) << 64 | word(at, 1)) << (window % 64) >> 64) as u64
        }));
        let overflows = self.shifted_down(REST - window) != Self::EMPTY;
        if overflows {
            shifted | Self::of(REST)
        } else {
            shifted
        }
    }

    /// A caller's registers, as a callee in this window numbers them.
    pub fn shifted_down(self, window: usize) -> Self {
        let above = if self.contains(REST) { u64::MAX } else { 0 };
        let word = |at: usize| u128::from(self.0.get(at + window / 64).copied().unwrap_or(above));
        Self(std::array::from_fn(|at| {
            ((word(at + 1) << 64 | word(at)) >> (window % 64)) as u64
        }))
    }

    /// Adds `more`, and says whether anything was new.
    pub fn grow(&mut self, more: Self) -> bool {
        std::mem::replace(self, *self | more) != *self
    }
}

impl<R: Into<usize>> FromIterator<R> for RegSet {
    fn from_iter<I: IntoIterator<Item = R>>(regs: I) -> Self {
        regs.into_iter()
            .map(Self::of)
            .fold(Self::EMPTY, Self::bitor)
    }
}

impl BitOr for RegSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] | other.0[at]))
    }
}

impl BitOrAssign for RegSet {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl BitAnd for RegSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] & other.0[at]))
    }
}

impl Sub for RegSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] & !other.0[at]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shifting_moves_each_register_and_never_loses_one() {
        for window in [0, 1, 63, 64, 65, 200, 256] {
            for reg in [0usize, 5, 63, 64, 255, 300] {
                let up = RegSet::of(reg).shifted_up(window);
                assert_eq!(up, RegSet::of(reg + window));
                assert!(up.shifted_down(window).contains(reg));
                assert_eq!(
                    up.shifted_down(window) == RegSet::of(reg),
                    reg + window < REST
                );
            }
        }
        assert_eq!(RegSet::range(62..66), (62usize..66).collect());
        assert_eq!((RegSet::EMPTY.end(), RegSet::range(62..66).end()), (0, 66));
    }
}
