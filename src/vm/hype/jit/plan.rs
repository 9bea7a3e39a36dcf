//! What is decided about a region before any IR is written: its loops, where fuel is charged, and which
//! variables live in registers.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;

use super::choice::{self, Choice};
use super::graph::{Node, predecessors};
use super::profile::Profile;
use super::sweep::{self, Sweeps};
use crate::vm::hype::block::{End, Inst};
use crate::vm::hype::opcode::Opcode;

/// A set of the region's cached variables: bit `i` stands for `Plan::cached[i]`.
pub(super) type Mask = u64;

/// The most variables that are in registers at once. More would only be spilled, and each is written back
/// at every exit, which makes code large and compilation slow.
const MAX_HELD: usize = 18;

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

impl Plan {
    pub fn new(nodes: Vec<Node>, profile: &Profile, is_metered: bool) -> Self {
        let order = reverse_postorder(&nodes);
        let mut facts = vec![Facts::default(); nodes.len()];
        order
            .iter()
            .enumerate()
            .for_each(|(rank, &node)| facts[node].rank = rank);
        let by_use = choose_cached(&nodes, profile);
        let mut cached = by_use.clone();
        cached.sort_unstable();
        let moves_stack = nodes.iter().any(|node| {
            node.window > 0
                || !node.block.last.pushed.is_empty()
                || matches!(node.block.end, End::Step(Opcode::Read(_)))
        });
        let resizes = nodes
            .iter()
            .any(|node| matches!(node.block.end, End::Step(Opcode::Reserve | Opcode::Discard)));
        let mut plan = Self {
            nodes,
            order,
            facts,
            cached,
            margin: 0,
            is_metered,
            sweeps: HashMap::default(),
            moves_stack,
            resizes,
        };
        plan.count_debts();
        plan.find_loops();
        plan.assign_registers(&by_use);
        for index in plan.order.clone().into_iter().rev() {
            plan.facts[index].choice = choice::find(&plan, profile, index);
            if plan.facts[index].inner_loop == Some(index) {
                plan.sweeps
                    .extend(sweep::find(&plan, profile, index).map(|sweeps| (index, sweeps)));
            }
        }
        plan
    }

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

    fn count_debts(&mut self) {
        for &from in &self.order {
            let debt = self.facts[from].debt + self.nodes[from].cost();
            self.margin = self.margin.max(debt);
            for to in self.nodes[from].successors() {
                if self.closes_loop(from, to) {
                    self.facts[to].is_loop_header = true;
                } else {
                    self.facts[to].debt = self.facts[to].debt.max(debt);
                }
            }
        }
    }

    fn find_loops(&mut self) {
        let predecessors = predecessors(&self.nodes);
        for header in 0..self.nodes.len() {
            if self.facts[header].is_loop_header {
                for node in self
                    .inner_loop_body(header, &predecessors)
                    .unwrap_or_default()
                {
                    self.facts[node].inner_loop = Some(header);
                }
            }
        }
    }

    /// The nodes of the loop at `header`, unless it holds another loop or has a second way in.
    fn inner_loop_body(&self, header: usize, predecessors: &[Vec<usize>]) -> Option<Vec<usize>> {
        let mut body = vec![header];
        let mut pending: Vec<_> = predecessors[header]
            .iter()
            .filter(|&&from| self.closes_loop(from, header))
            .collect();
        while let Some(&node) = pending.pop() {
            if !body.contains(&node) {
                if self.facts[node].is_loop_header
                    || self.facts[node].rank < self.facts[header].rank
                {
                    return None;
                }
                body.push(node);
                pending.extend(&predecessors[node]);
            }
        }
        Some(body)
    }

    /// An innermost loop holds only the variables that it uses, which leaves the registers to it, and writes
    /// them back when it is left. The code around it holds the most used ones, and writes through. So
    /// does a loop that uses too many.
    fn assign_registers(&mut self, by_use: &[u32]) {
        let mut masks = vec![(Mask::MIN, Mask::MIN); self.nodes.len()];
        for (node, facts) in self.nodes.iter().zip(&self.facts) {
            if let Some(header) = facts.inner_loop {
                masks[header].0 |= self.mask(node.variables());
                masks[header].1 |= self.mask(node.assigned());
            }
        }
        let most_used = self.mask(by_use.iter().copied().take(MAX_HELD));
        for facts in &mut self.facts {
            facts
                .inner_loop
                .take_if(|header| masks[*header].0.count_ones() as usize > MAX_HELD);
            (facts.held, facts.dirty) = facts
                .inner_loop
                .map_or((most_used, 0), |header| masks[header]);
        }
    }

    fn mask(&self, variables: impl Iterator<Item = u32>) -> Mask {
        variables.fold(0, |mask, variable| mask | self.bit(variable))
    }
}

fn reverse_postorder(nodes: &[Node]) -> Vec<usize> {
    let mut is_seen = vec![false; nodes.len()];
    is_seen[0] = true;
    let mut path = vec![(0, nodes[0].successors())];
    let mut order = Vec::new();
    while let Some((node, successors)) = path.last_mut() {
        match successors.find(|&next| !std::mem::replace(&mut is_seen[next], true)) {
            Some(next) => path.push((next, nodes[next].successors())),
            None => {
                order.push(*node);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}

/// The variables that always existed, and that no computed index was seen to reach, the most used first.
fn choose_cached(nodes: &[Node], profile: &Profile) -> Vec<u32> {
    let mut uses = BTreeMap::<u32, usize>::new();
    for variable in nodes.iter().flat_map(Node::variables) {
        *uses.entry(variable).or_default() += 1;
    }
    let fewest = nodes
        .iter()
        .filter_map(|node| profile.sizes(node.pc))
        .map(|sizes| sizes.variables)
        .min();
    let elements = nodes
        .iter()
        .flat_map(|node| &node.block.insts)
        .filter_map(Inst::element);
    let ranges: Vec<_> = elements
        .filter_map(|element| profile.indexes(element.pc))
        .collect();
    let is_safe = |&variable: &u32| {
        (variable as usize) < fewest.unwrap_or(0)
            && ranges.iter().all(|range| !range.contains(&variable.into()))
    };
    let mut cached: Vec<_> = uses.keys().copied().filter(is_safe).collect();
    cached.sort_by_key(|variable| Reverse(uses[variable]));
    cached.truncate(Mask::BITS as usize);
    cached
}
