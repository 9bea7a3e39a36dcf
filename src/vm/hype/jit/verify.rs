//! Checks of a finished plan, which run in debug builds. Each states something that lowering relies on.

use super::graph::{MAX_WINDOW, Node};
use super::plan::{Plan, Sweeps};

/// Panics if the plan is not consistent.
pub(super) fn verify(plan: &Plan) {
    for (index, node) in plan.nodes.iter().enumerate() {
        verify_window(node);
        verify_registers(plan, index);
        verify_edges(plan, index);
    }
    for (&header, sweeps) in &plan.sweeps {
        verify_sweeps(plan, header, sweeps);
    }
    let mut addresses = foldhash::HashSet::default();
    for entry in plan.entries() {
        let node = &plan.nodes[entry];
        assert!(node.links.is_empty(), "an entry knows nothing of the stack");
        assert!(addresses.insert(node.pc), "pc {} has two entries", node.pc);
    }
}

fn verify_window(node: &Node) {
    let needed = node.links.len().max(node.block.reach.into());
    assert!(
        (needed..=MAX_WINDOW).contains(&node.window),
        "pc {} has a window of {}, and needs {needed}",
        node.pc,
        node.window
    );
}

fn verify_registers(plan: &Plan, index: usize) {
    let (node, facts) = (&plan.nodes[index], &plan.facts[index]);
    assert_eq!(
        facts.dirty & !facts.held,
        0,
        "a dirty variable has no register"
    );
    let Some(header) = facts.inner_loop else {
        return;
    };
    let of_loop = &plan.facts[header];
    assert_eq!(
        (facts.held, facts.dirty),
        (of_loop.held, of_loop.dirty),
        "a loop changes its registers in the middle of a round"
    );
    for variable in node.variables() {
        assert_eq!(
            plan.bit(variable) & !facts.held,
            0,
            "variable {variable} is cached, and not held"
        );
    }
    for variable in node.assigned() {
        assert_eq!(
            plan.bit(variable) & !facts.dirty,
            0,
            "variable {variable} is assigned, and not dirty"
        );
    }
}

fn verify_edges(plan: &Plan, from: usize) {
    let node = &plan.nodes[from];
    let debt = plan.facts[from].debt + node.cost();
    assert!(debt <= plan.margin, "pc {} can run out of fuel", node.pc);
    for edge in &node.edges {
        let Some(to) = edge.node else { continue };
        let facts = &plan.facts[to];
        assert_eq!(
            plan.nodes[to].pc, edge.pc,
            "an edge leads to the wrong block"
        );
        if plan.closes_loop(from, to) {
            assert!(
                facts.is_loop_header,
                "a loop closes without a check of fuel"
            );
            assert!(
                facts.debt < debt,
                "a round of the loop at pc {} is free",
                edge.pc
            );
        } else {
            assert!(
                facts.debt >= debt,
                "a path to pc {} is undercharged",
                edge.pc
            );
        }
        if let Some(header) = facts.inner_loop {
            let is_inside = plan.facts[from].inner_loop == Some(header);
            let passes_preheader = to == header && !plan.closes_loop(from, to);
            assert!(
                is_inside || passes_preheader,
                "an innermost loop has a second way in, at pc {}",
                edge.pc
            );
        }
    }
}

fn verify_sweeps(plan: &Plan, header: usize, sweeps: &Sweeps) {
    for (id, &(number, displacement)) in &sweeps.accesses {
        assert_eq!(
            plan.facts[id.node].inner_loop,
            Some(header),
            "{id:?} is outside its loop"
        );
        let inst = &plan.nodes[id.node].block.insts[id.position];
        assert!(inst.element().is_some(), "{id:?} is no access");
        assert!(
            sweeps.sweeps[number].displacements.contains(&displacement),
            "the bounds of {id:?} are not checked"
        );
    }
    for gap in sweeps.sweeps.iter().filter_map(|sweep| sweep.gap.as_ref()) {
        let is_clear = plan.cached.iter().all(|variable| !gap.contains(variable));
        assert!(is_clear, "a sweep through {gap:?} can reach a register");
        assert!(
            gap.end <= plan.floor(),
            "the variables {gap:?} need not exist"
        );
    }
}
