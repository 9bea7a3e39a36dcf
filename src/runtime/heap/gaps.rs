//! The room in blocks that no run has, sorted by length.

use std::ops::Range;

use super::block::Block;
use super::shrinking::shrink;
use super::size_class::MAX_CELL;

/// A shorter gap between two runs stays unused until it has grown.
const MIN_GAP: usize = 64;
/// Gaps are sorted by the power of two that they reach. The last group fits any cell.
const GAP_GROUPS: usize = (MAX_CELL / MIN_GAP).ilog2() as usize + 1;

/// Unused room in one of the blocks.
pub(super) struct Gap {
    block: u32,
    start: u16,
    end: u16,
}

impl Gap {
    pub fn new(block: usize, range: Range<usize>) -> Self {
        debug_assert!(u32::try_from(block).is_ok() && range.end <= Block::MAX_SIZE);
        Self {
            block: block as u32,
            start: range.start as u16,
            end: range.end as u16,
        }
    }

    pub fn block(&self) -> usize {
        self.block as usize
    }

    pub fn range(&self) -> Range<usize> {
        self.start.into()..self.end.into()
    }
}

#[derive(Default)]
pub(super) struct Gaps([Vec<Gap>; GAP_GROUPS]);

impl Gaps {
    pub fn add(&mut self, block: usize, range: Range<usize>) {
        if let Some(group) = (range.len() / MIN_GAP).checked_ilog2() {
            self.0[(group as usize).min(GAP_GROUPS - 1)].push(Gap::new(block, range));
        }
    }

    /// One of the shortest that a cell surely fits in.
    pub fn take(&mut self, cell_size: usize) -> Option<Gap> {
        let first = cell_size.div_ceil(MIN_GAP).next_power_of_two().ilog2();
        self.0[first as usize..].iter_mut().find_map(Vec::pop)
    }

    pub fn clear(&mut self) {
        for group in &mut self.0 {
            group.clear();
        }
    }

    pub fn shrink(&mut self) {
        for group in &mut self.0 {
            shrink(group);
        }
    }
}
