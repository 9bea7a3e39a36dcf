//! Comparisons and branches. A branch on integers narrows their intervals on both of its ways.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};

use super::builder::Lower;
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::{Compare, Operand, Pc};
use crate::vm::mini::jit::base::profile::Feedback;
use crate::vm::mini::jit::base::runtime;
use crate::vm::mini::jit::base::seen::Seen;
use crate::vm::mini::jit::base::types::{Interval, Ty, Val};
use crate::vm::mini::value::{List, Str, Tag, Value};

/// How a comparison came out.
#[derive(Clone, Copy)]
enum Outcome {
    Known(bool),
    /// Yet to be compared.
    Ints(Compare, Val, Val),
    /// True if not zero.
    Flag(ir::Value),
    /// The boxed 1, 0 or null.
    Boxed(ir::Value),
}

/// The intervals that two integers are left with if `a op b` is `holds`. `None` if it cannot be.
fn narrowed(op: Compare, holds: bool, a: Interval, b: Interval) -> Option<(Interval, Interval)> {
    let ordered = |low: Interval, high: Interval, gap| {
        low.clamp(low.min, high.max - gap)
            .zip(high.clamp(low.min + gap, high.max))
    };
    let without = |from: Interval, other: Interval| match other.min == other.max {
        true => from.clamp(
            from.min + i64::from(from.min == other.min),
            from.max - i64::from(from.max == other.min),
        ),
        false => Some(from),
    };
    match (op, holds) {
        (Compare::Lt | Compare::Le, true) => ordered(a, b, i64::from(op == Compare::Lt)),
        (Compare::Lt | Compare::Le, false) => {
            ordered(b, a, i64::from(op == Compare::Le)).map(|(b, a)| (a, b))
        }
        (Compare::Eq, true) | (Compare::Ne, false) => {
            a.clamp(b.min, b.max).map(|both| (both, both))
        }
        (Compare::Eq, false) | (Compare::Ne, true) => without(a, b).zip(without(b, a)),
    }
}

/// Whether a value is equal to nothing but its own bits.
fn is_unique(val: Val) -> bool {
    val == Val::NULL
        || val
            .constant_string()
            .and_then(Value::string)
            .is_some_and(|string| string.bytes().len() == 1)
}

impl Lower<'_, '_> {
    fn compare(&mut self, op: Compare, operands: [Operand; 2], feedback: &Feedback) -> Outcome {
        let [a, b] = operands.map(|operand| self.operand(operand));
        let seen = [
            a.ty.narrow(feedback.operands[0]),
            b.ty.narrow(feedback.operands[1]),
        ];
        let is_equality = matches!(op, Compare::Eq | Compare::Ne);
        let [x, y] = [a, b].map(|val| self.state.integer_of(val).unwrap_or(val));
        if x.ty.interval().is_some() && y.ty.interval().is_some() {
            Outcome::Ints(op, x, y)
        } else if is_equality && (a.ty.is_number() || b.ty.is_number()) {
            // Any other value looks like a NaN, and is unequal.
            Outcome::Flag(self.compare_doubles(op, a, b))
        } else if is_equality && (is_unique(a) || is_unique(b)) {
            let (a, b) = (self.boxed(a), self.boxed(b));
            Outcome::Flag(self.compare_ints(op, a, b))
        } else if (seen[0] | seen[1]).only(Seen::NUMBERS) {
            let (a, b) = (
                self.expect_number(a, seen[0]),
                self.expect_number(b, seen[1]),
            );
            Outcome::Flag(self.compare_doubles(op, a, b))
        } else if is_equality && (seen[0] | seen[1]).only(Seen::STRING) {
            let (a, b) = (
                self.expect_object(a, Tag::String),
                self.expect_object(b, Tag::String),
            );
            self.compare_strings(op, a, b)
        } else {
            self.compare_anything(op, a, b, seen.iter().all(|seen| seen.any(Seen::NUMBERS)))
        }
    }

    fn compare_ints(&mut self, op: Compare, a: ir::Value, b: ir::Value) -> ir::Value {
        let condition = match op {
            Compare::Lt => IntCC::SignedLessThan,
            Compare::Le => IntCC::SignedLessThanOrEqual,
            Compare::Eq => IntCC::Equal,
            Compare::Ne => IntCC::NotEqual,
        };
        self.emit.ins().icmp(condition, a, b)
    }

    fn compare_doubles(&mut self, op: Compare, a: Val, b: Val) -> ir::Value {
        let condition = match op {
            Compare::Lt => FloatCC::LessThan,
            Compare::Le => FloatCC::LessThanOrEqual,
            Compare::Eq => FloatCC::Equal,
            Compare::Ne => FloatCC::NotEqual,
        };
        let (a, b) = (self.double(a), self.double(b));
        self.emit.ins().fcmp(condition, a, b)
    }

    /// Equality. Only two strings of one length above a byte need their text compared.
    fn compare_strings(&mut self, op: Compare, a: Val, b: Val) -> Outcome {
        let (x, y) = (self.word(a), self.word(b));
        let (by_address, done) = (self.emit.block(), self.emit.block());
        let (len, other_len) = (
            self.emit.count(x, Str::LEN_OFFSET),
            self.emit.count(y, Str::LEN_OFFSET),
        );
        let conditions = [
            self.emit.compare(IntCC::NotEqual, len, 1),
            self.emit.equal(len, other_len),
            self.emit.ins().icmp(IntCC::NotEqual, x, y),
        ];
        for condition in conditions {
            self.emit.require(condition, by_address);
        }
        let boxed = self.apply(runtime::compare(op), &[a, b]);
        self.emit.jump(done, &[boxed]);
        self.emit.switch_to(by_address);
        let flag = self.compare_ints(op, x, y);
        let flag = self.emit.ins().uextend(I64, flag);
        Outcome::Flag(self.emit.join(done, flag))
    }

    fn compare_anything(&mut self, op: Compare, a: Val, b: Val, try_numbers: bool) -> Outcome {
        if !try_numbers {
            return Outcome::Boxed(self.apply(runtime::compare(op), &[a, b]));
        }
        let (other, done) = (self.emit.block(), self.emit.block());
        let (x, y) = (self.double(a), self.double(b));
        let are_numbers = self.emit.ins().fcmp(FloatCC::Ordered, x, y);
        self.emit.require(are_numbers, other);
        let (flag, one, zero) = (
            self.compare_doubles(op, a, b),
            self.boxed(1.into()),
            self.boxed(0.into()),
        );
        let boxed = self.emit.ins().select(flag, one, zero);
        self.emit.jump(done, &[boxed]);
        self.emit.switch_to(other);
        let boxed = self.apply(runtime::compare(op), &[a, b]);
        Outcome::Boxed(self.emit.join(done, boxed))
    }

    fn flag(&mut self, outcome: Outcome) -> ir::Value {
        match outcome {
            Outcome::Known(truth) => self.emit.int(truth.into()),
            Outcome::Flag(flag) => flag,
            Outcome::Boxed(boxed) => {
                self.emit
                    .compare(IntCC::Equal, boxed, Value::from(true).bits() as i64)
            }
            Outcome::Ints(op, a, b) => {
                let (a, b) = (self.word(a), self.word(b));
                self.compare_ints(op, a, b)
            }
        }
    }

    pub(super) fn compare_value(
        &mut self,
        op: Compare,
        operands: [Operand; 2],
        feedback: &Feedback,
    ) -> Val {
        match self.compare(op, operands, feedback) {
            Outcome::Boxed(boxed) => Val::any(boxed),
            outcome => {
                let flag = self.flag(outcome);
                let flag = self.emit.ins().icmp_imm_s(IntCC::NotEqual, flag, 0);
                Val::int(Interval::new(0, 1), self.emit.ins().uextend(I64, flag))
            }
        }
    }

    pub(super) fn branch(
        &mut self,
        op: Compare,
        operands: [Operand; 2],
        when: bool,
        target: Pc,
        feedback: &Feedback,
    ) -> bool {
        let outcome = self.compare(op, operands, feedback);
        self.fork(outcome, when, target)
    }

    pub(super) fn test(&mut self, src: Reg, when: bool, target: Pc, feedback: &Feedback) -> bool {
        let val = self.get(src);
        let seen = val.ty.narrow(feedback.operands[0]);
        let val = self.expect(val, seen, false);
        let outcome = match (val.ty, val.ty.object()) {
            _ if val.ty.interval().is_some() => Outcome::Ints(Compare::Ne, val, 0.into()),
            _ if val.ty.is_number() => {
                Outcome::Flag(self.compare_doubles(Compare::Ne, val, 0.into()))
            }
            _ if val == Val::NULL => Outcome::Known(false),
            (_, Some(Tag::Function)) => Outcome::Known(true),
            (_, Some(tag @ (Tag::List | Tag::String))) => {
                let object = self.word(val);
                Outcome::Flag(self.emit.count(
                    object,
                    if tag == Tag::List {
                        List::OFFSETS.len
                    } else {
                        Str::LEN_OFFSET
                    },
                ))
            }
            _ => Outcome::Flag(self.is_true(val, seen)),
        };
        self.fork(outcome, when, target)
    }

    /// The truth of any value. Null, numbers and non-empty containers are settled in line.
    fn is_true(&mut self, val: Val, seen: Seen) -> ir::Value {
        let (boxed, done) = (self.boxed(val), self.emit.block());
        for class in [Seen::NULL, Seen::NUMBERS, Seen::LIST, Seen::MAP]
            .into_iter()
            .filter(|&class| seen.any(class))
        {
            let other = self.emit.block();
            let truth = if let Some(tag) = class.object() {
                let (object, has_tag) = self.test_object(val, tag);
                self.emit.require(has_tag, other);
                let len = if tag == Tag::List {
                    self.emit.count(object.ir(), List::OFFSETS.len)
                } else {
                    self.entries(object)
                };
                self.emit.require(len, other);
                len
            } else if class == Seen::NULL {
                let is_null = self
                    .emit
                    .compare(IntCC::Equal, boxed, Value::NULL.bits() as i64);
                self.emit.require(is_null, other);
                self.emit.int(0)
            } else {
                let is_number =
                    self.emit
                        .compare(IntCC::UnsignedLessThan, boxed, Tag::Null.bits() as i64);
                self.emit.require(is_number, other);
                // Without its sign, only zero has no bits.
                self.emit.ins().ishl_imm_u(boxed, 1)
            };
            self.emit.jump(done, &[truth]);
            self.emit.switch_to(other);
        }
        let truth = self.apply(runtime::IS_TRUE, &[val]);
        self.emit.join(done, truth)
    }

    /// Goes to `target` if the outcome is `when`, and otherwise to the next instruction.
    fn fork(&mut self, outcome: Outcome, when: bool, target: Pc) -> bool {
        let ways = [true, false].map(|holds| {
            let mut state = self.state.clone();
            match outcome {
                Outcome::Known(truth) if truth != holds => return None,
                Outcome::Ints(op, a, b) if a != b => {
                    let (left, right) = narrowed(op, holds, a.ty.interval()?, b.ty.interval()?)?;
                    state.slots.refine(
                        a,
                        Val {
                            ty: Ty::Int(left),
                            ..a
                        },
                    );
                    state.slots.refine(
                        b,
                        Val {
                            ty: Ty::Int(right),
                            ..b
                        },
                    );
                }
                _ => {}
            }
            Some((state, if holds == when { target } else { self.pc + 1 }))
        });
        let ways = match ways {
            [Some(yes), Some(no)] => [yes, no],
            [only, other] => return self.go(only.or(other).map_or(target, |(_, to)| to)),
        };
        let counts = ways
            .each_ref()
            .map(|&(_, to)| self.request.profile.count(to));
        let blocks = counts.map(|count| {
            if count == 0 {
                self.emit.cold_block()
            } else {
                self.emit.block()
            }
        });
        let flag = self.flag(outcome);
        if counts[0] >= counts[1] {
            self.emit.branch(flag, blocks[0], blocks[1]);
        } else {
            let negated = self.emit.not(flag);
            self.emit.branch(negated, blocks[1], blocks[0]);
        }
        for (block, (state, to)) in blocks.into_iter().zip(ways) {
            self.emit.switch_to(block);
            self.state = state;
            self.go(to);
        }
        false
    }
}
