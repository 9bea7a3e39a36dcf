//! What a run cost.

use std::time::Duration;

/// Figures about a program's native code and an instance's memory.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Stats {
    /// How many regions were compiled.
    pub regions: usize,
    /// The time spent compiling them.
    pub compile_time: Duration,
    /// How often compiled code handed an instruction back to the interpreter.
    pub side_exits: u64,
    /// How often the collector ran.
    pub collections: u64,
    /// The most memory, in bytes, that was counted against the limit at one time.
    pub peak_memory: usize,
}
