//! Arithmetic, comparisons and truth.

use super::builder::{Builder, InstructionSet};
use crate::vm::mini::bytecode::script::OnError;
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::ssa::{Interval, NodeId, Op, Reason, Repr, Types};
use crate::vm::mini::value::Value;

/// What a comparison can give.
const OUTCOMES: Types = Types::NUMBER.union(Types::NULL).union(Types::ERROR);

impl<S: InstructionSet> Builder<'_, S> {
    fn are_numbers(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let (a, b, no) = (
            self.is(a, Types::NUMBER),
            self.is(b, Types::NUMBER),
            self.graph.bool(false),
        );
        self.select(a, b, no)
    }

    /// Uses `numbers` or `others`, or chooses between them, by the types that the two operands have had.
    fn on_pair(
        &mut self,
        [a, b]: [NodeId; 2],
        numbers: impl FnOnce(&mut Self, [Seen; 2]) -> Option<NodeId>,
        others: impl FnOnce(&mut Self, [Seen; 2]) -> Option<NodeId>,
    ) -> Option<NodeId> {
        let seen = [self.operand(a, 0), self.operand(b, 1)];
        if seen.iter().all(|it| it.only(Seen::NUMBERS)) {
            return numbers(self, seen);
        }
        if !seen.iter().all(|it| it.intersects(Seen::NUMBERS)) {
            return others(self, seen);
        }
        let are_numbers = self.are_numbers(a, b);
        let as_numbers = seen.map(|it| it & Seen::NUMBERS);
        self.either(
            are_numbers,
            0.6,
            |this| numbers(this, as_numbers),
            |this| others(this, seen),
        )
    }

    pub fn arith(&mut self, op: Arith, a: NodeId, b: NodeId) -> Option<NodeId> {
        let numbers = |this: &mut Self, [left, right]: [Seen; 2]| {
            let result = if op == Arith::Mod
                && left.only(Seen::NATURALS | Seen::HUGE)
                && right.only(Seen::NATURALS - Seen::ZERO)
            {
                let dividend = if left.only(Seen::COUNTS) {
                    Interval::LENGTH
                } else {
                    Interval::NATURAL
                };
                let divisor = if right.only(Seen::COUNTS) {
                    Interval::LENGTH
                } else {
                    Interval::new(0, Interval::EXACT.max)
                };
                let args = [this.integer(a, dividend), this.integer(b, divisor)];
                this.emit(Op::Remainder, &args, Repr::Int)
            } else {
                let args = [this.float(a), this.float(b)];
                let whole = (left | right | this.feedback.result)
                    .width()
                    .filter(|_| this.feedback.count > 0);
                this.numeric(Op::Float(op), &args, whole)
            };
            Some(this.boxed(result))
        };
        self.on_pair([a, b], numbers, |this, _| {
            Some(match op {
                Arith::Add => this.helper(S::HELPERS.add, &[a, b], Types::PLAIN),
                _ => {
                    let op = this.graph.int(op as i64);
                    this.helper(S::HELPERS.arith, &[op, a, b], Types::PLAIN)
                }
            })
        })
    }

    /// A comparison's value. For a branch, which says what to do `on_error`, it is a boxed condition.
    pub fn relation(
        &mut self,
        op: Relation,
        a: NodeId,
        b: NodeId,
        on_error: Option<OnError>,
    ) -> Option<NodeId> {
        let numbers = |this: &mut Self, [left, right]: [Seen; 2]| {
            let args = [this.float(a), this.float(b)];
            let holds = this.numeric(Op::Compare(op), &args, (left | right).width());
            Some(this.boxed(holds))
        };
        self.on_pair([a, b], numbers, |this, seen| {
            let holds = match op {
                Relation::Eq | Relation::Ne if let Some(equal) = this.equality([a, b], seen) => {
                    if op == Relation::Eq {
                        equal
                    } else {
                        this.not(equal)
                    }
                }
                _ if seen == [Seen::CHARACTER; 2] => {
                    let bytes = [a, b].map(|it| this.sole_byte(it));
                    this.test(Op::IntCompare(op), &bytes)
                }
                _ => {
                    let number = this.graph.int(op as i64);
                    let outcome = this.helper(S::HELPERS.relation, &[number, a, b], OUTCOMES);
                    match on_error {
                        None => return Some(outcome),
                        Some(OnError::Stop) => _ = this.narrow(outcome, !Types::ERROR),
                        Some(OnError::False) => {}
                    }
                    this.is_value(outcome, true.into())
                }
            };
            Some(this.boxed(holds))
        })
    }

    /// Guards that a value is a string of one byte, and gives that.
    fn sole_byte(&mut self, value: NodeId) -> NodeId {
        if let Some(&[byte]) = self
            .constant_of(value)
            .and_then(Value::string)
            .as_ref()
            .map(|it| it.bytes())
        {
            return self.graph.int(byte.into());
        }
        let string = self.unbox(value, Repr::STRING);
        let (length, zero) = (
            self.emit(Op::Bytes, &[string], Repr::Int),
            self.graph.int(0),
        );
        let is_one = self.int_compare(length, Relation::Eq, 1);
        self.guard(is_one, Reason::Type);
        let index = self.emit(Op::CheckIndex, &[zero, length], Repr::Int);
        self.emit(Op::Byte, &[string, index], Repr::Int)
    }

    /// Whether two values are equal, which have not been two numbers. `None` adds nothing, and leaves it to the rule.
    fn equality(&mut self, [a, b]: [NodeId; 2], [left, right]: [Seen; 2]) -> Option<NodeId> {
        // A function on the left compares only with another, or with null.
        let may_be_unordered = left.contains(Seen::FUNCTION) && right != Seen::NULL;
        let common = left.types() & right.types();
        if may_be_unordered || common.intersects(Types::LIST | Types::MAP) {
            return None;
        }
        // Null and the strings of one byte equal only themselves.
        let is_unique = |this: &Self, value| {
            this.constant_of(value)
                .is_some_and(|it| Seen::of(it).only(Seen::NULL | Seen::CHARACTER))
        };
        if is_unique(self, a) || is_unique(self, b) {
            if self.constant_of(b) != Some(Value::NULL) {
                self.narrow(a, !Types::FUNCTION);
            }
            return Some(self.test(Op::Same, &[a, b]));
        }
        let (a, b) = (self.narrow(a, left.types()), self.narrow(b, right.types()));
        if !common.contains(Types::STRING) {
            return Some(self.test(Op::Same, &[a, b]));
        }
        let [is_a, is_b] = [a, b].map(|it| self.is(it, Types::STRING));
        let no = self.graph.bool(false);
        let are_strings = self.select(is_a, is_b, no);
        self.either(
            are_strings,
            0.8,
            |this| {
                this.equal_strings(
                    [a, b],
                    left & right == Seen::CHARACTER && (left | right).only(Seen::CHARACTER),
                )
            },
            |this| Some(this.test(Op::Same, &[a, b])),
        )
    }

    fn byte_count(&mut self, boxed: NodeId, string: NodeId) -> NodeId {
        match self.constant_of(boxed).and_then(Value::string) {
            Some(constant) => self.graph.int(constant.bytes().len() as i64),
            None => self.emit(Op::Bytes, &[string], Repr::Int),
        }
    }

    fn equal_strings(&mut self, boxed: [NodeId; 2], were_characters: bool) -> Option<NodeId> {
        let strings = boxed.map(|it| self.unbox(it, Repr::STRING));
        let lengths = [0, 1].map(|at| self.byte_count(boxed[at], strings[at]));
        let is_same = self.test(Op::Same, &strings);
        if were_characters {
            let is_one = self.int_compare(lengths[1], Relation::Eq, 1);
            self.guard(is_one, Reason::Type);
            return Some(is_same);
        }
        let (yes, no) = (self.graph.bool(true), self.graph.bool(false));
        let by_text = |this: &mut Self| {
            let length = lengths[usize::from(this.graph.int_of(lengths[0]).is_none())];
            let one = this.graph.int(1);
            let last = this.int_arith(Arith::Sub, length, one);
            let (is_short, is_filled) = (
                this.int_compare(last, Relation::Lt, 8),
                this.int_compare(last, Relation::Ge, 0),
            );
            let is_word = this.select(is_short, is_filled, no);
            let by_word = |this: &mut Self| {
                let words = strings.map(|it| this.emit(Op::FirstWord, &[it], Repr::Word));
                Some(this.test(Op::Same, &words))
            };
            this.either(is_word, 0.9, by_word, |this| {
                let op = this.graph.int(Relation::Eq as i64);
                let outcome = this.helper(
                    S::HELPERS.relation,
                    &[op, boxed[0], boxed[1]],
                    Types::NUMBER,
                );
                Some(this.is_value(outcome, true.into()))
            })
        };
        self.either(
            is_same,
            0.3,
            |_| Some(yes),
            |this| {
                let are_as_long = this.test(Op::IntCompare(Relation::Eq), &lengths);
                this.either(are_as_long, 0.4, by_text, |_| Some(no))
            },
        )
    }

    /// Whether the operand with this position is true.
    pub fn truth(&mut self, value: NodeId, at: usize, on_error: OnError) -> Option<NodeId> {
        if let Some(condition) = self.as_condition(value) {
            return Some(condition);
        }
        let seen = self.operand(value, at);
        if seen.types().iter().count() > 3 {
            let is_error = self.is(value, Types::ERROR);
            let (is_sound, no) = (self.not(is_error), self.graph.bool(false));
            if on_error == OnError::Stop {
                self.guard(is_sound, Reason::Refused);
            }
            let truth = self.helper(S::HELPERS.is_true, &[value], Types::NUMBER);
            let truth = self.is_value(truth, true.into());
            return Some(self.select(is_sound, truth, no));
        }
        self.by_type(value, seen.types(), |this, one, value| {
            let unboxed = one.repr().map(|repr| this.unbox(value, repr));
            let count = match one {
                Types::NUMBER => {
                    let zero = this.graph.float(0.0);
                    return Some(this.numeric(
                        Op::Compare(Relation::Ne),
                        &[unboxed?, zero],
                        seen.width(),
                    ));
                }
                Types::STRING => this.emit(Op::Chars, &[unboxed?], Repr::Int),
                Types::LIST => this.emit(Op::Length, &[unboxed?], Repr::Int),
                Types::MAP => this.key_count(unboxed?),
                Types::ERROR if on_error == OnError::Stop => return this.exit(Reason::Refused),
                _ => return Some(this.graph.bool(one == Types::FUNCTION)),
            };
            Some(this.int_compare(count, Relation::Ne, 0))
        })
    }
}
