//! The sizes that cells come in.

pub(super) const GRAIN: usize = 8;
/// A free cell has room for a header and a link.
pub(super) const MIN_CELL: usize = 16;
/// Up to here there is a size class for every grain. Above, there is one for every `STEP`.
pub(super) const MAX_FINE_CELL: usize = 256;
const STEP: usize = 128;
/// A larger object has an allocation of its own.
pub(crate) const MAX_CELL: usize = 2048;
pub(super) const CLASSES: usize = size_class(MAX_CELL) + 1;

/// The bytes that an object of at most [`MAX_CELL`] bytes really gets.
#[inline(always)]
pub(crate) const fn cell_size(size: usize) -> usize {
    debug_assert!(size <= MAX_CELL);
    match size {
        ..MIN_CELL => MIN_CELL,
        MIN_CELL..=MAX_FINE_CELL => size.next_multiple_of(GRAIN),
        _ => size.next_multiple_of(STEP),
    }
}

/// The number of the class that serves such an object.
#[inline(always)]
pub(super) const fn size_class(size: usize) -> usize {
    match cell_size(size) {
        cell @ ..=MAX_FINE_CELL => cell / GRAIN,
        cell => MAX_FINE_CELL / GRAIN + (cell - MAX_FINE_CELL) / STEP,
    }
}
