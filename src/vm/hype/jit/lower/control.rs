//! Lowers the ways between nodes, and the ways out of the region.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self, BlockArg, InstBuilder, Value};
use cranelift_frontend::Switch;

use super::lowerer::{Lowerer, RegisterState, TRUSTED, WORD, WindowValue};
use crate::vm::hype::block::{Condition, End, Operand};
use crate::vm::hype::jit::graph::Edge;
use crate::vm::hype::jit::native::{Exit, NativeContext, Reason, STACK_HEADROOM};

/// A computed jump with at most this many targets tests for each in turn, the most frequent first.
const MAX_TESTED_TARGETS: usize = 4;

impl Lowerer<'_> {
    /// Lowers what follows the instructions of the node `from`.
    pub(super) fn end(&mut self, from: usize) {
        let node = &self.plan.nodes[from];
        let (next, edges) = (node.block.last.pc, &node.edges[..]);
        let mut registers = self.registers_at(&node.block.last);
        match node.block.end {
            End::Goto => self.follow(from, edges[0], registers),
            End::Step(system) => {
                self.step(system, next, &mut registers);
                self.follow(from, edges[0], registers);
            }
            End::Branch { condition, .. } => match self.plan.facts[from].choice {
                Some(choice) => {
                    let holds = self.condition(condition);
                    self.choice(from, choice.join, holds, registers);
                }
                None => match registers.countdown.filter(|header| {
                    self.plan.sweeps[header]
                        .bound
                        .as_ref()
                        .is_some_and(|bound| bound.latch == from)
                }) {
                    Some(header) => self.bounded_latch(from, header, condition, registers),
                    None => self.branch(from, condition, &registers),
                },
            },
            End::Computed {
                when: Operand::Const(1..),
                offset,
            } => self.dispatch(from, edges, offset, &registers),
            End::Computed { when, offset } => {
                let (when, taken, not_taken) = (
                    self.value(when),
                    self.b.create_block(),
                    self.b.create_block(),
                );
                self.b.ins().brif(when, taken, &[], not_taken, &[]);
                self.begin(taken);
                self.dispatch(from, &edges[..edges.len() - 1], offset, &registers);
                self.begin(not_taken);
                self.follow(from, edges[edges.len() - 1], registers);
            }
        }
    }

    /// Cranelift lays out the second arm of a branch first. That should be the arm that stays in the
    /// loop, or else the one that ran more often.
    fn branch(&mut self, from: usize, condition: Condition, registers: &RegisterState) {
        let (facts, edges) = (&self.plan.facts, &self.plan.nodes[from].edges);
        let stays = |edge: Edge| {
            edge.node
                .is_some_and(|to| facts[to].inner_loop == facts[from].inner_loop)
        };
        let rank = |edge: Edge| (stays(edge), self.profile.arrivals(edge.pc));
        let (condition, arms) = match rank(edges[0]) > rank(edges[1]) {
            true => (condition.negation(), [edges[1], edges[0]]),
            false => (condition, [edges[0], edges[1]]),
        };
        let (holds, blocks) = (
            self.condition(condition),
            arms.map(|_| self.b.create_block()),
        );
        self.b.ins().brif(holds, blocks[0], &[], blocks[1], &[]);
        for (block, edge) in blocks.into_iter().zip(arms) {
            self.begin(block);
            self.follow(from, edge, registers.clone());
        }
    }

    /// A computed jump: a case for each of `edges` that stays in the region, and an exit for the rest.
    fn dispatch(
        &mut self,
        from: usize,
        edges: &[Edge],
        offset: Operand,
        registers: &RegisterState,
    ) {
        let next = self.plan.nodes[from].block.last.pc;
        let offset = self.value(offset);
        let edges: Vec<_> = edges.iter().filter(|edge| edge.node.is_some()).collect();
        let cases: Vec<_> = edges
            .iter()
            .map(|edge| (edge.pc as i64 - next as i64, self.b.create_block()))
            .collect();
        let unknown = self.b.create_block();
        if cases.len() <= MAX_TESTED_TARGETS {
            for &(case, block) in &cases {
                let (matches, other) = (
                    self.b.ins().icmp_imm_s(IntCC::Equal, offset, case),
                    self.b.create_block(),
                );
                self.b.ins().brif(matches, block, &[], other, &[]);
                self.begin(other);
            }
            self.b.ins().jump(unknown, &[]);
        } else {
            self.switch(offset, &cases, unknown);
        }
        for (&&edge, &(_, block)) in edges.iter().zip(&cases) {
            self.b.switch_to_block(block);
            self.follow(from, edge, registers.clone());
        }
        self.b.set_cold_block(unknown);
        self.b.switch_to_block(unknown);
        self.set_field(offset_of!(NativeContext, value), offset);
        self.exit(registers, next, Reason::UnknownTarget);
    }

    /// The entries of a jump table lie a fixed stride apart. Dividing by it makes the cases dense, and
    /// so lets `Switch` use a table too. Multiplying by the stride's inverse and rotating does that
    /// division one-to-one on all 64 bits, so no other offset can be mistaken for a case.
    fn switch(&mut self, offset: Value, cases: &[(i64, ir::Block)], unknown: ir::Block) {
        let lowest = cases.iter().map(|case| case.0).min().unwrap_or(0);
        let stride = cases
            .iter()
            .fold(0, |stride, case| gcd(stride, case.0.abs_diff(lowest)));
        let mut switch = Switch::new();
        for &(case, block) in cases {
            switch.set_entry((case.abs_diff(lowest) / stride).into(), block);
        }
        let distance = self.b.ins().iadd_imm_s(offset, -lowest);
        let scaled = self.b.ins().imul_imm_s(
            distance,
            inverse(stride >> stride.trailing_zeros()).cast_signed(),
        );
        let index = self
            .b
            .ins()
            .rotr_imm_u(scaled, i64::from(stride.trailing_zeros()));
        switch.emit(&mut self.b, index, unknown);
    }

    pub(super) fn follow(&mut self, from: usize, edge: Edge, registers: RegisterState) {
        match edge.node {
            Some(to) => self.enter(registers, to, self.plan.closes_loop(from, to)),
            None => self.exit(&registers, edge.pc, Reason::Left),
        }
    }

    /// Brings the registers into the shape that the node `to` expects, and jumps there.
    pub(super) fn enter(&mut self, mut registers: RegisterState, to: usize, closes_loop: bool) {
        let (node, facts) = (&self.plan.nodes[to], &self.plan.facts[to]);
        self.resize_window(&mut registers, node.window, node.pc);
        self.flush(registers.dirty & !facts.dirty);
        self.fetch(facts.held & !registers.held);
        let countdown = registers
            .countdown
            .filter(|&header| facts.inner_loop == Some(header));
        if let (Some(header), None) = (registers.countdown, countdown) {
            self.stop_countdown(header);
        }
        let budget = match countdown {
            _ if !closes_loop => {
                self.refund_constant(facts.debt - registers.debt);
                None
            }
            Some(header) => Some(self.end_round(header, registers.debt - facts.debt)),
            None => Some(self.adjust(self.fuel, facts.debt as i64 - registers.debt as i64)),
        };
        let registers = RegisterState {
            held: facts.held,
            dirty: facts.dirty,
            debt: facts.debt,
            countdown,
            ..registers
        };
        self.known_spans[to] = Some(
            registers
                .known_span
                .min(self.known_spans[to].unwrap_or(u32::MAX)),
        );

        let arguments = self.arguments(&registers, to);
        let (block, preheader) = self.blocks[to];
        let Some(budget) = budget else {
            self.b.ins().jump(preheader, &arguments);
            return;
        };
        let (has_fuel, empty) = (
            self.b
                .ins()
                .icmp_imm_s(IntCC::SignedGreaterThanOrEqual, budget, 0),
            self.b.create_block(),
        );
        self.b.ins().brif(has_fuel, block, &arguments, empty, &[]);
        self.b.set_cold_block(empty);
        self.begin(empty);
        self.exit(&registers, node.pc, Reason::Fuel);
    }

    /// The values in the window that the node `to` does not know as links.
    pub(super) fn arguments(&mut self, registers: &RegisterState, to: usize) -> Vec<BlockArg> {
        let node = &self.plan.nodes[to];
        debug_assert!(
            registers.fit(node),
            "the stack does not fit the window at pc {}",
            node.pc
        );
        let unknown = (0..node.window)
            .rev()
            .zip(&registers.window)
            .filter(|&(depth, _)| node.link(depth).is_none());
        unknown
            .map(|(_, &held)| self.materialize(held).into())
            .collect()
    }

    /// Moves values between the bottom of the window and memory.
    fn resize_window(&mut self, registers: &mut RegisterState, size: usize, pc: usize) {
        let surplus = registers.window.len() as i32 - size as i32;
        debug_assert!(
            surplus == 0 || self.plan.moves_stack,
            "exits do not report the stack pointer"
        );
        if surplus > 0 {
            let spilled: Vec<_> = registers.window.drain(..surplus as usize).collect();
            self.spill(&spilled);
            let (sp, limit) = (
                self.adjust(self.sp, (surplus * WORD).into()),
                self.field(offset_of!(NativeContext, stack_limit)),
            );
            let has_room = self.b.ins().icmp(IntCC::UnsignedLessThanOrEqual, sp, limit);
            self.guard(has_room, |this| this.exit(registers, pc, Reason::StackFull));
        } else if surplus < 0 {
            let (sp, start) = (
                self.adjust(self.sp, (surplus * WORD).into()),
                self.field(offset_of!(NativeContext, stack_start)),
            );
            let has_values = self
                .b
                .ins()
                .icmp(IntCC::UnsignedGreaterThanOrEqual, sp, start);
            self.guard(has_values, |this| {
                this.adjust(this.sp, (-surplus * WORD).into());
                this.exit(registers, pc, Reason::StackEmpty);
            });
            let filled = (0..-surplus)
                .map(|word| WindowValue::Value(self.b.ins().load(I64, TRUSTED, sp, word * WORD)));
            registers.window.splice(..0, filled);
        }
    }

    /// Writes values from `sp` up, without moving it.
    fn spill(&mut self, values: &[WindowValue]) {
        let sp = self.b.use_var(self.sp);
        for (word, &held) in (0..).zip(values) {
            let value = self.materialize(held);
            self.b.ins().store(TRUSTED, value, sp, word * WORD);
        }
    }

    /// Writes back all that is in registers, and returns for the interpreter to go on at `pc`.
    pub(super) fn exit(&mut self, registers: &RegisterState, pc: usize, reason: Reason) {
        if cfg!(debug_assertions) {
            self.verify_exit(registers, pc);
        }
        if let Some(block) = self.b.current_block() {
            self.b.set_cold_block(block);
        }
        if let Some(header) = registers.countdown {
            self.stop_countdown(header);
        }
        self.flush(registers.dirty);
        self.spill(&registers.window);
        let fields = [
            (self.fuel, offset_of!(NativeContext, fuel)),
            (self.sp, offset_of!(NativeContext, sp)),
            (self.span, offset_of!(NativeContext, span)),
        ];
        let changes = [true, self.plan.moves_stack, self.plan.resizes];
        for ((variable, field), _) in fields
            .into_iter()
            .zip(changes)
            .filter(|&(_, changes)| changes)
        {
            let value = self.b.use_var(variable);
            self.set_field(field, value);
        }
        let number = self.b.ins().iconst(I32, self.exits.len() as i64);
        self.b.ins().jump(self.epilogue, &[number.into()]);
        self.exits.push(Exit {
            reason,
            pc,
            debt: registers.debt,
            written: registers.window.len(),
        });
    }

    /// Panics unless an exit with these registers can leave the interpreter a complete state.
    fn verify_exit(&self, registers: &RegisterState, pc: usize) {
        let pending = registers.window.len();
        assert_eq!(
            registers.dirty & !registers.held,
            0,
            "the exit at pc {pc} has lost a variable"
        );
        assert!(
            pending <= STACK_HEADROOM,
            "the exit at pc {pc} writes past the stack's room"
        );
        assert!(
            registers.debt <= self.plan.margin,
            "the exit at pc {pc} owes more fuel than was set aside"
        );
        if let Some(header) = registers.countdown {
            assert_eq!(
                registers.dirty, self.plan.facts[header].dirty,
                "the exit at pc {pc} does not write back its loop's variables"
            );
        }
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The number that `odd` multiplies to 1, modulo 2^64. Each round of Newton's method doubles the bits
/// that are right, and `odd` itself has three.
fn inverse(odd: u64) -> u64 {
    (0..5).fold(odd, |guess, _| {
        guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess)))
    })
}
