//! The cache behind all inline caches, for instructions that meet more classes than their own can hold. It says where
//! a name is found from a parent on, or from the map of a type.

use crate::runtime::heap::{Gc, Heap};
use crate::vm::mini::value::{Map, SCRAMBLER, Value};

const LINES: usize = 1024;

/// A longer chain is left to the rule, which knows where one is too long.
pub(crate) const MAX_CACHED_CHAIN: usize = 200;

#[derive(Clone, Copy)]
pub(super) struct Line {
    pub search: Search,
    pub holder: Gc<Map>,
    pub position: usize,
    pub holders_parent: Value,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Search {
    pub start: Gc<Map>,
    pub is_type: bool,
    pub name: Value,
    /// A line holds until a link could have broken. Until then its maps are alive, since they are watched.
    pub breaks: u64,
}

/// It has no lines until it is first needed.
#[derive(Default)]
pub(crate) struct InheritedCache(Vec<Option<Line>>);

impl Search {
    #[inline(always)]
    fn place(self) -> usize {
        let mixed = (self.start.address() as u64 ^ self.name.bits().rotate_left(17))
            .wrapping_mul(SCRAMBLER);
        (mixed >> (u64::BITS - LINES.ilog2())) as usize
    }
}

impl InheritedCache {
    #[inline(always)]
    pub(super) fn get(&self, search: Search) -> Option<Line> {
        self.0
            .get(search.place())?
            .filter(|line| line.search == search)
    }

    /// Without memory for its lines, it keeps nothing.
    pub(super) fn insert(&mut self, heap: &Heap, line: Line) {
        let missing = LINES - self.0.len();
        if heap.reserve(&mut self.0, missing).is_ok() {
            self.0.resize(LINES, None);
            self.0[line.search.place()] = Some(line);
        }
    }
}
