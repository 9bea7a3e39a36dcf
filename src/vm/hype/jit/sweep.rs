//! Takes range checks out of innermost loops.
//!
//! An index that moves by the same stride in each round *sweeps* through the array. Before the loop,
//! compiled code works out how many rounds all sweeps stay in bounds for, and the fuel lasts. The loop
//! then counts those rounds down in place of all its checks, and an access is a base and an index.

use std::ops::{Range, RangeInclusive};

use foldhash::HashMap;

use super::plan::Plan;
use super::poly::Poly;
use super::profile::Profile;
use crate::vm::hype::block::{End, Expr, Inst, Operand};
use crate::vm::hype::opcode::{Arith, Op};

/// Each sweep takes a register or two, so a loop gets only so many.
const MAX_SWEEPS: usize = 8;

/// The constant part of an index becomes a displacement in the machine's addressing.
const DISPLACEMENTS: Range<i64> = -(1 << 24)..1 << 24;

/// Accesses whose indexes are `fixed + moving` and a constant. Variables stand for their values at the
/// start of a round.
pub(super) struct Sweep {
    pub fixed: Poly,
    pub moving: Poly,
    /// How much `moving` grows in a round. It is the same in all.
    pub stride: Poly,
    pub displacements: RangeInclusive<i64>,
    /// As `Plan::gap`.
    pub gap: Option<Range<u32>>,
}

/// The sweeps of one loop.
#[derive(Default)]
pub(super) struct Sweeps {
    pub sweeps: Vec<Sweep>,
    /// By node and address: the sweep of each access that has one, and its displacement.
    pub accesses: HashMap<(usize, usize), (usize, i64)>,
    /// The cost of the dearest round.
    pub round_cost: usize,
}

/// What the variables that a loop assigns hold somewhere in a round, where that is known.
type Values = HashMap<u32, Option<Poly>>;

/// One round of a loop, run on polynomials.
struct Round {
    at_end: Values,
    /// The node, the address and the index of each access.
    accesses: Vec<(usize, usize, Poly)>,
    cost: usize,
}

/// The sweeps of the innermost loop at `header`, if it has any.
pub(super) fn find(plan: &Plan, profile: &Profile, header: usize) -> Option<Sweeps> {
    let Round { at_end, accesses, cost } = run_round(plan, header)?;
    let is_fixed = |variable: &u32| !at_end.contains_key(variable);
    let next_value = |variable| {
        let Some(value) = at_end.get(&variable) else { return Some(Poly::variable(variable)) };
        let step = value.as_ref()?.sub(&Poly::variable(variable))?;
        step.variables().all(|other| is_fixed(&other)).then(|| value.clone())?
    };
    let sweep_of = |site, index: Poly| {
        let (constant, rest) = index.partition(|product| product.is_empty());
        let displacement =
            Some(constant.as_constant()?.cast_signed()).filter(|d| DISPLACEMENTS.contains(d))?;
        let (fixed, moving) = rest.partition(|product| product.iter().all(is_fixed));
        let stride = moving.substitute(next_value)?.sub(&moving)?;
        let is_steady = stride.variables().all(|variable| is_fixed(&variable));
        let gap = plan.gap(profile, site);
        is_steady.then_some(Sweep { fixed, moving, stride, displacements: displacement..=displacement, gap })
    };

    let mut found = Sweeps { round_cost: cost, ..Sweeps::default() };
    for (node, site, index) in accesses {
        if let Some(sweep) = sweep_of(site, index) {
            found.add(node, site, sweep);
        }
    }
    (!found.sweeps.is_empty()).then_some(found)
}

impl Sweeps {
    fn add(&mut self, node: usize, site: usize, new: Sweep) {
        let displacement = *new.displacements.start();
        let is_same =
            |old: &Sweep| (&old.fixed, &old.moving, &old.gap) == (&new.fixed, &new.moving, &new.gap);
        let number = self.sweeps.iter().position(is_same).unwrap_or(self.sweeps.len());
        match self.sweeps.get_mut(number) {
            Some(Sweep { displacements: range, .. }) => {
                *range = displacement.min(*range.start())..=displacement.max(*range.end());
            }
            None if number < MAX_SWEEPS => self.sweeps.push(new),
            None => return,
        }
        self.accesses.insert((node, site), (number, displacement));
    }
}

/// `None` if the loop resizes the array.
fn run_round(plan: &Plan, header: usize) -> Option<Round> {
    let assigned =
        plan.variables(plan.facts[header].dirty).map(|variable| (variable, Some(Poly::variable(variable))));
    let mut at_start = HashMap::<usize, Values>::from_iter([(header, assigned.collect())]);
    let (mut accesses, mut cost) = (Vec::new(), 0);
    for &index in plan.order.iter().filter(|&&index| plan.facts[index].inner_loop == Some(header)) {
        let (node, mut values) = (&plan.nodes[index], at_start.remove(&index)?);
        if matches!(node.block.end, End::Step(Op::Reserve | Op::Discard)) {
            return None;
        }
        run_block(plan, &node.block.insts, &mut values, |site, value| accesses.push((index, site, value)));
        for next in node.successors().filter(|&next| plan.facts[next].inner_loop == Some(header)) {
            let merged = at_start.entry(next).or_insert_with(|| values.clone());
            merged
                .iter_mut()
                .for_each(|(variable, value)| _ = value.take_if(|v| values[variable].as_ref() != Some(v)));
            if next == header {
                cost = cost.max(plan.facts[index].debt + node.cost() - plan.facts[header].debt);
            }
        }
    }
    Some(Round { at_end: at_start.remove(&header)?, accesses, cost })
}

fn run_block(plan: &Plan, insts: &[Inst], values: &mut Values, mut on_access: impl FnMut(usize, Poly)) {
    let mut temps = HashMap::<u8, Option<Poly>>::default();
    for inst in insts {
        let value_of = |operand| match operand {
            Operand::Const(value) => Some(Poly::constant(value)),
            Operand::Temp(temp) => temps[&temp].clone(),
            Operand::Var(variable) if plan.bit(variable) != 0 => {
                values.get(&variable).cloned().unwrap_or(Some(Poly::variable(variable)))
            }
            _ => None,
        };
        let combine =
            |a, b, operation: fn(&Poly, &Poly) -> Option<Poly>| operation(&value_of(a)?, &value_of(b)?);
        if let Some(element) = inst.element()
            && let Some(index) = combine(element.base, element.offset, Poly::add)
        {
            on_access(element.site, index);
        }
        let Inst::Set(to, expr) = inst else { continue };
        let value = match *expr {
            Expr::Copy(from) => value_of(from),
            Expr::Arith(Arith::Add, a, b, _) => combine(a, b, Poly::add),
            Expr::Arith(Arith::Sub, a, b, _) => combine(a, b, Poly::sub),
            Expr::Arith(Arith::Mul, a, b, _) => combine(a, b, Poly::mul),
            _ => None,
        };
        match *to {
            Operand::Temp(temp) => _ = temps.insert(temp, value),
            Operand::Var(variable) if plan.bit(variable) != 0 => _ = values.insert(variable, value),
            _ => {}
        }
    }
}
