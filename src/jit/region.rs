//! A compiled region, and the counters that say how well it serves.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::code::Code;
use super::group::ExitSite;
use crate::runtime::stats::{ExitStats, Listing, RegionStats};

/// Native code that instances on any thread may enter.
pub(crate) struct Region {
    code: Code,
    instructions: usize,
    listing: Option<Listing>,
    entries: Counter,
    exits: Vec<(ExitSite, Counter)>,
}

impl Region {
    pub(super) fn new(
        code: Code,
        exits: Vec<ExitSite>,
        instructions: usize,
        listing: Option<Listing>,
    ) -> Self {
        let exits = exits
            .into_iter()
            .map(|site| (site, Counter::default()))
            .collect();
        Self {
            code,
            instructions,
            listing,
            entries: Counter::default(),
            exits,
        }
    }

    /// The address of the group's first function. It is valid while this region lives.
    pub fn entry(&self) -> *const u8 {
        std::ptr::with_exposed_provenance(self.code.symbols[0].address)
    }

    /// The address of the group's function with this index.
    pub fn address(&self, index: usize) -> usize {
        self.code.symbols[index].address
    }

    /// The most native stack that one call of any function in the group takes.
    pub fn frame_bytes(&self) -> usize {
        self.code.frame_bytes
    }

    /// Notes that the interpreter entered the code, and returns how often it has.
    pub fn count_entry(&self) -> u64 {
        self.entries.bump()
    }

    /// Notes that the code left by the group's exit number `exit`, and returns how often it has.
    pub fn count_exit(&self, exit: usize) -> u64 {
        self.exits[exit].1.bump()
    }

    /// Fills in the figures about the code, and how it has fared.
    pub(super) fn describe(&self, stats: &mut RegionStats) {
        stats.instructions = self.instructions;
        stats.code_bytes = self.code.symbols.iter().map(|symbol| symbol.bytes).sum();
        stats.entries = self.entries.get();
        stats.exits = self.exit_stats();
        stats.listing = self.listing.clone();
    }

    fn exit_stats(&self) -> Vec<ExitStats> {
        let mut taken = BTreeMap::new();
        for (site, counter) in self.exits.iter().filter(|(_, counter)| counter.get() > 0) {
            *taken.entry(*site).or_default() += counter.get();
        }
        let row = |(ExitSite { pc, line, reason }, count)| ExitStats {
            reason,
            pc,
            line,
            count,
        };
        let mut rows: Vec<_> = taken.into_iter().map(row).collect();
        rows.sort_by_key(|row| Reverse(row.count));
        rows
    }
}

/// A count that costs no locked instruction. Threads that bump it at the same moment may lose a bump.
#[derive(Default)]
struct Counter(AtomicU64);

impl Counter {
    fn bump(&self) -> u64 {
        let count = self.get() + 1;
        self.0.store(count, Relaxed);
        count
    }

    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}
