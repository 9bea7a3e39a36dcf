//! Finds branches that are better compiled without branching.
//!
//! A *choice* is a branch in an innermost loop whose short arms meet again. Both arms are run, and
//! conditional moves pick the results. That is a little more work, and a great gain wherever the branch
//! follows the data and cannot be predicted: minima, maxima, searches.

use super::plan::Plan;
use super::profile::Profile;
use crate::vm::hype::block::{End, Expr, Inst, Operand};

/// The most instructions in the two arms together: if both were seen to run, and if not.
const MAX_INSTS: usize = 14;
const MAX_INSTS_UNSEEN: usize = 3;

/// An arm is followed through this many nodes at most.
const MAX_ARM_NODES: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Choice {
    /// The node at which the arms meet.
    pub join: usize,
    work: Work,
}

#[derive(Clone, Copy, Default)]
struct Work {
    insts: usize,
    /// It ends with a store to a computed index. The arms must agree on this, since a store cannot be
    /// taken back: they compute its address and value, and one store follows.
    stores: bool,
}

impl Work {
    fn then(self, next: Work) -> Option<Work> {
        (!self.stores || next.insts == 0)
            .then_some(Work { insts: self.insts + next.insts, stores: self.stores || next.stores })
    }
}

/// The choice that ends the node `index`, if there is one. Those of later nodes must be in the plan.
pub(super) fn find(plan: &Plan, profile: &Profile, index: usize) -> Option<Choice> {
    let node = &plan.nodes[index];
    if !matches!(node.block.end, End::Branch { .. })
        || plan.facts[index].inner_loop.is_none()
        || profile.distrusts(node.pc)
    {
        return None;
    }
    let [first, second] = [0, 1].map(|edge| arm(plan, index, node.edges[edge].node));
    let meet =
        |&(join, a): &(usize, Work)| second.iter().find(|stop| stop.0 == join).map(|&(_, b)| (join, a, b));
    let (join, a, b) = first.iter().find_map(meet)?;
    let both_ran = node.edges.iter().all(|edge| profile.sizes(edge.pc).is_some());
    let work = Work { insts: a.insts + b.insts, stores: a.stores };
    (a.stores == b.stores && work.insts <= if both_ran { MAX_INSTS } else { MAX_INSTS_UNSEEN })
        .then_some(Choice { join, work })
}

/// The nodes at which an arm could end, each with the work up to it.
fn arm(plan: &Plan, mut from: usize, mut next: Option<usize>) -> Vec<(usize, Work)> {
    let mut stops = Vec::new();
    let mut work = Some(Work::default());
    while let Some((index, done)) = next.zip(work).filter(|_| stops.len() <= MAX_ARM_NODES) {
        if plan.closes_loop(from, index) || plan.facts[index].inner_loop != plan.facts[from].inner_loop {
            break;
        }
        stops.push((index, done));
        let (node, choice) = (&plan.nodes[index], plan.facts[index].choice);
        work = own_work(plan, index).and_then(|own| done.then(own));
        work = work.and_then(|work| {
            work.then(
                choice.map_or(Work::default(), |choice| Work { insts: choice.work.insts + 1, ..choice.work }),
            )
        });
        next = if let End::Goto = node.block.end {
            node.edges[0].node
        } else {
            choice.map(|choice| choice.join)
        };
        from = index;
    }
    stops
}

/// `None` if the node's instructions cannot be run just in case. They must leave the stack alone, use only
/// variables in registers, and not divide by a variable.
fn own_work(plan: &Plan, index: usize) -> Option<Work> {
    let block = &plan.nodes[index].block;
    let is_in_register = |operand| !matches!(operand, Operand::Var(variable) if plan.bit(variable) == 0);
    let is_plain = block.reach == 0 && block.last.pushed.is_empty() && block.variables <= plan.floor();
    if !is_plain || !block.computed_with().all(is_in_register) {
        return None;
    }
    block.insts.iter().try_fold(Work::default(), |work, inst| match inst {
        Inst::Set(_, Expr::Arith(.., Some(_))) => None,
        _ => work.then(Work { insts: 1, stores: matches!(inst, Inst::Store(..)) }),
    })
}
