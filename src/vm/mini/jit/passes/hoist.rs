//! Moving what does not change in a loop to its preheader: computations, loads that nothing in the loop overwrites,
//! and guards.
//!
//! A guard that moves may fail where the loop would never have reached it. Its instruction is then distrusted, and
//! the next compilation leaves it in place. A load is safe wherever its operands are, since one of them is the result
//! of the guard that protects it.

use crate::vm::mini::jit::ssa::{BlockId, Dominators, Graph, Loop, Loops, NodeId, Op};

/// Nothing leaves a block that runs in fewer than this share of the rounds. It would only take up a register.
const MIN_SHARE: f32 = 0.1;

pub(super) fn run(graph: &mut Graph) {
    let (loops, mut homes) = (Loops::of(graph), graph.homes());
    let mut dominators = Dominators::new(graph);
    for &block in &graph.order {
        dominators.enter(graph, block);
    }
    for (index, body) in loops.all.iter().enumerate().rev() {
        let is_inside =
            |home: Option<BlockId>| home.is_some_and(|it| loops.around(it).contains(&index));
        let writers = writers(graph, body);
        // Whether a block depends on a branch that goes the same way in every round. Its guards may hold only then.
        let mut is_conditional = vec![false; graph.block_count()];
        for &block in &body.blocks {
            is_conditional[block.index()] = block != body.header
                && (is_conditional[dominators.parent(block).index()]
                    || graph
                        .entry_condition(block)
                        .is_some_and(|(condition, _)| !is_inside(homes[condition.index()])));
            if graph[block].weight < MIN_SHARE * graph[body.header].weight {
                continue;
            }
            let mut nodes = std::mem::take(&mut graph[block].nodes);
            nodes.retain(|&id| {
                let (node, effects) = (&graph[id], graph[id].op.effects());
                let is_guard = effects.guard.is_some();
                let stays = effects.is_pinned
                    || node.args.iter().any(|arg| is_inside(homes[arg.index()]))
                    || (is_guard && (is_conditional[block.index()] || graph.is_distrusted(id)))
                    || writers.iter().any(|writer| writer.clobbers(node.op));
                if !stays {
                    graph[id].is_speculative = is_guard;
                    graph.place_last(body.preheader, id);
                    homes[id.index()] = Some(body.preheader);
                }
                stays
            });
            graph[block].nodes = nodes;
        }
    }
}

fn nodes_in(graph: &Graph, body: &Loop) -> impl Iterator<Item = NodeId> {
    body.blocks.iter().flat_map(|&block| graph.nodes_of(block))
}

/// The different operations in a loop that write memory.
fn writers(graph: &Graph, body: &Loop) -> Vec<Op> {
    let mut writers = Vec::new();
    for op in nodes_in(graph, body).map(|node| graph[node].op) {
        if !op.effects().writes.is_empty() && !writers.contains(&op) {
            writers.push(op);
        }
    }
    writers
}

/// A loop that allocates nothing need not collect, and so its poll changes nothing.
pub(super) fn quieten_polls(graph: &mut Graph) {
    for body in Loops::of(graph).all {
        if nodes_in(graph, &body).any(|node| graph[node].op.effects().allocates) {
            continue;
        }
        for node in graph[body.latch].nodes.clone() {
            if let Op::Poll { collects } = &mut graph[node].op {
                *collects = false;
            }
        }
    }
}
