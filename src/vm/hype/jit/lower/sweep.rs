//! Lowers a loop's [sweeps](crate::vm::hype::jit::sweep): the checks before it, and its countdown.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_frontend::Variable;

use super::{Lowerer, Registers, WORD};
use crate::vm::hype::block::Operand;
use crate::vm::hype::jit::native::Reason;
use crate::vm::hype::jit::poly::Poly;
use crate::vm::hype::jit::sweep::{Sweep, Sweeps};

/// What a loop with sweeps keeps in registers.
pub(super) struct Countdown {
    /// How many more times the loop may close. The fuel is charged for all of them beforehand.
    rounds: Variable,
    /// For each sweep: where its fixed part points, and its moving part at the start of the round.
    bases: Vec<Value>,
    indexes: Vec<Value>,
    /// The moving parts that are not plain variables, each with its register and its stride.
    derived: Vec<(Poly, Variable, Value)>,
}

impl Lowerer<'_> {
    /// Before the loop: checks the first round, and works out how many more are safe.
    pub(super) fn start_countdown(&mut self, header: usize, sweeps: &Sweeps) {
        let (pc, fuel) = (self.plan.nodes[header].pc, self.b.use_var(self.fuel));
        let mut rounds =
            self.b.ins().ushr_imm_u(fuel, i64::from(sweeps.round_cost.next_power_of_two().ilog2()));
        let (mut bases, mut derived) = (Vec::new(), Vec::<(Poly, _, _)>::new());
        let (registers, outside) =
            (Registers { countdown: None, ..self.start.clone() }, self.b.create_block());
        for sweep in &sweeps.sweeps {
            let (fixed, moving, stride) =
                (self.poly(&sweep.fixed), self.poly(&sweep.moving), self.poly(&sweep.stride));
            let (start, length) = self.bounds(sweep.gap.clone());
            let index = self.b.ins().iadd(fixed, moving);
            let ends = [*sweep.displacements.start(), *sweep.displacements.end()];
            let positions =
                ends.map(|displacement| self.b.ins().iadd_imm_s(index, displacement - i64::from(start)));
            for &position in &positions[usize::from(ends[0] == ends[1])..] {
                let is_inside = self.b.ins().icmp(IntCC::UnsignedLessThan, position, length);
                self.leave_unless(is_inside, outside);
            }
            if let Some(safe) = self.safe_rounds(sweep, stride, positions, length) {
                rounds = self.b.ins().umin(rounds, safe);
            }
            let bytes = self.b.ins().imul_imm_s(fixed, i64::from(WORD));
            bases.push(self.b.ins().iadd(self.upper, bytes));
            if sweep.moving.as_variable().is_none() && derived.iter().all(|(poly, ..)| *poly != sweep.moving)
            {
                derived.push((sweep.moving.clone(), self.register_with(moving), stride));
            }
        }
        let go_on = self.b.create_block();
        self.b.ins().jump(go_on, &[]);
        self.begin(outside);
        self.exit(&registers, pc, Reason::Guess(pc));
        self.begin(go_on);

        let price = self.b.ins().imul_imm_s(rounds, sweeps.round_cost as i64);
        let fuel = self.b.ins().isub(fuel, price);
        self.b.def_var(self.fuel, fuel);
        let rounds = self.register_with(rounds);
        self.countdowns.insert(header, Countdown { rounds, bases, indexes: Vec::new(), derived });
    }

    /// How many strides fit between a sweep and the end that it moves towards. A stride that is not a
    /// constant is taken as unsigned, so none fit if it is negative.
    fn safe_rounds(
        &mut self,
        sweep: &Sweep,
        stride: Value,
        [low, high]: [Value; 2],
        length: Value,
    ) -> Option<Value> {
        let to_end = self.b.ins().isub(length, high);
        let to_end = self.b.ins().iadd_imm_s(to_end, -1);
        let (distance, stride) = match sweep.stride.as_constant().map(u64::cast_signed) {
            Some(0) => return None,
            Some(1..) => (to_end, stride),
            Some(backwards) => (low, self.constant(backwards.unsigned_abs())),
            None => {
                let one = self.constant(1);
                (to_end, self.b.ins().umax(stride, one))
            }
        };
        Some(self.b.ins().udiv(distance, stride))
    }

    /// At the top of the loop: notes each sweep's index, before the round changes the variables.
    pub(super) fn start_round(&mut self, header: usize, sweeps: &Sweeps) {
        let mut indexes = Vec::new();
        for sweep in &sweeps.sweeps {
            let derived = self.countdowns[&header].derived.iter().find(|(poly, ..)| *poly == sweep.moving);
            indexes.push(match derived {
                Some(&(_, register, _)) => self.b.use_var(register),
                None => self.poly(&sweep.moving),
            });
        }
        self.countdowns.entry(header).and_modify(|countdown| countdown.indexes = indexes);
    }

    /// Where the loop closes, after a round of `cost`: returns the rounds left, negative if it must stop.
    pub(super) fn end_round(&mut self, header: usize, cost: usize) -> Value {
        let countdown = &self.countdowns[&header];
        let rounds = countdown.rounds;
        for &(_, register, stride) in &countdown.derived {
            let index = self.b.use_var(register);
            let index = self.b.ins().iadd(index, stride);
            self.b.def_var(register, index);
        }
        self.refund_constant(self.plan.sweeps[&header].round_cost - cost);
        self.adjust(rounds, -1)
    }

    /// On the way out of a loop: gives back the fuel for the rounds that did not run.
    pub(super) fn stop_countdown(&mut self, header: usize) {
        let (rounds, fuel) = (self.b.use_var(self.countdowns[&header].rounds), self.b.use_var(self.fuel));
        let unspent = self.b.ins().imul_imm_s(rounds, self.plan.sweeps[&header].round_cost as i64);
        let fuel = self.b.ins().iadd(fuel, unspent);
        self.b.def_var(self.fuel, fuel);
    }

    /// The address for the present node's access at `site`, if it is part of a sweep.
    pub(super) fn swept_address(&mut self, site: usize) -> Option<Value> {
        let header = self.start.countdown?;
        let &(sweep, displacement) = self.plan.sweeps[&header].accesses.get(&(self.node, site))?;
        let (base, index) = (self.countdowns[&header].bases[sweep], self.countdowns[&header].indexes[sweep]);
        Some(self.address(base, index, displacement))
    }

    fn poly(&mut self, poly: &Poly) -> Value {
        let mut sum = self.constant(0);
        for (product, coefficient) in poly.terms() {
            let mut term = self.constant(coefficient);
            for &variable in product {
                let factor = self.value(Operand::Var(variable));
                term = self.b.ins().imul(factor, term);
            }
            sum = self.b.ins().iadd(sum, term);
        }
        sum
    }

    fn register_with(&mut self, value: Value) -> Variable {
        let register = self.b.declare_var(I64);
        self.b.def_var(register, value);
        register
    }
}
