//! What the heap writes down between two collections, for a minor one to use.

use super::shrinking::shrink;

/// A list that cannot fail to grow. Past its bound it drops entries, and the next collection must then be
/// a full one, which needs none.
pub(super) struct Log<T> {
    entries: Vec<T>,
    max_len: usize,
    has_overflowed: bool,
}

impl<T> Log<T> {
    pub fn new(max_bytes: usize) -> Self {
        Self {
            entries: Vec::new(),
            max_len: max_bytes / size_of::<T>(),
            has_overflowed: false,
        }
    }

    #[inline(always)]
    pub fn push(&mut self, entry: T) {
        if self.entries.len() < self.entries.capacity() || self.grow() {
            self.entries.push(entry);
        }
    }

    /// Says whether there is room now.
    #[cold]
    fn grow(&mut self) -> bool {
        let len = self.entries.len();
        let more = len.max(16).min(self.max_len.saturating_sub(len));
        self.has_overflowed |= more == 0 || self.entries.try_reserve_exact(more).is_err();
        !self.has_overflowed
    }

    pub fn has_overflowed(&self) -> bool {
        self.has_overflowed
    }

    pub fn entries(&self) -> &[T] {
        &self.entries
    }

    /// It keeps about as much room as it has just needed.
    pub fn clear(&mut self) {
        shrink(&mut self.entries);
        self.entries.clear();
        self.has_overflowed = false;
    }
}
