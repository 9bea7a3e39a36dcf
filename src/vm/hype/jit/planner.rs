//! Makes the plan of a region: orders its nodes, finds its loops, and chooses the variables for registers.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::HashMap;

use super::graph::{Node, predecessors};
use super::plan::{Facts, Mask, Plan};
use super::profile::Profile;
use super::{choice, sweep};
use crate::vm::hype::block::{End, Inst};

/// The most variables that are in registers at once. More would only be spilled, and each is written back
/// at every exit, which makes code large and compilation slow.
const MAX_HELD: usize = 18;

impl Plan {
    pub fn new(nodes: Vec<Node>, profile: &Profile, is_metered: bool) -> Self {
        let order = reverse_postorder(&nodes);
        let mut facts = vec![Facts::default(); nodes.len()];
        for (rank, &node) in order.iter().enumerate() {
            facts[node].rank = rank;
        }
        let by_use = choose_cached(&nodes, profile);
        let mut cached = by_use.clone();
        cached.sort_unstable();
        let moves_stack = nodes.iter().any(|node| {
            node.window > 0
                || !node.block.last.pushed.is_empty()
                || matches!(node.block.end, End::Step(system) if system.effects().outputs > 0)
        });
        let resizes = nodes.iter().any(|node| node.block.resizes());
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
