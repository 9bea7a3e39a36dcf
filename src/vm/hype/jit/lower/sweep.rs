//! Lowers a loop's [sweeps](crate::vm::hype::jit::sweep): the checks before it, and its countdown.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_frontend::Variable;

use super::lowerer::{Countdown, Lowerer, RegisterState, WORD};
use crate::vm::hype::block::{Condition, Operand};
use crate::vm::hype::jit::graph::InstId;
use crate::vm::hype::jit::native::{NativeContext, Reason};
use crate::vm::hype::jit::plan::{Bound, Sweep, Sweeps};
use crate::vm::hype::jit::poly::Poly;
use crate::vm::hype::opcode::Test;

/// How far something may move, and by how much it does in a round. A stride is taken as unsigned, so one
/// that turns out negative allows no round but the first.
struct Leeway {
    distance: Value,
    stride: Poly,
}

impl Lowerer<'_> {
    /// Before the loop: checks the first round, and works out how many more are safe.
    pub(super) fn start_countdown(&mut self, header: usize, sweeps: &Sweeps) {
        let mut leeways = self.check_first_round(header, &sweeps.sweeps);
        leeways.extend(sweeps.bound.as_ref().map(|bound| self.leeway_to(bound)));
        let fuel = self.b.use_var(self.fuel);
        let mut rounds = self.b.ins().ushr_imm_u(
            fuel,
            i64::from(sweeps.round_cost.next_power_of_two().ilog2()),
        );
        while let Some(Leeway {
            mut distance,
            stride,
        }) = leeways.pop()
        {
            for other in leeways.extract_if(.., |other| other.stride == stride) {
                distance = self.b.ins().umin(distance, other.distance);
            }
            let mut divisor = self.poly(&stride);
            if stride.as_constant().is_none() {
                let one = self.constant(1);
                divisor = self.b.ins().umax(divisor, one);
            }
            let safe = self.b.ins().udiv(distance, divisor);
            rounds = self.b.ins().umin(rounds, safe);
        }
        let price = self.b.ins().imul_imm_s(rounds, sweeps.round_cost as i64);
        let fuel = self.b.ins().isub(fuel, price);
        // Without a use here, Cranelift would put off the subtraction, and hold its operands through the loop.
        self.set_field(offset_of!(NativeContext, fuel), fuel);

        let mut countdown = Countdown {
            rounds: self.register_with(rounds),
            bases: Vec::new(),
            indexes: Vec::new(),
            derived: Vec::new(),
        };
        for Sweep {
            fixed,
            moving,
            stride,
            ..
        } in &sweeps.sweeps
        {
            let fixed = self.poly(fixed);
            let bytes = self.b.ins().imul_imm_s(fixed, i64::from(WORD));
            countdown.bases.push(self.b.ins().iadd(self.upper, bytes));
            let is_at_hand = moving.as_variable().is_some() || moving.as_constant().is_some();
            if !is_at_hand && countdown.derived.iter().all(|(poly, ..)| poly != moving) {
                let (first, stride) = (self.poly(moving), self.poly(stride));
                countdown
                    .derived
                    .push((moving.clone(), self.register_with(first), stride));
            }
        }
        self.b.def_var(self.fuel, fuel);
        self.countdowns.insert(header, countdown);
    }

    /// Exits unless all sweeps start in bounds, and returns how far each is from the end it moves towards.
    fn check_first_round(&mut self, header: usize, sweeps: &[Sweep]) -> Vec<Leeway> {
        let (mut leeways, mut are_inside) = (Vec::new(), Vec::new());
        for sweep in sweeps {
            let (fixed, moving) = (self.poly(&sweep.fixed), self.poly(&sweep.moving));
            let (index, (start, length)) = (
                self.b.ins().iadd(fixed, moving),
                self.bounds(sweep.gap.clone()),
            );
            let ends = [*sweep.displacements.start(), *sweep.displacements.end()];
            let [low, high] = ends.map(|displacement| {
                self.b
                    .ins()
                    .iadd_imm_s(index, displacement - i64::from(start))
            });
            for &position in &[low, high][usize::from(ends[0] == ends[1])..] {
                are_inside.push(self.b.ins().icmp(IntCC::UnsignedLessThan, position, length));
            }
            if sweep.stride.looks_negative() {
                leeways.push(Leeway {
                    distance: low,
                    stride: sweep.stride.negated(),
                });
            } else if sweep.stride != Poly::default() {
                let to_end = self.b.ins().isub(length, high);
                leeways.push(Leeway {
                    distance: self.b.ins().iadd_imm_s(to_end, -1),
                    stride: sweep.stride.clone(),
                });
            }
        }
        if !are_inside.is_empty() {
            let (pc, outside, inside) = (
                self.plan.nodes[header].pc,
                self.b.create_block(),
                self.b.create_block(),
            );
            for is_inside in are_inside {
                self.leave_unless(is_inside, outside);
            }
            self.b.ins().jump(inside, &[]);
            self.begin(outside);
            self.exit(
                &RegisterState {
                    countdown: None,
                    ..self.start.clone()
                },
                pc,
                Reason::Guess(pc),
            );
            self.begin(inside);
        }
        leeways
    }

    /// If the loop's test holds in the first round, that is one stride, and it holds for as many more as fit
    /// between its sides. Should the sum wrap, it only comes out too small.
    fn leeway_to(&mut self, bound: &Bound) -> Leeway {
        let (low, high, stride) = (
            self.poly(&bound.low),
            self.poly(&bound.high),
            self.poly(&bound.stride),
        );
        let test = match (bound.test, bound.is_strict) {
            (Test::Equal, _) => IntCC::NotEqual,
            (Test::Less, true) => IntCC::UnsignedLessThan,
            (Test::Less, false) => IntCC::UnsignedLessThanOrEqual,
            (Test::LessSigned, true) => IntCC::SignedLessThan,
            (Test::LessSigned, false) => IntCC::SignedLessThanOrEqual,
        };
        let holds = self.b.ins().icmp(test, low, high);
        let (between, none) = (self.b.ins().isub(high, low), self.constant(0));
        let between = self
            .b
            .ins()
            .iadd_imm_s(between, -i64::from(bound.is_strict));
        let distance = self.b.ins().iadd(between, stride);
        Leeway {
            distance: self.b.ins().select(holds, distance, none),
            stride: bound.stride.clone(),
        }
    }

    /// The branch at the bottom of a loop with a bound. While rounds are left it is known to go on, so the
    /// real test is only made after the last.
    pub(super) fn bounded_latch(
        &mut self,
        from: usize,
        header: usize,
        condition: Condition,
        registers: RegisterState,
    ) {
        let last_round = self.b.create_block();
        let edges = &self.plan.nodes[from].edges;
        let holds = self.condition(condition);
        let goes_on = edges[0].node == Some(header);
        let rounds_left = self.end_round(header, registers.debt - self.plan.facts[header].debt);
        let has_rounds = self
            .b
            .ins()
            .icmp_imm_s(IntCC::SignedGreaterThanOrEqual, rounds_left, 0);
        let arguments = self.arguments(&registers, header);
        self.b.ins().brif(
            has_rounds,
            self.blocks[header].0,
            &arguments,
            last_round,
            &[],
        );

        self.begin(last_round);
        // The round is not closed after all, and none are left to give fuel back for.
        let registers = RegisterState {
            countdown: None,
            ..registers
        };
        let (stop, leave) = (self.b.create_block(), self.b.create_block());
        let arms = if goes_on {
            [stop, leave]
        } else {
            [leave, stop]
        };
        self.b.ins().brif(holds, arms[0], &[], arms[1], &[]);
        self.begin(stop);
        self.exit(&registers, self.plan.nodes[header].pc, Reason::Fuel);
        self.begin(leave);
        self.follow(from, edges[usize::from(goes_on)], registers);
    }

    /// At the top of the loop: notes each sweep's index, before the round changes the variables.
    pub(super) fn start_round(&mut self, header: usize, sweeps: &Sweeps) {
        let mut indexes = Vec::new();
        for sweep in &sweeps.sweeps {
            let derived = self.countdowns[&header]
                .derived
                .iter()
                .find(|(poly, ..)| *poly == sweep.moving);
            indexes.push(match derived {
                Some(&(_, register, _)) => self.b.use_var(register),
                None => self.poly(&sweep.moving),
            });
        }
        if let Some(countdown) = self.countdowns.get_mut(&header) {
            countdown.indexes = indexes;
        }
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
        let (rounds, fuel) = (
            self.b.use_var(self.countdowns[&header].rounds),
            self.b.use_var(self.fuel),
        );
        let unspent = self
            .b
            .ins()
            .imul_imm_s(rounds, self.plan.sweeps[&header].round_cost as i64);
        let fuel = self.b.ins().iadd(fuel, unspent);
        self.b.def_var(self.fuel, fuel);
    }

    /// The address for the access `id`, if it is part of a sweep.
    pub(super) fn swept_address(&mut self, id: InstId) -> Option<Value> {
        let header = self.start.countdown?;
        let &(sweep, displacement) = self.plan.sweeps[&header].accesses.get(&id)?;
        let (base, index) = (
            self.countdowns[&header].bases[sweep],
            self.countdowns[&header].indexes[sweep],
        );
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
