//! Which values are saved for deoptimising as soon as they are computed.
//!
//! Each exit and call saves the values of its state in the frame. A value that many of them have is better saved once,
//! in a *home* of its own. That takes less code, and the value need not stay in a machine register for their sake.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::vm::mini::jit::passes::Resumptions;
use crate::vm::mini::jit::ssa::{Graph, Loop, Loops, NodeId, Op};

/// A value that this many states have gets a home.
const MANY_STATES: u32 = 3;

pub(super) struct Homes {
    /// The word of the frame for each node that has one.
    words: Vec<Option<u32>>,
    /// How many words all the homes take.
    pub count: u32,
    /// The most values that one state saves for itself, in the words after those.
    pub most_others: u32,
}

#[derive(Clone, Copy, Default)]
struct Uses {
    states: u32,
    /// How often calls would save it.
    weight: f32,
    is_from_before_loop: bool,
    /// The position of the last node that needs it saved.
    end: usize,
}

/// The nodes that hold the values of a state, and of its sunk objects.
fn saved_values(graph: &Graph, state: NodeId) -> Vec<NodeId> {
    let (mut pending, mut values) = (graph[state].args.to_vec(), Vec::new());
    let mut objects = Vec::new();
    while let Some(node) = pending.pop() {
        match graph[node].op {
            Op::Sunk(_) if objects.contains(&node) => {}
            Op::Sunk(_) => {
                objects.push(node);
                pending.extend(&graph[node].args);
            }
            op if op.is_constant() => {}
            _ => values.push(node),
        }
    }
    values.sort_unstable();
    values.dedup();
    values
}

/// The state that a node may need saved.
fn state_of(graph: &Graph, resumptions: &Resumptions, node: NodeId) -> Option<NodeId> {
    match graph[node].op {
        Op::Call(_) | Op::Step | Op::Poll { .. } => Some(graph[node].args[0]),
        _ => resumptions.of(node),
    }
}

impl Homes {
    pub fn plan(graph: &Graph, resumptions: &Resumptions, loops: &Loops) -> Self {
        let (blocks, mut positions) = (graph.homes(), vec![0; graph.node_count()]);
        for (position, node) in graph.all_nodes().enumerate() {
            positions[node.index()] = position;
        }
        let mut states: Vec<Option<Vec<NodeId>>> = vec![None; graph.node_count()];
        let mut uses = vec![Uses::default(); graph.node_count()];
        for &block in &graph.order {
            for &node in &graph[block].nodes {
                let Some(state) = state_of(graph, resumptions, node) else {
                    continue;
                };
                let is_new = states[state.index()].is_none();
                for &value in states[state.index()]
                    .get_or_insert_with(|| saved_values(graph, state))
                    .iter()
                {
                    let defined = blocks[value.index()].expect("the value is in a block");
                    let uses = &mut uses[value.index()];
                    uses.states += u32::from(is_new);
                    uses.is_from_before_loop |= loops.between(defined, block).is_some();
                    uses.end = positions[node.index()];
                    if matches!(graph[node].op, Op::Call(_) | Op::Step) {
                        uses.weight += graph[block].weight / graph[defined].weight;
                    }
                }
            }
        }

        // Where each loop starts and ends. Blocks that follow it may stand between its own.
        let extent = |body: &Loop| {
            let first = graph.nodes_of(body.header).next();
            let last = graph.terminator(body.blocks[body.blocks.len() - 1]);
            [first.expect("a block has a terminator"), last].map(|it| positions[it.index()])
        };
        let extents: Vec<_> = loops.all.iter().map(extent).collect();
        let (mut words, mut count) = (vec![None; graph.node_count()], 0);
        let mut taken: BinaryHeap<Reverse<(usize, u32)>> = BinaryHeap::new();
        for node in graph.all_nodes() {
            let uses = uses[node.index()];
            if uses.states < MANY_STATES && uses.weight < 0.9 && !uses.is_from_before_loop {
                continue;
            }
            let word = match taken.peek() {
                Some(&Reverse((end, word))) if end < positions[node.index()] => {
                    taken.pop();
                    word
                }
                _ => {
                    count += 1;
                    count - 1
                }
            };
            // A loop that starts while the value lives runs whole before the value is needed.
            let later = extents.iter().filter(|it| it[0] > positions[node.index()]);
            let end = later.fold(uses.end, |end, &[first, last]| match first <= end {
                true => end.max(last),
                false => end,
            });
            taken.push(Reverse((end, word)));
            words[node.index()] = Some(word);
        }
        let others = |values: &Vec<NodeId>| {
            values
                .iter()
                .filter(|it| words[it.index()].is_none())
                .count()
        };
        let most_others = states.iter().flatten().map(others).max().unwrap_or(0) as u32;
        let homes = Self {
            words,
            count,
            most_others,
        };
        debug_assert!(homes.are_kept(graph, resumptions, &states));
        homes
    }

    /// Whether each state finds its values in their homes, on every path to it.
    fn are_kept(
        &self,
        graph: &Graph,
        resumptions: &Resumptions,
        states: &[Option<Vec<NodeId>>],
    ) -> bool {
        // For the start of each block, the node that each home surely has.
        let mut starts: Vec<Option<Vec<Option<NodeId>>>> = vec![None; graph.block_count()];
        starts[graph.order[0].index()] = Some(vec![None; self.count as usize]);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &block in &graph.order {
                let mut held = starts[block.index()]
                    .clone()
                    .expect("a predecessor comes first");
                for node in graph.nodes_of(block) {
                    let needed = state_of(graph, resumptions, node)
                        .and_then(|it| states[it.index()].as_ref());
                    let is_lost = |&value: &NodeId| {
                        self.of(value)
                            .is_some_and(|word| held[word as usize] != Some(value))
                    };
                    if needed.into_iter().flatten().any(is_lost) {
                        return false;
                    }
                    if let Some(word) = self.of(node) {
                        held[word as usize] = Some(node);
                    }
                }
                for next in &graph[block].successors {
                    let start = starts[next.index()].get_or_insert_with(|| held.clone());
                    for (sure, here) in start.iter_mut().zip(&held) {
                        has_changed |= sure.take_if(|it| Some(*it) != *here).is_some();
                    }
                }
            }
        }
        true
    }

    pub fn of(&self, node: NodeId) -> Option<u32> {
        self.words[node.index()]
    }
}
