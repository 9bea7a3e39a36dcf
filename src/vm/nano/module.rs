//! A program as its file has it.

use std::ops::RangeInclusive;

use super::opcode::MAX_BYTE;

/// How many registers, and how many data slots, there may be.
pub(super) const COUNTS: RangeInclusive<usize> = 4..=MAX_BYTE as usize + 1;

#[derive(Default)]
pub(super) struct Module {
    pub data: Vec<String>,
    pub code: Vec<u8>,
}
