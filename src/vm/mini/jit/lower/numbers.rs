//! The nodes that compute: boxing, tests, and arithmetic on doubles and integers.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::function::Lowering;
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::jit::ssa::{Bitwise, Interval, Math, NodeId, Op, Repr, Types};
use crate::vm::mini::value::Tag;

/// Adding this to a small whole number leaves the number in the low bits of the sum.
const SHIFTER: f64 = (3u64 << 51) as f64;

/// Below this, the product of a whole quotient and a whole divisor is exact.
const MAX_QUICK_MODULO: f64 = (1u64 << 52) as f64;

fn conditions(relation: Relation) -> (FloatCC, IntCC) {
    match relation {
        Relation::Lt => (FloatCC::LessThan, IntCC::SignedLessThan),
        Relation::Le => (FloatCC::LessThanOrEqual, IntCC::SignedLessThanOrEqual),
        Relation::Gt => (FloatCC::GreaterThan, IntCC::SignedGreaterThan),
        Relation::Ge => (FloatCC::GreaterThanOrEqual, IntCC::SignedGreaterThanOrEqual),
        Relation::Eq => (FloatCC::Equal, IntCC::Equal),
        Relation::Ne => (FloatCC::NotEqual, IntCC::NotEqual),
    }
}

/// The lowest bits of a value whose type has this position in [`Types`]. Numbers have none below them.
fn first_bits(position: u32) -> u64 {
    match position {
        0 => 0,
        _ => Tag::Null.bits() + (u64::from(position - 1) << Tag::SHIFT),
    }
}

impl Lowering<'_> {
    /// `None` if the node is of another kind.
    pub fn computation(&mut self, node: NodeId) -> Option<Value> {
        Some(match self.graph[node].op {
            Op::Box => self.boxed(self.graph[node].args[0]),
            Op::Unbox | Op::Cast => self.unboxed(node),
            Op::Is(types) => {
                let (bits, possible) = (
                    self.arg(node, 0),
                    self.graph[self.graph[node].args[0]].types,
                );
                self.has_type(bits, types, possible)
            }
            Op::Not => {
                let condition = self.arg(node, 0);
                self.emit.not(condition)
            }
            Op::Select => {
                let [condition, a, b] = [0, 1, 2].map(|at| self.arg(node, at));
                self.emit.ins().select(condition, a, b)
            }
            Op::Mask { keep, set } => {
                let word = self.arg(node, 0);
                let (kept, set) = (self.emit.and(word, keep), self.emit.word(set));
                self.emit.ins().bor(kept, set)
            }
            Op::Math(math) => {
                let x = self.arg(node, 0);
                match math {
                    Math::Abs => self.emit.ins().fabs(x),
                    Math::Floor => self.emit.ins().floor(x),
                    Math::Ceil => self.emit.ins().ceil(x),
                    Math::Trunc => self.emit.ins().trunc(x),
                    Math::Sqrt => self.emit.ins().sqrt(x),
                }
            }
            Op::ToFloat => {
                let int = self.arg(node, 0);
                self.emit.ins().fcvt_from_sint(F64, int)
            }
            Op::FromBool => {
                let condition = self.arg(node, 0);
                self.emit.ins().uextend(I64, condition)
            }
            Op::ToInt(interval) => self.integer_of(node, interval),
            Op::CheckRange(interval) => {
                let int = self.arg(node, 0);
                let fits = self.is_within(int, interval);
                self.require(node, &[fits]);
                int
            }
            Op::Same
            | Op::Float(_)
            | Op::Compare(_)
            | Op::Int(..)
            | Op::Remainder
            | Op::Bitwise(_)
            | Op::IntCompare(_)
            | Op::CheckIndex => {
                let [a, b] = [0, 1].map(|at| self.arg(node, at));
                self.binary(node, a, b)
            }
            _ => return None,
        })
    }

    fn binary(&mut self, node: NodeId, a: Value, b: Value) -> Value {
        match self.graph[node].op {
            Op::Same => self.emit.equal(a, b),
            Op::Float(Arith::Add) => self.emit.ins().fadd(a, b),
            Op::Float(Arith::Sub) => self.emit.ins().fsub(a, b),
            Op::Float(Arith::Mul) => self.emit.ins().fmul(a, b),
            Op::Float(Arith::Div) => self.emit.ins().fdiv(a, b),
            Op::Float(Arith::Mod) => {
                self.modulo(a, b, self.graph.float_of(self.graph[node].args[1]))
            }
            Op::Compare(relation) => self.emit.ins().fcmp(conditions(relation).0, a, b),
            Op::IntCompare(relation) => self.emit.ins().icmp(conditions(relation).1, a, b),
            Op::Bitwise(Bitwise::And) => self.emit.ins().band(a, b),
            Op::Bitwise(Bitwise::Or) => self.emit.ins().bor(a, b),
            Op::Bitwise(Bitwise::Xor) => self.emit.ins().bxor(a, b),
            Op::Int(op, check) => self.integer_arithmetic(node, op, check, [a, b]),
            Op::Remainder => {
                if self
                    .graph
                    .int_of(self.graph[node].args[1])
                    .is_none_or(|it| it == 0)
                {
                    self.require(node, &[b]);
                }
                self.emit.ins().urem(a, b)
            }
            Op::CheckIndex => {
                let is_in_range = self.emit.below(a, b);
                self.require(node, &[is_in_range]);
                a
            }
            op => unreachable!("{op:?} has no two operands"),
        }
    }

    fn boxed(&mut self, unboxed: NodeId) -> Value {
        let value = self.value(unboxed);
        match self.graph[unboxed].repr {
            Repr::Object(tag) => {
                let tag = self.emit.word(tag.bits());
                self.emit.ins().bor(value, tag)
            }
            _ => self.emit.bits_of(value),
        }
    }

    fn unboxed(&mut self, node: NodeId) -> Value {
        let (bits, repr) = (self.arg(node, 0), self.graph[node].repr);
        let (value, checked, limit) = match repr {
            Repr::Object(tag) => {
                let tag = self.emit.word(tag.bits());
                let address = self.emit.ins().bxor(bits, tag);
                (address, address, 1 << Tag::SHIFT)
            }
            _ => (self.emit.double_of(bits), bits, Tag::Null.bits()),
        };
        let is_sure = self.graph[self.graph[node].args[0]].types == repr.types();
        if self.graph[node].op == Op::Unbox && !is_sure {
            let has_type = self.emit.compare(IntCC::UnsignedLessThan, checked, limit);
            self.require(node, &[has_type]);
        }
        value
    }

    /// Whether a value, which has one of the `possible` types, has one of `types`.
    fn has_type(&mut self, bits: Value, types: Types, possible: Types) -> Value {
        let (wanted, unwanted) = (types & possible, !types & possible);
        for (side, condition) in [(wanted, IntCC::Equal), (unwanted, IntCC::NotEqual)] {
            if side == Types::NULL || side == Types::ABSENT {
                return self
                    .emit
                    .compare(condition, bits, first_bits(side.bits().ilog2()));
            }
        }
        let is_before =
            |a: Types, b: Types| !b.is_empty() && a.bits() < 1 << b.bits().trailing_zeros();
        if is_before(wanted, unwanted) {
            let limit = first_bits(unwanted.bits().trailing_zeros());
            return self.emit.compare(IntCC::UnsignedLessThan, bits, limit);
        }
        if is_before(unwanted, wanted) {
            let limit = first_bits(wanted.bits().trailing_zeros());
            return self
                .emit
                .compare(IntCC::UnsignedGreaterThanOrEqual, bits, limit);
        }
        if wanted.contains(Types::NUMBER) {
            let lacks = self.has_type(bits, unwanted, possible);
            return self.emit.not(lacks);
        }
        let tag = self.emit.ins().ushr_imm_u(bits, i64::from(Tag::SHIFT));
        let mut found = None;
        for one in wanted {
            let expected = first_bits(one.bits().ilog2()) >> Tag::SHIFT;
            let has_tag = self.emit.compare(IntCC::Equal, tag, expected);
            found = Some(found.map_or(has_tag, |found| self.emit.ins().bor(found, has_tag)));
        }
        found.unwrap_or_else(|| self.emit.compare(IntCC::UnsignedLessThan, tag, 0))
    }

    fn is_within(&mut self, int: Value, interval: Interval) -> Value {
        if interval == Interval::SMALL {
            let narrow = self.low_half(int);
            return self.emit.equal(narrow, int);
        }
        let above_min = self.emit.add(int, -interval.min);
        let span = interval.max.abs_diff(interval.min);
        self.emit
            .compare(IntCC::UnsignedLessThanOrEqual, above_min, span)
    }

    /// The low 32 bits, with their sign.
    fn low_half(&mut self, word: Value) -> Value {
        let half = self.emit.ins().ireduce(I32, word);
        self.emit.ins().sextend(I64, half)
    }

    /// A double as an integer, if it is one that fits an `i32`, and otherwise any such integer. Cranelift's own conversion
    /// has a branch, which is taken every time.
    pub fn small_integer(&mut self, double: Value) -> Value {
        let shifter = self.emit.ins().f64const(SHIFTER);
        let shifted = self.emit.ins().fadd(double, shifter);
        let bits = self.emit.bits_of(shifted);
        self.low_half(bits)
    }

    /// Converting back gives the same bits only for a whole number that is not -0.
    fn integer_of(&mut self, node: NodeId, interval: Interval) -> Value {
        let double = self.arg(node, 0);
        let int = if Interval::SMALL.contains(interval) {
            self.small_integer(double)
        } else {
            self.emit.ins().fcvt_to_sint_sat(I64, double)
        };
        let back = self.emit.ins().fcvt_from_sint(F64, int);
        let [bits, back] = [double, back].map(|it| self.emit.bits_of(it));
        let mut conditions = vec![self.emit.equal(bits, back)];
        if interval != Interval::SMALL {
            // 2^63 would come back from the largest integer.
            let max = interval.max.min(i64::MAX - 1);
            conditions.push(self.is_within(int, Interval::new(interval.min, max)));
        }
        self.require(node, &conditions);
        int
    }

    fn integer_arithmetic(
        &mut self,
        node: NodeId,
        op: Arith,
        check: Option<Interval>,
        [a, b]: [Value; 2],
    ) -> Value {
        let mut conditions = Vec::new();
        let result = match (op, check) {
            (Arith::Add, _) => self.emit.ins().iadd(a, b),
            (Arith::Sub, _) => self.emit.ins().isub(a, b),
            (_, None) => self.emit.ins().imul(a, b),
            (_, Some(_)) => {
                let (product, overflows) = self.emit.ins().smul_overflow(a, b);
                conditions.push(self.emit.not(overflows));
                let mut constants = self.graph[node]
                    .args
                    .iter()
                    .filter_map(|&it| self.graph.int_of(it));
                if !constants.any(|constant| constant > 0) {
                    // A zero is -0 if a factor is negative, so then this is negative.
                    let signs = self.emit.ins().bor(a, b);
                    let zero = self.emit.int(0);
                    let signs = self.emit.ins().select(product, zero, signs);
                    conditions.push(self.emit.compare(IntCC::SignedGreaterThanOrEqual, signs, 0));
                }
                product
            }
        };
        if let Some(interval) = check {
            conditions.push(self.is_within(result, interval));
            self.require(node, &conditions);
        }
        result
    }

    /// `a % b` on doubles. For a whole divisor it is `|a| - floor(|a| / b) * b` with the sign of `a`, unless the
    /// division has rounded up to a whole number.
    fn modulo(&mut self, a: Value, b: Value, divisor: Option<f64>) -> Value {
        let is_quick = |b: f64| b.fract() == 0.0 && (1.0..MAX_QUICK_MODULO).contains(&b);
        if divisor.is_some_and(|it| !is_quick(it)) {
            return self.call_modulo(a, b);
        }
        let (slow, done) = (self.emit.block(true), self.emit.next_block());
        let result = self.emit.parameter(done, F64);
        let [zero, limit] = [0.0, MAX_QUICK_MODULO].map(|it| self.emit.ins().f64const(it));
        let magnitude = self.emit.ins().fabs(a);
        let quotient = self.emit.ins().fdiv(magnitude, b);
        let quotient = self.emit.ins().floor(quotient);
        let product = self.emit.ins().fmul(quotient, b);
        let rest = self.emit.ins().fsub(magnitude, product);
        let mut checks = vec![
            (FloatCC::LessThan, magnitude, limit),
            (FloatCC::GreaterThanOrEqual, rest, zero),
        ];
        if divisor.is_none() {
            let whole = self.emit.ins().floor(b);
            checks.extend([
                (FloatCC::GreaterThanOrEqual, whole, b),
                (FloatCC::GreaterThan, b, zero),
                (FloatCC::LessThan, b, limit),
            ]);
        }
        for (condition, x, y) in checks {
            let holds = self.emit.ins().fcmp(condition, x, y);
            self.emit.require(holds, slow, &[]);
        }
        let signed = self.emit.ins().fcopysign(rest, a);
        self.emit.jump(done, &[signed]);
        self.emit.switch_to(slow);
        let exact = self.call_modulo(a, b);
        self.emit.jump(done, &[exact]);
        self.emit.switch_to(done);
        result
    }

    fn call_modulo(&mut self, a: Value, b: Value) -> Value {
        let [a, b] = [a, b].map(|it| self.emit.bits_of(it));
        let bits = self
            .emit
            .call_runtime(self.runtime.modulo, &[self.context, a, b]);
        self.emit.double_of(bits)
    }
}
