//! Finds branches that are better compiled without branching.
//!
//! A *choice* is a branch in an innermost loop whose short arms meet again. Both arms are run, and
//! conditional moves pick the results. That is a little more work, and a great gain wherever the branch
//! follows the data and cannot be predicted: minima, maxima, searches.

use super::plan::{Choice, Plan, Work};
use super::profile::Profile;
use crate::vm::hype::block::{End, Expr, Inst, Operand};
use crate::vm::hype::opcode::Arith;

/// The most work in the two arms together, in machine instructions: if both were seen to run, and if not.
const MAX_WORK: usize = 12;
const MAX_WORK_UNSEEN: usize = 5;

/// An arm is followed through this many nodes at most.
const MAX_ARM_NODES: usize = 4;

impl Work {
    fn then(self, next: Work) -> Option<Work> {
        (!self.stores || next.cost == 0).then_some(Work {
            cost: self.cost + next.cost,
            stores: self.stores || next.stores,
        })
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
    let meet = |&(join, a): &(usize, Work)| {
        second
            .iter()
            .find(|stop| stop.0 == join)
            .map(|&(_, b)| (join, a, b))
    };
    let (join, a, b) = first.iter().find_map(meet)?;
    let both_ran = node
        .edges
        .iter()
        .all(|edge| profile.sizes(edge.pc).is_some());
    let work = Work {
        cost: a.cost + b.cost,
        stores: a.stores,
    };
    (a.stores == b.stores && work.cost <= if both_ran { MAX_WORK } else { MAX_WORK_UNSEEN })
        .then_some(Choice { join, work })
}

/// The nodes at which an arm could end, each with the work up to it.
fn arm(plan: &Plan, mut from: usize, mut next: Option<usize>) -> Vec<(usize, Work)> {
    let mut stops = Vec::new();
    let mut work = Some(Work::default());
    while let Some((index, done)) = next.zip(work).filter(|_| stops.len() <= MAX_ARM_NODES) {
        if plan.closes_loop(from, index)
            || plan.facts[index].inner_loop != plan.facts[from].inner_loop
        {
            break;
        }
        stops.push((index, done));
        let (node, choice) = (&plan.nodes[index], plan.facts[index].choice);
        work = own_work(plan, index).and_then(|own| done.then(own));
        work = work.and_then(|work| {
            work.then(choice.map_or(Work::default(), |choice| Work {
                cost: choice.work.cost + 1,
                ..choice.work
            }))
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
    let is_in_register =
        |operand| !matches!(operand, Operand::Var(variable) if plan.bit(variable) == 0);
    let is_plain =
        block.reach == 0 && block.last.pushed.is_empty() && block.variables <= plan.floor();
    if !is_plain || !block.computed_with().all(is_in_register) {
        return None;
    }
    block.insts.iter().try_fold(Work::default(), |work, inst| {
        let cost = match inst {
            Inst::Set(_, Expr::Arith(.., Some(_))) => return None,
            // Such a sum is nearly always part of an address.
            Inst::Set(
                Operand::Temp(_),
                Expr::Arith(Arith::Add | Arith::Sub, _, Operand::Const(_), _),
            ) => 0,
            Inst::Set(_, Expr::Arith(arith, _, Operand::Const(by), _))
                if arith.divides() && !by.is_power_of_two() =>
            {
                4
            }
            Inst::Set(_, Expr::Copy(_) | Expr::Arith(..) | Expr::Compare(_) | Expr::Load(_))
            | Inst::Store(..) => 1,
        };
        work.then(Work {
            cost,
            stores: matches!(inst, Inst::Store(..)),
        })
    })
}
