//! Variable maps of the base instruction set. Such a map is a dictionary with a [`Scope`] in its tail.
//! Its entries are only the keys that name no register; `view.rs` puts the two together.

use std::cell::Cell;

use super::object::{Entry, Map};
use crate::runtime::heap::{Gc, Heap, OutOfMemory};
use crate::vm::mini::value::shape::Shape;

/// What ties a variable map to its running frame.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub function: usize,
    pub base: usize,
    /// A bit for each of the function's bindings that is in force.
    pub bound: &'a [Cell<u64>],
}

impl Map {
    const SCOPE_ENTRIES: usize = 4;
    #[cfg(feature = "jit")]
    pub const SCOPE_BASE_OFFSET: usize =
        Self::OFFSETS.tail + Self::SCOPE_ENTRIES * size_of::<Entry>();
    #[cfg(feature = "jit")]
    pub const SCOPE_BOUND_OFFSET: usize = Self::SCOPE_BASE_OFFSET + size_of::<u64>();

    /// The variable map of a frame at `base`, with `words` words of bindings, none in force.
    pub fn alloc_scope(
        heap: &mut Heap,
        function: usize,
        base: usize,
        words: usize,
    ) -> Result<Gc<Self>, OutOfMemory> {
        debug_assert!(u32::try_from(base.max(words).max(function + 1)).is_ok());
        let map = Self::with_tail(heap, Shape::DICTIONARY, Self::SCOPE_ENTRIES, 1 + words)?;
        map.owner.set(function as u32 + 1);
        map.filter.set(Self::OPAQUE);
        // SAFETY: the tail was just made with room for these words.
        unsafe {
            map.scope_words().write(base as u64 | (words as u64) << 32);
            map.scope_words().add(1).write_bytes(0, words);
        }
        Ok(map)
    }

    /// Cuts a variable map loose from its frame. Its newest `variables` entries were the registers'.
    pub fn close_scope(&self, heap: &Heap, variables: usize) {
        self.owner.set(0);
        self.promote(heap, variables);
    }
}

impl Gc<Map> {
    /// The frame whose variable map this is, while that runs.
    #[inline(always)]
    pub fn scope(&self) -> Option<Scope<'_>> {
        let function = self.owner.get().checked_sub(1)? as usize;
        // SAFETY: only `alloc_scope` sets an owner, and it wrote these words.
        unsafe {
            let head = self.scope_words().read();
            debug_assert!(
                head >> 32 <= u64::from(u16::MAX),
                "these are not a scope's words"
            );
            let bound =
                std::slice::from_raw_parts(self.scope_words().add(1).cast(), (head >> 32) as usize);
            Some(Scope {
                function,
                base: head as u32 as usize,
                bound,
            })
        }
    }

    #[inline(always)]
    fn scope_words(self) -> *mut u64 {
        self.tail()
            .wrapping_add(Map::SCOPE_ENTRIES * size_of::<Entry>())
            .cast()
    }
}
