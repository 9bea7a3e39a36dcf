//! Removing the phis that merge nothing, and unboxing those whose values all have one type.

use foldhash::{HashMap, HashSet};

use crate::vm::mini::jit::ssa::{
    BlockId, Folded, Graph, Loops, Node, NodeId, Op, Replacements, Repr, Types, fold,
};

/// Replaces each phi that has only one operand besides itself.
pub(super) fn remove_trivial(graph: &mut Graph) {
    let mut replacements = Replacements::default();
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for block in graph.order.clone() {
            let mut phis = std::mem::take(&mut graph[block].phis);
            phis.retain(|&phi| {
                let args = graph[phi].args.iter().map(|&it| replacements.resolve(it));
                let mut others = args.filter(|&arg| arg != phi);
                let first = others.next().expect("a phi has a value");
                if others.any(|other| other != first) {
                    return true;
                }
                replacements.insert(phi, first);
                has_changed = true;
                false
            });
            graph[block].phis = phis;
        }
    }
    graph.apply(&replacements);
}

/// A loop's variable may start as a value of unknown type, such as a parameter. If the loop uses it as one type and
/// gives it only that, a guard before the loop checks the start.
pub(super) fn unbox(graph: &mut Graph) {
    let loops = Loops::of(graph);
    let phis: Vec<(BlockId, NodeId)> = graph
        .order
        .iter()
        .flat_map(|&block| graph[block].phis.iter().map(move |&phi| (block, phi)))
        .filter(|&(_, phi)| graph[phi].repr == Repr::Boxed)
        .collect();

    let uses = expected_types(graph, &phis);
    let mut guessed = HashMap::default();
    for &(block, phi) in &phis {
        let start = &graph[graph[phi].args[0]];
        if let Some(&types) = uses.get(&phi)
            && loops.headed_by(block).is_some()
            && types.repr().is_some()
            && start.types.contains(types)
            && !graph.is_distrusted(phi)
        {
            guessed.insert(phi, types);
        }
    }
    // A guess is of no use if the loop gives the variable other types.
    loop {
        infer_types(graph, &phis, &guessed);
        let before = guessed.len();
        guessed.retain(|&phi, types| graph[phi].types == *types);
        if guessed.len() == before {
            break;
        }
    }

    let typed = |graph: &Graph| {
        let with_repr =
            |&(block, phi): &(BlockId, NodeId)| Some((block, phi, graph[phi].types.repr()?));
        phis.iter().filter_map(with_repr).collect::<Vec<_>>()
    };
    let mut unboxed = Vec::new();
    for (block, phi, repr) in typed(graph) {
        let new = graph.add(Node::new(
            Op::Phi,
            &graph[phi].args,
            repr,
            graph[phi].origin,
        ));
        (graph[phi].op, graph[phi].args) = (Op::Box, [new][..].into());
        graph[block].phis.retain(|&other| other != phi);
        graph[block].phis.push(new);
        graph[block].nodes.insert(0, phi);
        unboxed.push((block, new));
    }
    for (block, phi) in unboxed {
        for at in 0..graph[phi].args.len() {
            let Node { repr, origin, .. } = graph[phi];
            let boxed = graph[phi].args[at];
            let is_guess = graph[boxed].types != repr.types();
            let op = if is_guess { Op::Unbox } else { Op::Cast };
            let mut node = Node::new(op, &[boxed], repr, origin);
            node.is_speculative = is_guess;
            graph[phi].args[at] = match fold(graph, &mut node) {
                Folded::Is(value) => value,
                Folded::Stays | Folded::Fails => graph.append(graph[block].predecessors[at], node),
            };
        }
    }
}

/// For each phi, the types that it is unboxed as, directly or by way of other phis.
fn expected_types(graph: &Graph, phis: &[(BlockId, NodeId)]) -> HashMap<NodeId, Types> {
    let is_phi: HashSet<NodeId> = phis.iter().map(|&(_, phi)| phi).collect();
    let mut pending: Vec<_> = graph
        .all_nodes()
        .filter_map(|node| Some((graph.operand_of(node, Op::Unbox)?, graph[node].types)))
        .collect();
    let mut expected = HashMap::default();
    while let Some((node, types)) = pending.pop() {
        if is_phi.contains(&node) {
            let known = expected.entry(node).or_insert(Types::empty());
            if !known.contains(types) {
                *known |= types;
                pending.extend(graph[node].args.iter().map(|&arg| (arg, types)));
            }
        }
    }
    expected
}

/// Gives each phi the types of its operands. Those in `guessed` count as starting with the guess.
fn infer_types(graph: &mut Graph, phis: &[(BlockId, NodeId)], guessed: &HashMap<NodeId, Types>) {
    for &(_, phi) in phis {
        graph[phi].types = Types::empty();
    }
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for &(_, phi) in phis {
            let start = guessed.get(&phi).copied();
            let others = graph[phi].args.iter().skip(usize::from(start.is_some()));
            let types = others.fold(start.unwrap_or(Types::empty()), |types, &arg| {
                types | graph[arg].types
            });
            has_changed |= std::mem::replace(&mut graph[phi].types, types) != types;
        }
    }
}
