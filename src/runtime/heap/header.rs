//! The word that every cell begins with. Its lowest byte has the flags. In an object, the rest is the
//! address of its type's functions.

use std::ptr;

/// The bytes before an object's value.
#[cfg(feature = "jit")]
pub(crate) const HEADER_SIZE: usize = size_of::<Header>();

/// Two bits take turns at being the [`Mark`]. An object with either is old, and an immortal has both.
pub(super) const MARKS: usize = 0b11;
/// The header bit of an object that its VM no longer lets change. The collector ignores it.
pub(crate) const FROZEN: usize = 1 << 2;
/// The object is old and not in the remembered set, so a store into it must be reported.
pub(crate) const UNREMEMBERED: usize = 1 << 3;
/// The object must be dropped when it dies.
pub(super) const NEEDS_DROP: usize = 1 << 4;
/// The cell holds no object. A sweep does not write to every dead cell, so one without this flag may be dead too.
const FREE: usize = 1 << 5;

const FLAG_BITS: u32 = u8::BITS;

/// The header bit that marks an object. A full collection changes to the other one, which unmarks all
/// objects without touching them.
#[derive(Clone, Copy)]
pub(super) struct Mark(usize);

impl Mark {
    pub const FIRST: Self = Self(1);
    /// No object has this mark.
    pub const NONE: Self = Self(0);

    pub fn other(self) -> Self {
        Self(self.0 ^ MARKS)
    }
}

#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub(super) struct Header(*const ());

impl Header {
    pub const FREE: Self = Self::of_hole(0);

    /// The header of a new object. The lowest byte of `type_info`'s address must be zero.
    #[inline(always)]
    pub fn new(type_info: *const (), flags: usize) -> Self {
        debug_assert_eq!(type_info.addr() as u8, 0);
        Self(type_info.wrapping_byte_add(flags))
    }

    /// The header of the first of `bytes` bytes of free cells.
    #[inline(always)]
    pub const fn of_hole(bytes: usize) -> Self {
        Self(ptr::without_provenance(bytes << FLAG_BITS | FREE))
    }

    #[inline(always)]
    pub fn hole_bytes(self) -> usize {
        debug_assert!(self.is_free(), "an object is among the holes");
        self.0.addr() >> FLAG_BITS
    }

    #[inline(always)]
    pub fn type_info(self) -> *const () {
        debug_assert!(!self.is_free());
        self.0.map_addr(|word| word >> FLAG_BITS << FLAG_BITS)
    }

    #[cfg(feature = "jit")]
    pub fn word(self) -> usize {
        self.0.expose_provenance()
    }

    pub fn is_free(self) -> bool {
        self.has(FREE)
    }

    /// Whether it has any of these flags.
    #[inline(always)]
    pub fn has(self, flags: usize) -> bool {
        self.0.addr() & flags != 0
    }

    #[inline(always)]
    pub fn with(self, flags: usize) -> Self {
        Self(self.0.map_addr(|word| word | flags))
    }

    #[inline(always)]
    pub fn without(self, flags: usize) -> Self {
        Self(self.0.map_addr(|word| word & !flags))
    }

    #[inline(always)]
    pub fn is_marked(self, mark: Mark) -> bool {
        self.has(mark.0)
    }

    /// The header of the same object when it is old.
    #[inline(always)]
    pub fn marked(self, mark: Mark) -> Self {
        self.without(MARKS).with(mark.0 | UNREMEMBERED)
    }

    /// The header of the same object when it is young.
    pub fn unmarked(self) -> Self {
        self.without(MARKS | UNREMEMBERED)
    }
}
