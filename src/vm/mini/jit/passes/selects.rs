//! If-conversion. Where a branch goes both ways often, and only chooses between a few cheap values, both are computed
//! and one is selected. A count of matches or a step of a binary search then has nothing to mispredict.

use crate::vm::mini::bytecode::Arith;
use crate::vm::mini::jit::ssa::{BlockId, Graph, Loops, Node, NodeId, Op, Repr};

/// A branch whose rarer side has less than this share is predicted well enough.
const MIN_SHARE: f32 = 0.2;
/// The most nodes that are computed though they may not be needed, and the most values that are selected.
const MAX_COMPUTED: usize = 4;
const MAX_SELECTED: usize = 2;

/// A branch whose two arms meet again at once.
struct Diamond {
    top: BlockId,
    /// For a true condition, and for a false one.
    arms: [BlockId; 2],
    bottom: BlockId,
}

pub(super) fn run(graph: &mut Graph) {
    let (loops, homes) = (Loops::of(graph), graph.homes());
    let mut is_gone = vec![false; graph.block_count()];
    for top in graph.order.clone() {
        let Some(diamond) = diamond_at(graph, top) else {
            continue;
        };
        // A condition from before the loop goes the same way in every round.
        let condition = graph[graph.terminator(top)].args[0];
        let varies = homes[condition.index()].is_some_and(|it| loops.between(it, top).is_none());
        if varies && is_worth_it(graph, &diamond) {
            convert(graph, &diamond);
            for arm in diamond.arms {
                is_gone[arm.index()] = true;
            }
        }
    }
    graph.order.retain(|block| !is_gone[block.index()]);
}

fn diamond_at(graph: &Graph, top: BlockId) -> Option<Diamond> {
    let arms: [BlockId; 2] = graph[top].successors[..].try_into().ok()?;
    let &[bottom] = &graph[arms[0]].successors[..] else {
        return None;
    };
    let meet = graph[arms[1]].successors[..] == [bottom] && graph[bottom].predecessors.len() == 2;
    (meet && arms.iter().all(|&arm| graph[arm].phis.is_empty())).then_some(Diamond {
        top,
        arms,
        bottom,
    })
}

/// The nodes of an arm that do its work.
fn work_of(graph: &Graph, arm: BlockId) -> impl Iterator<Item = NodeId> {
    let nodes = graph[arm].nodes.iter().copied();
    nodes.filter(|&it| {
        !matches!(
            graph[it].op,
            Op::Spend(_) | Op::Mark(_) | Op::Checkpoint(_) | Op::Jump
        )
    })
}

fn is_worth_it(graph: &Graph, &Diamond { top, arms, bottom }: &Diamond) -> bool {
    let is_even = |&arm: &BlockId| graph[arm].weight >= MIN_SHARE * graph[top].weight;
    let can_always_run = |node: NodeId| match graph[node].op {
        Op::Box | Op::ToFloat | Op::Int(_, None) | Op::Float(Arith::Add | Arith::Sub) => true,
        Op::Int(Arith::Add | Arith::Sub, Some(_)) => ends_with_checkpoint(graph, top),
        _ => false,
    };
    let work = || arms.into_iter().flat_map(|arm| work_of(graph, arm));
    let phis = &graph[bottom].phis;
    arms.iter().all(is_even)
        && work().count() <= MAX_COMPUTED
        && work().all(can_always_run)
        && phis.len() <= MAX_SELECTED
        // Cranelift selects between doubles with a branch.
        && phis.iter().all(|&phi| graph[phi].repr != Repr::Float)
}

/// Whether a guard at the end of a block has a checkpoint in that block to deoptimise to.
fn ends_with_checkpoint(graph: &Graph, block: BlockId) -> bool {
    let ops = graph[block].nodes.iter().rev().map(|&node| graph[node].op);
    ops.take_while(|op| !op.ends_checkpoint())
        .any(|op| matches!(op, Op::Checkpoint(_)))
}

fn convert(graph: &mut Graph, &Diamond { top, arms, bottom }: &Diamond) {
    let branch = graph.terminator(top);
    let (condition, origin) = (graph[branch].args[0], graph[branch].origin);
    let costs = arms.map(|arm| {
        let cost = |&node: &NodeId| match graph[node].op {
            Op::Spend(cost) => cost,
            _ => 0,
        };
        graph[arm].nodes.iter().map(cost).sum()
    });
    for (arm, outcome) in arms.into_iter().zip([true, false]) {
        for node in work_of(graph, arm).collect::<Vec<_>>() {
            graph.place_last(top, node);
            check_only_when(graph, top, node, (condition, outcome));
        }
    }
    let spend = Node::new(Op::SpendEither(costs), &[condition], Repr::Void, origin);
    graph.append(top, spend);

    let edges = arms.map(|arm| graph.edge_index(arm, bottom));
    for phi in std::mem::take(&mut graph[bottom].phis) {
        let [yes, no] = edges.map(|edge| graph[phi].args[edge]);
        graph[phi].op = Op::Select;
        graph[phi].args = [condition, yes, no][..].into();
        graph.place_last(top, phi);
    }
    graph[branch] = Node::new(Op::Jump, &[], Repr::Void, origin);
    graph[top].successors.clear();
    graph[bottom].predecessors.clear();
    graph.add_edge(top, bottom);
}

/// If the last node of a block checks its range, has it do so only where the condition has this outcome. The branch may
/// well be there to prevent an overflow.
fn check_only_when(
    graph: &mut Graph,
    block: BlockId,
    node: NodeId,
    (condition, outcome): (NodeId, bool),
) {
    let Node {
        op: Op::Int(op, Some(interval)),
        origin,
        is_speculative,
        ..
    } = graph[node]
    else {
        return;
    };
    debug_assert!(interval.has(0));
    graph[node].op = Op::Int(op, None);
    let zero = graph.int(0);
    let args = match outcome {
        true => [condition, node, zero],
        false => [condition, zero, node],
    };
    let checked = graph.append(block, Node::new(Op::Select, &args, Repr::Int, origin));
    let check = Node::new(Op::CheckRange(interval), &[checked], Repr::Int, origin);
    graph.append(
        block,
        Node {
            is_speculative,
            ..check
        },
    );
}
