//! What is decided about a region before any IR is written: its loops, where fuel is charged, and which
//! variables live in registers.

use std::ops::{Range, RangeInclusive};

use foldhash::HashMap;

use super::graph::{InstId, Node};
use super::poly::Poly;
use super::profile::Profile;
use crate::vm::hype::opcode::Test;

/// A set of the region's cached variables: bit `i` stands for `Plan::cached[i]`.
pub(super) type Mask = u64;

pub(super) struct Plan {
    pub nodes: Vec<Node>,
    /// The nodes, each before its successors unless the edge closes a loop.
    pub order: Vec<usize>,
    /// What is known about each node.
    pub facts: Vec<Facts>,
    /// The variables that may be in registers, in ascending order.
    pub cached: Vec<u32>,
    /// The most instructions that run between two checks of the fuel.
    pub margin: usize,
    /// Whether fuel is given back for cheaper paths.
    pub is_metered: bool,
    /// By loop header.
    pub sweeps: HashMap<usize, Sweeps>,
    /// Whether the stack pointer, and the number of variables, can change.
    pub moves_stack: bool,
    pub resizes: bool,
}

#[derive(Clone, Default)]
pub(super) struct Facts {
    /// The node's position in the order.
    pub rank: usize,
    pub is_loop_header: bool,
    /// The header of the innermost loop that the node is in, if that has no loop inside it.
    pub inner_loop: Option<usize>,
    /// The cost of the dearest path that leads here without closing a loop. Compiled code keeps the
    /// fuel this much too high, so it need not count in each node: it gives a little back where a
    /// cheaper path joins, and charges for the whole round where a loop closes.
    pub debt: usize,
    /// The variables that are in registers.
    pub held: Mask,
    /// Those of them whose copies in memory may be stale. Stores to the others go through to memory.
    pub dirty: Mask,
    pub choice: Option<Choice>,
}

/// A branch whose arms are both run, with conditional moves to pick the results.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    /// The node at which the arms meet.
    pub join: usize,
    pub work: Work,
}

/// What it takes to run an arm of a choice, or both.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    pub cost: usize,
    /// It ends with a store to a computed index. The arms must agree on this, since a store cannot be
    /// taken back: they compute its address and value, and one store follows.
    pub stores: bool,
}

/// Accesses whose indexes are `fixed + moving` and a constant. Variables stand for their values at the
/// start of a round.
pub(super) struct Sweep {
    pub fixed: Poly,
    pub moving: Poly,
    /// How much `moving` grows in a round. It is the same in all.
    pub stride: Poly,
    pub displacements: RangeInclusive<i64>,
    /// As `Plan::gap`.
    pub gap: Option<Range<u32>>,
}

/// The test at the bottom of a loop, in the form `low < high`, `low <= high` or `low != high`, where one side closes in
/// on the other. The loop goes on while it holds.
pub(super) struct Bound {
    /// The node that ends with the test.
    pub latch: usize,
    pub low: Poly,
    pub high: Poly,
    /// By how much the distance between them shrinks in a round.
    pub stride: Poly,
    /// `Test::Equal` stands for its opposite.
    pub test: Test,
    pub is_strict: bool,
}

/// What moves steadily in one loop.
pub(super) struct Sweeps {
    pub sweeps: Vec<Sweep>,
    /// The sweep of each access that has one, and its displacement.
    pub accesses: HashMap<InstId, (usize, i64)>,
    pub bound: Option<Bound>,
    /// The cost of the dearest round.
    pub round_cost: usize,
}

impl Plan {
    pub fn closes_loop(&self, from: usize, to: usize) -> bool {
        self.facts[to].rank <= self.facts[from].rank
    }

    /// The nodes at which the interpreter may enter.
    pub fn entries(&self) -> impl Iterator<Item = usize> {
        let is_entry = |&node: &usize| {
            node == 0 || self.facts[node].is_loop_header && self.nodes[node].links.is_empty()
        };
        (0..self.nodes.len()).filter(is_entry)
    }

    /// Whether some path is charged for more than it costs, and so gets a refund in a metered run.
    pub fn has_refunds(&self) -> bool {
        let is_overcharged = |from: usize, to: usize| {
            let (paid, due) = (
                self.facts[to].debt,
                self.facts[from].debt + self.nodes[from].cost(),
            );
            let prepaid = self.sweeps.get(&to).filter(|_| self.closes_loop(from, to));
            paid + prepaid.map_or(0, |sweeps| sweeps.round_cost) > due
        };
        (0..self.nodes.len()).any(|from| {
            self.nodes[from]
                .successors()
                .any(|to| is_overcharged(from, to))
        })
    }

    pub fn instructions(&self) -> usize {
        self.nodes.iter().map(Node::cost).sum()
    }

    /// The number of variables that compiled code takes for granted: enough for all the cached ones.
    pub fn floor(&self) -> u32 {
        self.cached.last().map_or(0, |highest| highest + 1)
    }

    pub fn bit(&self, variable: u32) -> Mask {
        self.cached
            .binary_search(&variable)
            .map_or(0, |position| 1 << position)
    }

    pub fn variables(&self, mask: Mask) -> impl Iterator<Item = u32> {
        self.cached
            .iter()
            .enumerate()
            .filter(move |(bit, _)| mask >> bit & 1 == 1)
            .map(|(_, &variable)| variable)
    }

    /// The run of uncached variables that the computed index at `pc` was seen in, unless that is the
    /// run above the floor.
    pub fn gap(&self, profile: &Profile, pc: usize) -> Option<Range<u32>> {
        let index = *profile.indexes(pc)?.start();
        let below = self
            .cached
            .partition_point(|&variable| u64::from(variable) < index);
        let start = self.cached[..below]
            .last()
            .map_or(0, |variable| variable + 1);
        self.cached.get(below).map(|&end| start..end)
    }
}
