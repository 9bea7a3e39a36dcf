//! Choosing the checkpoint that each guard deoptimises to, and removing the others.
//!
//! Each checkpoint that stays costs code that saves its values. So guards share one until a side effect comes.

use crate::vm::mini::jit::ssa::{Graph, Loops, NodeId, Op};

/// The checkpoint of each guard.
pub(crate) struct Resumptions(Vec<Option<NodeId>>);

impl Resumptions {
    pub fn of(&self, guard: NodeId) -> Option<NodeId> {
        self.0[guard.index()]
    }
}

pub(super) fn assign(graph: &mut Graph) -> Result<Resumptions, String> {
    let loops = Loops::of(graph);
    let mut chosen = vec![None; graph.node_count()];
    let mut is_used = vec![false; graph.node_count()];
    let mut at_end: Vec<Option<NodeId>> = vec![None; graph.block_count()];
    for &block in &graph.order {
        let mut arriving = graph[block]
            .predecessors
            .iter()
            .map(|it| at_end[it.index()]);
        let mut current = arriving.next().flatten();
        if loops.headed_by(block).is_some() || arriving.any(|other| other != current) {
            current = None;
        }
        for &node in &graph[block].nodes {
            let (op, effects) = (graph[node].op, graph[node].op.effects());
            if let Op::Checkpoint(_) = op
                && current.is_none_or(|older| !is_used[older.index()])
            {
                current = Some(node);
            }
            if effects.guard.is_some() {
                let checkpoint =
                    current.ok_or_else(|| format!("{op:?} in {block} has no checkpoint"))?;
                chosen[node.index()] = current;
                is_used[checkpoint.index()] = true;
            }
            if op.ends_checkpoint() {
                current = None;
            }
        }
        at_end[block.index()] = current;
    }
    for block in graph.order.clone() {
        let mut nodes = std::mem::take(&mut graph[block].nodes);
        nodes.retain(|&node| !matches!(graph[node].op, Op::Checkpoint(_)) || is_used[node.index()]);
        graph[block].nodes = nodes;
    }
    Ok(Resumptions(chosen))
}
