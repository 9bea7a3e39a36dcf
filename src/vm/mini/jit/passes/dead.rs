//! Removing the nodes that have no effect and that nothing uses.

use crate::vm::mini::jit::ssa::Graph;

pub(super) fn remove(graph: &mut Graph) {
    let mut is_live = vec![false; graph.node_count()];
    let mut pending: Vec<_> = graph
        .all_nodes()
        .filter(|&node| graph[node].op.effects().is_required)
        .collect();
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut is_live[node.index()], true) {
            pending.extend(graph[node].args.iter().filter(|it| !is_live[it.index()]));
        }
    }
    for block in graph.order.clone() {
        graph[block].phis.retain(|node| is_live[node.index()]);
        graph[block].nodes.retain(|node| is_live[node.index()]);
    }
}
