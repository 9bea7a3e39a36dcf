//! Takes the checks out of innermost loops.
//!
//! An index that moves by the same stride in each round *sweeps* through the array. Before the loop,
//! compiled code works out for how many rounds all sweeps stay in bounds, the loop's own test holds, and
//! the fuel lasts. The loop then counts those rounds down in place of all three kinds of check, and an
//! access is just a base and an index.

use std::ops::Range;

use foldhash::HashMap;

use super::graph::InstId;
use super::plan::{Bound, Plan, Sweep, Sweeps};
use super::poly::Poly;
use super::profile::Profile;
use crate::vm::hype::block::{End, Expr, Inst, Operand};
use crate::vm::hype::opcode::{Arith, Test};

/// Each sweep takes a register or two, so a loop gets only so many.
const MAX_SWEEPS: usize = 8;

/// The constant part of an index becomes a displacement in the machine's addressing.
const DISPLACEMENTS: Range<i64> = -(1 << 24)..1 << 24;

/// What the variables that a loop assigns hold somewhere in a round, where that is known.
type Values = HashMap<u32, Option<Poly>>;

/// A load or a store whose index is known as a polynomial.
struct Access {
    id: InstId,
    /// The address of its `varld` or `varst`.
    pc: usize,
    index: Poly,
}

/// One round of a loop, run on polynomials.
#[derive(Default)]
struct Round {
    at_end: Values,
    accesses: Vec<Access>,
    /// The nodes that close the loop, each with the operands of its branch if it has one.
    latches: Vec<(usize, Option<[Poly; 2]>)>,
    cost: usize,
}

/// What moves steadily in the innermost loop at `header`, if anything does.
pub(super) fn find(plan: &Plan, profile: &Profile, header: usize) -> Option<Sweeps> {
    let round = Round::run(plan, header).filter(|_| !profile.distrusts(plan.nodes[header].pc))?;
    let bound = round.bound(plan, header);
    let mut found = Sweeps {
        sweeps: Vec::new(),
        accesses: HashMap::default(),
        bound,
        round_cost: round.cost,
    };
    for access in &round.accesses {
        if let Some(sweep) = round.sweep(&access.index, plan.gap(profile, access.pc)) {
            found.add(access.id, sweep);
        }
    }
    (!found.sweeps.is_empty() || found.bound.is_some()).then_some(found)
}

impl Sweeps {
    fn add(&mut self, id: InstId, new: Sweep) {
        let displacement = *new.displacements.start();
        let is_same = |old: &Sweep| {
            (&old.fixed, &old.moving, &old.gap) == (&new.fixed, &new.moving, &new.gap)
        };
        let number = self
            .sweeps
            .iter()
            .position(is_same)
            .unwrap_or(self.sweeps.len());
        match self.sweeps.get_mut(number) {
            Some(Sweep {
                displacements: range,
                ..
            }) => {
                *range = displacement.min(*range.start())..=displacement.max(*range.end());
            }
            None if number < MAX_SWEEPS => self.sweeps.push(new),
            None => return,
        }
        let earlier = self.accesses.insert(id, (number, displacement));
        debug_assert!(earlier.is_none(), "{id:?} names two accesses");
    }
}

impl Round {
    /// `None` if the loop resizes the array.
    fn run(plan: &Plan, header: usize) -> Option<Self> {
        let is_inside = |index: &usize| plan.facts[*index].inner_loop == Some(header);
        let assigned = plan
            .variables(plan.facts[header].dirty)
            .map(|variable| (variable, Some(Poly::variable(variable))));
        let mut at_start = HashMap::<usize, Values>::from_iter([(header, assigned.collect())]);
        let mut round = Self::default();
        for index in plan.order.iter().copied().filter(is_inside) {
            let node = &plan.nodes[index];
            let mut walk = Walk {
                plan,
                values: at_start.remove(&index)?,
                temps: HashMap::default(),
            };
            for (position, inst) in node.block.insts.iter().enumerate() {
                if let Some(element) = inst.element()
                    && let Some(sum) = walk.combine(element.base, element.offset, Poly::add)
                {
                    round.accesses.push(Access {
                        id: InstId {
                            node: index,
                            position,
                        },
                        pc: element.pc,
                        index: sum,
                    });
                }
                walk.run(inst);
            }
            let tested = match node.block.end {
                End::Step(_) if node.block.resizes() => return None,
                End::Branch { condition, .. } => walk
                    .value(condition.a)
                    .zip(walk.value(condition.b))
                    .map(Into::into),
                End::Goto | End::Computed { .. } | End::Step(_) => None,
            };
            for next in node.successors().filter(is_inside) {
                let merged = at_start.entry(next).or_insert_with(|| walk.values.clone());
                for (variable, value) in merged {
                    value.take_if(|known| walk.values[variable].as_ref() != Some(known));
                }
                if next == header {
                    round.latches.push((index, tested.clone()));
                    round.cost = round
                        .cost
                        .max(plan.facts[index].debt + node.cost() - plan.facts[header].debt);
                }
            }
        }
        Some(Self {
            at_end: at_start.remove(&header)?,
            ..round
        })
    }

    fn is_fixed(&self, variable: u32) -> bool {
        !self.at_end.contains_key(&variable)
    }

    /// How much `value` grows in a round, if that is the same in every round.
    fn stride(&self, value: &Poly) -> Option<Poly> {
        let next = |variable| {
            self.at_end
                .get(&variable)
                .cloned()
                .unwrap_or(Some(Poly::variable(variable)))
        };
        let stride = value.substitute(next)?.sub(value)?;
        let is_steady = stride.variables().all(|variable| self.is_fixed(variable));
        is_steady.then_some(stride)
    }

    fn sweep(&self, index: &Poly, gap: Option<Range<u32>>) -> Option<Sweep> {
        let (constant, rest) = index.clone().partition(|product| product.is_empty());
        let displacement =
            Some(constant.as_constant()?.cast_signed()).filter(|d| DISPLACEMENTS.contains(d))?;
        let (fixed, moving) =
            rest.partition(|product| product.iter().all(|&variable| self.is_fixed(variable)));
        let stride = self.stride(&moving)?;
        Some(Sweep {
            fixed,
            moving,
            stride,
            displacements: displacement..=displacement,
            gap,
        })
    }

    fn bound(&self, plan: &Plan, header: usize) -> Option<Bound> {
        let [(latch, Some([a, b]))] = &self.latches[..] else {
            return None;
        };
        let node = &plan.nodes[*latch];
        let End::Branch { condition, .. } = node.block.end else {
            return None;
        };
        // The countdown takes the place of the branch, so nothing else may have to happen on its way back.
        let growth = node.block.last.pushed.len() as isize - isize::from(node.block.last.popped);
        let keeps_window = node.window as isize + growth == plan.nodes[header].window as isize;
        let other_arm_leaves = node
            .successors()
            .filter(|&next| plan.facts[next].inner_loop == Some(header))
            .count()
            == 1;
        if !keeps_window || !other_arm_leaves {
            return None;
        }
        let goes_on_if_true = condition.negated != (node.edges[0].node == Some(header));
        let bound = |low: &Poly, high: &Poly, is_strict| {
            let (up, down) = (self.stride(low)?, self.stride(high)?.negated());
            let stride = match (up.as_constant(), down.as_constant()) {
                (_, Some(0)) => up,
                (Some(0), _) => down,
                _ => return None,
            };
            let closes_in = stride != Poly::default() && !stride.looks_negative();
            closes_in.then(|| Bound {
                latch: *latch,
                low: low.clone(),
                high: high.clone(),
                stride,
                test: condition.test,
                is_strict,
            })
        };
        match (condition.test, goes_on_if_true) {
            (Test::Equal, true) => None,
            (Test::Equal, false) => bound(a, b, true).or_else(|| bound(b, a, true)),
            (_, true) => bound(a, b, true),
            (_, false) => bound(b, a, false),
        }
    }
}

/// The run of one node.
struct Walk<'a> {
    plan: &'a Plan,
    values: Values,
    temps: HashMap<u8, Option<Poly>>,
}

impl Walk<'_> {
    fn value(&self, operand: Operand) -> Option<Poly> {
        match operand {
            Operand::Const(value) => Some(Poly::constant(value)),
            Operand::Temp(temp) => self.temps[&temp].clone(),
            Operand::Var(variable) if self.plan.bit(variable) != 0 => self
                .values
                .get(&variable)
                .cloned()
                .unwrap_or(Some(Poly::variable(variable))),
            Operand::Var(_) | Operand::Slot(_) | Operand::Count => None,
        }
    }

    fn combine(
        &self,
        a: Operand,
        b: Operand,
        operation: fn(&Poly, &Poly) -> Option<Poly>,
    ) -> Option<Poly> {
        operation(&self.value(a)?, &self.value(b)?)
    }

    fn run(&mut self, inst: &Inst) {
        let (to, expr) = match inst {
            Inst::Set(to, expr) => (to, expr),
            // Its index is checked to stay clear of the variables in registers.
            Inst::Store(..) => return,
        };
        let value = match *expr {
            Expr::Copy(from) => self.value(from),
            Expr::Arith(Arith::Add, a, b, _) => self.combine(a, b, Poly::add),
            Expr::Arith(Arith::Sub, a, b, _) => self.combine(a, b, Poly::sub),
            Expr::Arith(Arith::Mul, a, b, _) => self.combine(a, b, Poly::mul),
            Expr::Arith(..) | Expr::Compare(_) | Expr::Load(_) => None,
        };
        match *to {
            Operand::Temp(temp) => _ = self.temps.insert(temp, value),
            Operand::Var(variable) if self.plan.bit(variable) != 0 => {
                _ = self.values.insert(variable, value)
            }
            Operand::Var(_) | Operand::Const(_) | Operand::Slot(_) | Operand::Count => {}
        }
    }
}
