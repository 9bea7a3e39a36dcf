//! Jump threading. Where ways meet only to branch on a condition that each has brought, each branches by itself.
//! Inlined predicates, `and`, `or` and the truth of a value of several types all leave such blocks.

use crate::vm::mini::jit::ssa::{BlockId, Graph, Node, NodeId, Op, Repr};

pub(super) fn run(graph: &mut Graph) {
    let homes = graph.homes();
    let mut is_needed_later = vec![false; graph.block_count()];
    for &block in &graph.order {
        for node in graph.nodes_of(block) {
            let sources = graph[node].args.iter().filter_map(|arg| homes[arg.index()]);
            for source in sources.filter(|&it| it != block || graph[node].op == Op::Phi) {
                is_needed_later[source.index()] = true;
            }
        }
    }
    for block in std::mem::take(&mut graph.order) {
        // All ways may have gone to the other side of a threaded branch.
        let mut earlier = graph[block].predecessors.iter();
        if !graph.order.is_empty()
            && !earlier.any(|it| graph.order.iter().rev().any(|placed| placed == it))
        {
            for next in graph[block].successors.clone() {
                graph.remove_edge(block, next);
            }
            continue;
        }
        match condition_phi(graph, block).filter(|_| !is_needed_later[block.index()]) {
            Some((phi, is_negated)) => thread(graph, block, phi, is_negated),
            None => graph.order.push(block),
        }
    }
}

/// The phi that a block branches on, and whether it is negated, if the block does nothing else.
fn condition_phi(graph: &Graph, block: BlockId) -> Option<(NodeId, bool)> {
    let (mut condition, mut is_negated) = (
        graph.operand_of(graph.terminator(block), Op::Branch)?,
        false,
    );
    while let Some(inner) = graph.operand_of(condition, Op::Not) {
        (condition, is_negated) = (inner, !is_negated);
    }
    let is_idle = |&node: &NodeId| {
        let op = graph[node].op;
        !op.effects().is_required
            || matches!(
                op,
                Op::Checkpoint(_) | Op::Spend(_) | Op::Mark(_) | Op::Branch
            )
    };
    let is_possible = graph[block].phis.contains(&condition)
        && graph[block]
            .predecessors
            .iter()
            .all(|it| graph.order.contains(it))
        && graph[block].nodes.iter().all(is_idle)
        && graph[block]
            .successors
            .iter()
            .all(|&it| has_own_checkpoint(graph, it));
    is_possible.then_some((condition, is_negated))
}

/// Whether the code from a block on does without the checkpoint before it.
fn has_own_checkpoint(graph: &Graph, block: BlockId) -> bool {
    for &node in &graph[block].nodes {
        match graph[node].op {
            Op::Checkpoint(_) | Op::Return | Op::Poll { .. } => return true,
            Op::Jump => return has_own_checkpoint(graph, graph[block].successors[0]),
            op if op.effects().guard.is_some() => return false,
            _ => {}
        }
    }
    false
}

fn thread(graph: &mut Graph, block: BlockId, phi: NodeId, is_negated: bool) {
    let mut targets = graph[block].successors.clone();
    for &target in &targets {
        graph.remove_edge(block, target);
    }
    if is_negated {
        targets.reverse();
    }
    let origin = graph[graph.terminator(block)].origin;
    let mut costs = graph[block].nodes.clone();
    costs.retain(|&node| matches!(graph[node].op, Op::Spend(_)));
    for (before, condition) in graph[block]
        .predecessors
        .clone()
        .into_iter()
        .zip(graph[phi].args.clone())
    {
        for &cost in &costs {
            graph.append(before, graph[cost].clone());
        }
        graph[before].successors.clear();
        if let Some(outcome) = graph.bits_of(condition) {
            graph.add_edge(before, targets[usize::from(outcome == 0)]);
            continue;
        }
        let terminator = graph.terminator(before);
        graph[terminator] = Node::new(Op::Branch, &[condition], Repr::Void, origin);
        for &target in &targets {
            let share = (graph[target].weight / graph[block].weight).min(1.0);
            let edge = graph.add_block(graph[before].weight * share);
            let jump = graph.add(Node::new(Op::Jump, &[], Repr::Void, origin));
            graph[edge].nodes.push(jump);
            graph.order.push(edge);
            graph.add_edge(before, edge);
            graph.add_edge(edge, target);
        }
    }
}
