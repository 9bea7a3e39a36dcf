//! Arithmetic: on integers where that is exactly the doubles' answer, on doubles, or by the runtime.
//!
//! Every integer carries the interval that it lies in. A result is checked against 2^53 and for
//! negative zero only if the operands' intervals allow either.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder};

use super::builder::Lower;
use crate::vm::mini::bytecode::Arith;
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::jit::base::native::Reason;
use crate::vm::mini::jit::base::profile::Feedback;
use crate::vm::mini::jit::base::runtime;
use crate::vm::mini::jit::base::seen::{MAX_INT, Seen};
use crate::vm::mini::jit::base::types::{Interval, Ty, Val};
use crate::vm::mini::jit::modulo::modulo;
use crate::vm::mini::value::Tag;

fn interval(integer: Val) -> Interval {
    integer.ty.interval().unwrap_or(Interval::FULL)
}

fn constant(val: Val) -> Option<f64> {
    if let Ty::Const(value) = val.ty {
        value.number()
    } else {
        None
    }
}

impl Lower<'_, '_> {
    pub(super) fn arith(
        &mut self,
        op: Arith,
        dst: Reg,
        regs: [Reg; 2],
        feedback: &Feedback,
    ) -> Val {
        let [a, b] = regs.map(|reg| self.get(reg));
        if let (Some(a), Some(b)) = (constant(a), constant(b)) {
            return Val::constant(op.on_numbers(a, b).into());
        }
        let seen = [
            a.ty.narrow(feedback.operands[0]),
            b.ty.narrow(feedback.operands[1]),
        ];
        if !(seen[0] | seen[1]).only(Seen::NUMBERS) {
            return self.any_arith(op, a, b, seen);
        }
        let are_ints = a.ty.interval().is_some() && b.ty.interval().is_some();
        if feedback.result.only(Seen::INTS) && seen[1].only(Seen::INTS) {
            let use_ints = seen[0].only(Seen::INTS) && (are_ints || self.wants_int(dst));
            match op {
                Arith::Add | Arith::Sub | Arith::Mul if use_ints => {
                    let [a, b] = self.each(regs, |this, at, val| {
                        this.expect_int(val, Interval::covering(seen[at]))
                    });
                    return self.int_arith(op, a, b);
                }
                Arith::Div
                    if use_ints
                        && constant(b).is_some_and(|b| b > 0.0 && (b as u64).is_power_of_two()) =>
                {
                    let a = self.expect_int(a, Interval::covering(seen[0]));
                    return self.exact_shift(a, interval(b).min);
                }
                Arith::Mod
                    if seen[0].only(Seen::INTS | Seen::HUGE) && !seen[1].any(Seen::BELOW_ZERO) =>
                {
                    return self.int_modulo(regs, seen);
                }
                _ => {}
            }
        }
        let [a, b] = self.each(regs, |this, at, val| this.expect_number(val, seen[at]));
        Val::new(Ty::Float, self.float_arith(op, a, b))
    }

    /// Converts two registers in turn. They may be one, which the first conversion then serves for both.
    pub(super) fn each(
        &mut self,
        regs: [Reg; 2],
        convert: impl Fn(&mut Self, usize, Val) -> Val,
    ) -> [Val; 2] {
        [0, 1].map(|at| {
            let val = self.get(regs[at]);
            convert(self, at, val)
        })
    }

    fn float_arith(&mut self, op: Arith, a: Val, b: Val) -> ir::Value {
        let (x, y) = (self.double(a), self.double(b));
        // The reciprocal of a power of two is exact.
        let reciprocal = constant(b)
            .filter(|b| b.to_bits() << 12 == 0)
            .map(f64::recip)
            .filter(|it| it.is_normal());
        match (op, reciprocal) {
            (Arith::Add, _) => self.emit.ins().fadd(x, y),
            (Arith::Sub, _) => self.emit.ins().fsub(x, y),
            (Arith::Mul, _) => self.emit.ins().fmul(x, y),
            (Arith::Div, None) => self.emit.ins().fdiv(x, y),
            (Arith::Div, Some(reciprocal)) => {
                let reciprocal = self.emit.ins().f64const(reciprocal);
                self.emit.ins().fmul(x, reciprocal)
            }
            (Arith::Mod, _) => {
                let address = self.emit.int(modulo as *const () as i64);
                self.emit.call_c(address, &[x, y], &[F64])[0]
            }
        }
    }

    fn any_arith(&mut self, op: Arith, a: Val, b: Val, seen: [Seen; 2]) -> Val {
        if op == Arith::Mod || !seen.iter().all(|seen| seen.any(Seen::NUMBERS)) {
            let result = self.apply(runtime::arith(op), &[a, b]);
            let is_string = op == Arith::Add
                && [a, b]
                    .iter()
                    .any(|val| val.ty.object() == Some(Tag::String));
            return if is_string {
                self.unboxed(result, Tag::String)
            } else {
                Val::any(result)
            };
        }
        let (other, done) = (self.emit.block(), self.emit.block());
        let number = self.float_arith(op, a, b);
        let is_number = self.emit.ins().fcmp(FloatCC::Ordered, number, number);
        self.emit.require(is_number, other);
        let number = self.emit.bits_of(number);
        self.emit.jump(done, &[number]);
        self.emit.switch_to(other);
        let result = self.apply(runtime::arith(op), &[a, b]);
        Val::any(self.emit.join(done, result))
    }

    fn int_arith(&mut self, op: Arith, a: Val, b: Val) -> Val {
        let (x, y, left, right) = (self.word(a), self.word(b), interval(a), interval(b));
        let result = match op {
            Arith::Add => Val::int(
                left.combine(right, i64::saturating_add),
                self.emit.ins().iadd(x, y),
            ),
            Arith::Sub => Val::int(
                left.combine(right, i64::saturating_sub),
                self.emit.ins().isub(x, y),
            ),
            _ => self.multiply(x, y, left, right),
        };
        self.confine(result, Interval::FULL)
    }

    fn multiply(&mut self, x: ir::Value, y: ir::Value, left: Interval, right: Interval) -> Val {
        let range = left.combine(right, i64::saturating_mul);
        let product = if range.contains(i64::MIN) || range.contains(i64::MAX) {
            let (product, overflowed) = self.emit.ins().smul_overflow(x, y);
            let fits = self.emit.ins().icmp_imm_s(IntCC::Equal, overflowed, 0);
            self.guard(fits, Reason::Integer);
            product
        } else {
            self.emit.ins().imul(x, y)
        };
        if (left.contains(0) && right.min < 0) || (right.contains(0) && left.min < 0) {
            let signs = self.emit.ins().bor(x, y);
            self.refuse_negative_zero(product, signs);
        }
        Val::int(range, product)
    }

    /// Leaves if `result` is zero and `sign` is negative.
    fn refuse_negative_zero(&mut self, result: ir::Value, sign: ir::Value) {
        let (zero, done) = (self.emit.block(), self.emit.block());
        self.emit.branch(result, done, zero);
        self.emit.switch_to(zero);
        let (is_positive, exit) = (
            self.emit.compare(IntCC::SignedGreaterThanOrEqual, sign, 0),
            self.exit(Reason::Integer),
        );
        self.emit.branch(is_positive, done, exit);
        self.emit.switch_to(done);
    }

    /// Divides by a power of two that must leave no remainder.
    fn exact_shift(&mut self, a: Val, divisor: i64) -> Val {
        let x = self.word(a);
        let remainder = self.emit.and(x, divisor as u64 - 1);
        let is_exact = self.emit.compare(IntCC::Equal, remainder, 0);
        self.guard(is_exact, Reason::Integer);
        let range = interval(a).combine(Interval::new(divisor, divisor), i64::div_euclid);
        Val::int(
            range,
            self.emit.ins().sshr_imm_u(x, i64::from(divisor.ilog2())),
        )
    }

    fn int_modulo(&mut self, regs: [Reg; 2], seen: [Seen; 2]) -> Val {
        let signed = seen[0].any(Seen::BELOW_ZERO);
        let [a, b] = self.each(regs, |this, at, val| {
            let least = [if signed { -MAX_INT } else { 0 }, 1][at];
            if seen[at].any(Seen::HUGE) && val.ty.interval().is_none() {
                // Too large to be held as an integer, but its remainder is not.
                return this.exact_int(val, Interval::new(least, i64::MAX - 1 - MAX_INT));
            }
            let integer = this.expect_int(val, Interval::covering(seen[at]));
            this.confine(integer, Interval::new(least, MAX_INT))
        });
        let (x, y, left, right) = (self.word(a), self.word(b), interval(a), interval(b));
        let remainder = if left.min < 0 {
            let remainder = self.emit.ins().srem(x, y);
            self.refuse_negative_zero(remainder, x);
            remainder
        } else if right.min == right.max && left.max <= MAX_INT {
            self.remainder_by_constant(x, right.min as u64)
        } else if left.union(right).within(Interval::SMALL) {
            let (x, y) = (
                self.emit.ins().ireduce(I32, x),
                self.emit.ins().ireduce(I32, y),
            );
            let remainder = self.emit.ins().urem(x, y);
            self.emit.ins().uextend(I64, remainder)
        } else {
            self.emit.ins().urem(x, y)
        };
        Val::int(
            Interval::new(
                left.min.clamp(1 - right.max, 0),
                left.max.clamp(0, right.max - 1),
            ),
            remainder,
        )
    }

    /// `x` has at most 54 bits, which leaves room for a reciprocal that needs no correction step
    /// (Granlund and Montgomery, "Division by invariant integers using multiplication", theorem 4.2).
    fn remainder_by_constant(&mut self, x: ir::Value, divisor: u64) -> ir::Value {
        if divisor.is_power_of_two() {
            return self.emit.and(x, divisor - 1);
        }
        let precision = (54 + divisor.ilog2() + 1).max(64);
        let reciprocal = self
            .emit
            .int((1u128 << precision).div_ceil(divisor.into()) as i64);
        let high = self.emit.ins().umulhi(x, reciprocal);
        let quotient = self.emit.ins().ushr_imm_u(high, i64::from(precision - 64));
        let multiple = self.emit.ins().imul_imm_s(quotient, divisor as i64);
        self.emit.ins().isub(x, multiple)
    }
}
