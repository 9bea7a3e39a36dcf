//! When a buffer that has emptied gives its memory back.

/// A buffer keeps this many unused bytes however little it holds.
const SMALL_SURPLUS: usize = 512;

/// The capacity that a buffer should shrink to, if it is less than a quarter full.
#[inline(always)]
pub(crate) fn shrunk_capacity<T>(len: usize, capacity: usize) -> Option<usize> {
    (capacity > 4 * len + SMALL_SURPLUS / size_of::<T>()).then_some(2 * len)
}

/// Shrinks a vector that is mostly empty, and gives the bytes that this frees.
#[inline]
pub(crate) fn shrink<T>(vec: &mut Vec<T>) -> usize {
    let before = vec.capacity();
    if let Some(capacity) = shrunk_capacity::<T>(vec.len(), before) {
        vec.shrink_to(capacity);
    }
    (before - vec.capacity()) * size_of::<T>()
}
