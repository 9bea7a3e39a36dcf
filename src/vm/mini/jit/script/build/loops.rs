//! `for`. A loop's state is three registers: the sequence, the next index and null; or the next number of a range, the
//! last one and the step.

use super::set::Script;
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::jit::build::{Builder, Join, Paths};
use crate::vm::mini::jit::script::helpers;
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::ssa::{Interval, Math, NodeId, Op, Pc, Reason, Reg, Repr, Types, Width};
use crate::vm::mini::value::{Callable, Closure, Value};

const SEQUENCES: Types = Types::LIST.union(Types::STRING).union(Types::MAP);

impl Builder<'_, Script<'_, '_, '_>> {
    fn start_loop(&mut self, state: Reg, values: [NodeId; 3]) {
        for (reg, value) in (state..).zip(values) {
            let value = self.boxed(value);
            self.set(reg, value);
        }
    }

    pub fn iterate(&mut self, state: Reg) -> Option<()> {
        let (value, null) = (self.get(state), self.graph.value(Value::NULL));
        let seen = self.operand(value, 0).types();
        let sequence = if SEQUENCES.contains(seen) {
            self.narrow(value, seen)
        } else {
            self.narrow(value, !Types::ERROR);
            let is_sequence = self.is(value, SEQUENCES);
            self.select(is_sequence, value, null)
        };
        let zero = self.graph.float(0.0);
        self.start_loop(state, [sequence, zero, null]);
        Some(())
    }

    pub fn range(
        &mut self,
        paths: &mut Paths<'_>,
        state: Reg,
        arguments: &[NodeId],
        (callee, target): (NodeId, Pc),
    ) -> Option<()> {
        if arguments.len() > 3 {
            return Some(());
        }
        let range = Closure::code_of(Callable::Intrinsic, self.set.run.library().range.0.into());
        let (is_function, no) = (self.is(callee, Types::FUNCTION), self.graph.bool(false));
        let has_code = |this: &mut Self| {
            let (code, range) = (
                this.code_and_outer(callee).0,
                this.graph.constant(range, Repr::Word),
            );
            Some(this.test(Op::Same, &[code, range]))
        };
        let is_range = self.either(is_function, 0.99, has_code, |_| Some(no))?;
        self.jump_if(paths, (is_range, target), |this| {
            let mut bound = |at: usize| match arguments.get(at) {
                Some(&argument) => this.float(argument),
                None => this.graph.float(0.0),
            };
            let (first, last) = (bound(0), bound(1));
            let step = match arguments.get(2) {
                Some(&step) if this.operand(step, 2) != Seen::NULL => {
                    let step = this.float(step);
                    this.guard_step(step);
                    step
                }
                given => {
                    given.map(|&null| this.narrow(null, Types::NULL));
                    this.default_step(first, last)
                }
            };
            this.start_loop(state, [first, last, step]);
            Some(())
        })
    }

    /// Guards that a step is neither 0 nor NaN.
    fn guard_step(&mut self, step: NodeId) {
        let magnitude = self.numeric(Op::Math(Math::Abs), &[step], None);
        let leads_on = self.compare_with(magnitude, Relation::Gt, 0.0);
        self.guard(leads_on, Reason::Refused);
    }

    /// A range without a step goes up or down. Most go only one way, and then their step is a constant.
    fn default_step(&mut self, first: NodeId, last: NodeId) -> NodeId {
        let [from, to, _] = self.feedback.operands;
        let goes_up = self.numeric(
            Op::Compare(Relation::Ge),
            &[last, first],
            (from | to).width(),
        );
        let (up, down) = (self.graph.int(1), self.graph.int(-1));
        let (condition, step) = match self.feedback.result {
            _ if self.graph.bits_of(goes_up).is_some() => return self.select(goes_up, up, down),
            Seen::ONE => (goes_up, up),
            Seen::SMALL_NEGATIVE => (self.not(goes_up), down),
            _ => return self.select(goes_up, up, down),
        };
        self.guard(condition, Reason::Integer);
        step
    }

    pub fn next(&mut self, paths: &mut Paths<'_>, dst: Reg, state: Reg, target: Pc) -> Option<()> {
        let sequence = self.get(state);
        let seen = self.expect(sequence, self.feedback.operands[0]);
        let seen = match self.feedback.count {
            0 => Seen::of_types(self.types(sequence) & (Types::NUMBER | Types::LIST)) | seen,
            _ => seen,
        };
        let mut ends = Join::default();
        self.for_types(sequence, seen.types(), |this, one, sequence| {
            let goes_on = match one {
                Types::NUMBER => this.next_in_range(paths, dst, state, target),
                Types::LIST | Types::STRING | Types::MAP => {
                    this.next_in_sequence(paths, (sequence, seen), [dst, state], target)
                }
                _ => Some(()),
            };
            this.arrive(&mut ends, goes_on.map(|()| []));
        });
        self.meet(ends).map(drop)
    }

    fn next_in_range(
        &mut self,
        paths: &mut Paths<'_>,
        dst: Reg,
        state: Reg,
        target: Pc,
    ) -> Option<()> {
        let [number, last, step] = [0, 1, 2].map(|at| self.float(self.get(state + at)));
        let [numbers, lasts, steps] = self.feedback.operands;
        let steps = self.expect(self.get(state + 2), steps) & Seen::NUMBERS;
        let whole = (numbers | lasts | steps)
            .width()
            .filter(|_| self.feedback.count > 0);
        let mut towards = |relation| self.numeric(Op::Compare(relation), &[number, last], whole);
        let (is_below, is_above) = (towards(Relation::Le), towards(Relation::Ge));
        let has_next = if steps.only(Seen::NEGATIVES) {
            let goes_down = self.compare_with(step, Relation::Lt, 0.0);
            self.guard(goes_down, Reason::Integer);
            is_above
        } else {
            let goes_up = self.compare_with(step, Relation::Gt, 0.0);
            if steps.intersects(Seen::NEGATIVES) {
                self.guard_step(step);
                self.select(goes_up, is_below, is_above)
            } else {
                self.guard(goes_up, Reason::Integer);
                is_below
            }
        };
        self.jump_if(paths, (has_next, target), |this| {
            let next = this.numeric(
                Op::Float(Arith::Add),
                &[number, step],
                (numbers | steps).width(),
            );
            let (next, number) = (this.boxed(next), this.boxed(number));
            this.set(state, next);
            this.set(dst, number);
            Some(())
        })
    }

    /// The length and the element are read afresh in each round.
    fn next_in_sequence(
        &mut self,
        paths: &mut Paths<'_>,
        (sequence, seen): (NodeId, Seen),
        [dst, state]: [Reg; 2],
        target: Pc,
    ) -> Option<()> {
        let (types, position) = (self.types(sequence), self.get(state + 1));
        let (ordinal, length) = (self.float(position), self.length(sequence));
        let length = self.float(length);
        let has_next = self.numeric(
            Op::Compare(Relation::Lt),
            &[ordinal, length],
            Some(Width::Count),
        );
        // Only assembly text can put a NaN there, for which the rule fails.
        let index = self.integer(position, Interval::LENGTH);
        self.jump_if(paths, (has_next, target), |this| {
            let element = match types {
                Types::LIST => this.list_item(sequence, index),
                Types::STRING if !seen.contains(Seen::UNICODE) => this.character(sequence, index),
                Types::STRING => this.helper(&helpers::ITEM, &[sequence, position], Types::STRING),
                _ => {
                    let key = this.helper(&helpers::NTH_ENTRY, &[sequence, index], Types::PRESENT);
                    let value = this.load(Op::Second, &[key], Types::PRESENT);
                    this.new_record(this.set.run.library().pair_layout, 0, &[key, value])
                }
            };
            let one = this.graph.float(1.0);
            let next = this.numeric(Op::Float(Arith::Add), &[ordinal, one], Some(Width::Count));
            let next = this.boxed(next);
            this.set(state + 1, next);
            this.set(dst, element);
            Some(())
        })
    }
}
