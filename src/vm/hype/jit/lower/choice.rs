//! Lowers a [choice](crate::vm::hype::jit::choice): both arms in a row, then conditional moves.

use cranelift_codegen::ir::{self, InstBuilder, Value};

use super::lowerer::{Lowerer, RegisterState, TRUSTED};
use crate::vm::hype::block::{End, Inst};
use crate::vm::hype::jit::graph::InstId;
use crate::vm::hype::jit::native::Reason;

/// What running an arm gives.
struct ArmResult {
    /// The values of the loop's dirty variables.
    variables: Vec<Value>,
    /// The address and the value of its store.
    store: Option<[Value; 2]>,
    /// The fuel that is given back because the arm is not the dearest way.
    refund: Value,
}

impl Lowerer<'_> {
    /// Lowers the branch that ends the node `from`, and all up to the node `join`.
    pub(super) fn choice(
        &mut self,
        from: usize,
        join: usize,
        holds: Value,
        mut registers: RegisterState,
    ) {
        let (before, stray) = (self.dirty_values(), self.b.create_block());
        self.stray = Some((stray, false));
        let outcome = self.both_arms(from, join, holds);
        let may_stray = self.stray.take().is_some_and(|(_, is_used)| is_used);
        if let Some([address, value]) = outcome.store {
            self.b.ins().store(TRUSTED, value, address, 0);
        }
        self.refund(outcome.refund);
        let at_branch = registers.clone();
        registers.debt = self.plan.facts[join].debt;
        self.enter(registers, join, false);
        if may_stray {
            self.leave_by_branch(from, stray, holds, &before, &at_branch);
        }
    }

    /// An index in an arm was out of bounds, though that arm may not even be the one to run.
    fn leave_by_branch(
        &mut self,
        from: usize,
        block: ir::Block,
        holds: Value,
        before: &[Value],
        registers: &RegisterState,
    ) {
        let node = &self.plan.nodes[from];
        let arms = [self.b.create_block(), self.b.create_block()];
        self.b.set_cold_block(block);
        self.begin(block);
        self.set_dirty_values(before);
        self.b.ins().brif(holds, arms[0], &[], arms[1], &[]);
        for (block, edge) in arms.into_iter().zip(&node.edges) {
            self.begin(block);
            self.exit(registers, edge.pc, Reason::Guess(node.pc));
        }
    }

    fn both_arms(&mut self, from: usize, join: usize, holds: Value) -> ArmResult {
        let before = self.dirty_values();
        let [taken, other] = [0, 1].map(|edge| {
            self.set_dirty_values(&before);
            self.arm(from, edge, join)
        });
        let mut pick = |a: Value, b: Value| {
            if a == b {
                a
            } else {
                self.b.ins().select(holds, a, b)
            }
        };
        let outcome = ArmResult {
            variables: taken
                .variables
                .iter()
                .zip(&other.variables)
                .map(|(&a, &b)| pick(a, b))
                .collect(),
            store: taken
                .store
                .zip(other.store)
                .map(|(a, b)| [pick(a[0], b[0]), pick(a[1], b[1])]),
            refund: pick(taken.refund, other.refund),
        };
        self.set_dirty_values(&outcome.variables);
        outcome
    }

    fn arm(&mut self, from: usize, edge: usize, join: usize) -> ArmResult {
        let plan = self.plan;
        let follow = |from: usize, edge: usize| {
            let to = plan.nodes[from].edges[edge]
                .node
                .expect("an arm stays in the region");
            (
                to,
                plan.facts[to].debt - plan.facts[from].debt - plan.nodes[from].cost(),
            )
        };
        let (mut index, mut saved) = follow(from, edge);
        let (mut store, mut refunds) = (None, Vec::new());
        while index != join {
            let block = &plan.nodes[index].block;
            for (position, inst) in block.insts.iter().enumerate() {
                let id = InstId {
                    node: index,
                    position,
                };
                match inst {
                    Inst::Store(element, value) => {
                        let address = self.element(id, element, self.start.held);
                        store = Some([address, self.value(*value)]);
                    }
                    Inst::Set(..) => self.inst(id, inst),
                }
            }
            if let (End::Branch { condition, .. }, Some(choice)) =
                (block.end, plan.facts[index].choice)
            {
                let holds = self.condition(condition);
                let inner = self.both_arms(index, choice.join, holds);
                refunds.push(inner.refund);
                (index, store) = (choice.join, store.or(inner.store));
            } else {
                let (next, more) = follow(index, 0);
                (index, saved) = (next, saved + more);
            }
        }
        let saved = self.constant(saved as u64);
        let refund = refunds
            .into_iter()
            .fold(saved, |sum, refund| self.b.ins().iadd(sum, refund));
        ArmResult {
            variables: self.dirty_values(),
            store,
            refund,
        }
    }

    fn dirty_values(&mut self) -> Vec<Value> {
        self.registers(self.start.dirty)
            .into_iter()
            .map(|(_, register)| self.b.use_var(register))
            .collect()
    }

    fn set_dirty_values(&mut self, values: &[Value]) {
        for ((_, register), &value) in self.registers(self.start.dirty).into_iter().zip(values) {
            self.b.def_var(register, value);
        }
    }
}
