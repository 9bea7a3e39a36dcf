//! The usual case of each `Op` that has one in line. It is a part of what the interpreter's handler does.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, Signature};

use super::body::{Body, Context};
use super::values::Operand;
use crate::runtime::heap::FROZEN;
use crate::runtime::heap::compiled::UNREMEMBERED;
use crate::vm::mini::bytecode::script::{Access, Invoke};
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::code::script::{Fork, Kind, R};
use crate::vm::mini::jit::modulo::modulo;
use crate::vm::mini::value::{Link, List, Tag, Value};

/// An `Op` of arithmetic as its operator, result and operands.
fn as_arith(kind: &Kind) -> Option<(Arith, R, Operand, Operand)> {
    Some(match *kind {
        Kind::Add { dst, a, b } => (Arith::Add, dst, a.into(), b.into()),
        Kind::Sub { dst, a, b } => (Arith::Sub, dst, a.into(), b.into()),
        Kind::Mul { dst, a, b } => (Arith::Mul, dst, a.into(), b.into()),
        Kind::Div { dst, a, b } => (Arith::Div, dst, a.into(), b.into()),
        Kind::Mod { dst, a, b } => (Arith::Mod, dst, a.into(), b.into()),
        Kind::AddK { dst, a, k } => (Arith::Add, dst, a.into(), k.into()),
        Kind::SubK { dst, a, k } => (Arith::Sub, dst, a.into(), k.into()),
        Kind::MulK { dst, a, k } => (Arith::Mul, dst, a.into(), k.into()),
        Kind::DivK { dst, a, k } => (Arith::Div, dst, a.into(), k.into()),
        Kind::ModK { dst, a, k } => (Arith::Mod, dst, a.into(), k.into()),
        Kind::KArith { op, dst, b, k } => (op, dst, k.into(), b.into()),
        _ => return None,
    })
}

/// An `Op` that jumps on a comparison, as its relation, operands, and the outcome on which it jumps.
fn as_branch(kind: &Kind) -> Option<(Relation, R, Operand, bool, Fork)> {
    Some(match *kind {
        Kind::Lt { when, a, b, fork } => (Relation::Lt, a, b.into(), when, fork),
        Kind::Le { when, a, b, fork } => (Relation::Le, a, b.into(), when, fork),
        Kind::Gt { when, a, b, fork } => (Relation::Gt, a, b.into(), when, fork),
        Kind::Ge { when, a, b, fork } => (Relation::Ge, a, b.into(), when, fork),
        Kind::Eq { when, a, b, fork } => (Relation::Eq, a, b.into(), when, fork),
        Kind::LtK { when, a, k, fork } => (Relation::Lt, a, k.into(), when, fork),
        Kind::LeK { when, a, k, fork } => (Relation::Le, a, k.into(), when, fork),
        Kind::GtK { when, a, k, fork } => (Relation::Gt, a, k.into(), when, fork),
        Kind::GeK { when, a, k, fork } => (Relation::Ge, a, k.into(), when, fork),
        Kind::EqK { when, a, k, fork } => (Relation::Eq, a, k.into(), when, fork),
        _ => return None,
    })
}

/// Whether a constant equals only the values that have the same bits.
fn is_unique(constant: Value) -> bool {
    constant == Value::NULL
        || constant
            .string()
            .is_some_and(|string| string.bytes().len() == 1)
}

impl Body<'_, '_> {
    pub fn has_fast_path(kind: &Kind) -> bool {
        use Kind as K;
        as_arith(kind).is_some()
            || as_branch(kind).is_some()
            || matches!(
                kind,
                K::Move { .. }
                    | K::Const { .. }
                    | K::Variable { .. }
                    | K::VariableRef { .. }
                    | K::Local { .. }
                    | K::Global { .. }
                    | K::SetGlobal { .. }
                    | K::Globals { .. }
                    | K::Compare { .. }
                    | K::CompareK { .. }
                    | K::Field { .. }
                    | K::SetField { .. }
                    | K::Index { .. }
                    | K::IndexK { .. }
                    | K::SetIndex { .. }
                    | K::Discard { .. }
                    | K::Jump { .. }
                    | K::Test { .. }
                    | K::TestNot { .. }
                    | K::SkipAnd { .. }
                    | K::SkipOr { .. }
                    | K::Next { .. }
            )
    }

    pub fn fast_path(&mut self, kind: &Kind) {
        if let Some((op, dst, a, b)) = as_arith(kind) {
            return self.arith(op, dst, a, b);
        }
        if let Some((op, a, b, when, fork)) = as_branch(kind) {
            let holds = self.holds(op, a, b);
            return self.fork(holds, when, fork);
        }
        match *kind {
            Kind::Move { dst, src } => self.copy(dst, src.into()),
            Kind::Const { dst, k } => self.copy(dst, k.into()),
            Kind::Variable { dst, src, .. } | Kind::VariableRef { dst, src } => {
                let value = self.bits(src);
                self.finish_read(dst, value, matches!(kind, Kind::VariableRef { .. }));
            }
            Kind::Local {
                access,
                dst,
                scope,
                site,
                ..
            } => self.field(dst, scope, site, access == Access::Ref),
            Kind::Global {
                access, dst, link, ..
            } => {
                let (_, value) = self.linked(link);
                self.finish_read(dst, value, access == Access::Ref);
            }
            Kind::SetGlobal { src, link } => {
                let (address, old) = self.linked(link);
                self.present(old);
                self.finish_store(address, src);
            }
            Kind::Globals { dst } => {
                let globals = self.load(I64, self.context, offset_of!(Context, globals));
                self.finish(dst, globals);
            }
            Kind::Compare { op, dst, a, b } => self.compare(op, dst, a, b.into()),
            Kind::CompareK { op, dst, a, k } => self.compare(op, dst, a, k.into()),
            Kind::Field {
                invoke,
                dst,
                object,
                site,
                ..
            } => self.field(dst, object, site, invoke == Invoke::Ref),
            Kind::SetField { object, src, site } => {
                let map = self.object(object, Tag::Map);
                self.require_no_barrier(map, src);
                let slot = self.slot(map, site);
                self.finish_store(slot, src);
            }
            Kind::Index {
                invoke,
                dst,
                object,
                key,
            } => self.index(invoke, dst, object, key.into()),
            Kind::IndexK {
                invoke,
                dst,
                object,
                k,
            } => self.index(invoke, dst, object, k.into()),
            Kind::SetIndex { object, key, src } => self.set_index(object, key, src),
            Kind::Discard { src } => {
                let value = self.bits(src);
                let is_no_error = self.is_before(value, Tag::Error);
                self.require(is_no_error);
                self.go_next();
            }
            Kind::Jump { fork } => self.go_to(fork),
            Kind::Test { when, src, fork } => self.test(src, when, fork),
            Kind::TestNot { when, src, fork } => {
                let is_below_one = self.compare_magnitude(src, FloatCC::LessThan, 1.0);
                self.fork(is_below_one, when, fork);
            }
            Kind::SkipAnd { left, fork } => {
                let is_false = self.compare_magnitude(left, FloatCC::Equal, 0.0);
                self.settle(is_false, left, false, fork);
            }
            Kind::SkipOr { left, fork } => {
                let is_truly_true = self.compare_magnitude(left, FloatCC::GreaterThanOrEqual, 1.0);
                self.settle(is_truly_true, left, true, fork);
            }
            Kind::Next { dst, state, fork } => {
                let sequence = self.bits(state);
                let is_range = self.is_before(sequence, Tag::Null);
                self.either(
                    is_range,
                    |this| this.next_in_range(dst, state, fork),
                    |this| this.next_in_list(dst, state, fork),
                );
            }
            _ => unreachable!("the `Op` has no fast path"),
        }
    }

    fn copy(&mut self, dst: R, src: Operand) {
        let value = self.bits(src);
        self.finish(dst, value);
    }

    /// Ends a read. A function is left to the helper, unless the read is a reference.
    fn finish_read(&mut self, dst: R, value: ir::Value, is_reference: bool) {
        let value = if is_reference {
            self.present(value)
        } else {
            self.plain(value)
        };
        self.finish(dst, value);
    }

    fn finish_store(&mut self, address: ir::Value, src: R) {
        let value = self.bits(src);
        self.plain(value);
        self.store(address, 0, value);
        self.go_next();
    }

    /// The address that a link holds, and the value there.
    fn linked(&mut self, link: u32) -> (ir::Value, ir::Value) {
        let address = self.load(I64, self.links, link as usize * size_of::<Link>());
        (address, self.load(I64, address, 0))
    }

    fn field(&mut self, dst: R, object: R, site: u32, is_reference: bool) {
        let map = self.object(object, Tag::Map);
        let slot = self.slot(map, site);
        let value = self.load(I64, slot, 0);
        self.finish_read(dst, value, is_reference);
    }

    fn index(&mut self, invoke: Invoke, dst: R, object: R, key: Operand) {
        let list = self.object(object, Tag::List);
        let item = self.item(list, key);
        let value = self.load(I64, item, 0);
        if invoke == Invoke::Call {
            self.plain(value);
        }
        self.finish(dst, value);
    }

    fn set_index(&mut self, object: R, key: R, src: R) {
        let list = self.object(object, Tag::List);
        let header = self.load(I64, list, 0);
        let frozen = self.b.ins().band_imm_u(header, FROZEN as i64);
        let is_changeable = self.b.ins().icmp_imm_s(IntCC::Equal, frozen, 0);
        self.require(is_changeable);
        self.require_no_barrier(list, src);
        let item = self.item(list, key);
        self.finish_store(item, src);
    }

    /// Leaves a store that needs the write barrier to the handler.
    fn require_no_barrier(&mut self, object: ir::Value, src: R) {
        let (header, value) = (self.load(I64, object, 0), self.bits(src));
        let flag = self.b.ins().band_imm_u(header, UNREMEMBERED as i64);
        let has_no_flag = self.b.ins().icmp_imm_s(IntCC::Equal, flag, 0);
        let is_no_object = self.is_before(value, Tag::String);
        let needs_none = self.b.ins().bor(has_no_flag, is_no_object);
        self.require(needs_none);
    }

    /// A result that is not NaN came from two numbers.
    fn arith(&mut self, op: Arith, dst: R, a: Operand, b: Operand) {
        let (a, b) = (self.double(a), self.double(b));
        let result = match op {
            Arith::Add => self.b.ins().fadd(a, b),
            Arith::Sub => self.b.ins().fsub(a, b),
            Arith::Mul => self.b.ins().fmul(a, b),
            Arith::Div => self.b.ins().fdiv(a, b),
            Arith::Mod => {
                let doubles = |count| vec![AbiParam::new(F64); count];
                let signature = Signature {
                    params: doubles(2),
                    returns: doubles(1),
                    call_conv: self.c_call_conv,
                };
                let (signature, address) = (
                    self.b.import_signature(signature),
                    self.word(modulo as *const () as u64),
                );
                let call = self.b.ins().call_indirect(signature, address, &[a, b]);
                self.b.inst_results(call)[0]
            }
        };
        self.ordered(result, result);
        self.finish(dst, result);
    }

    fn holds(&mut self, op: Relation, a: R, b: Operand) -> ir::Value {
        if let (Relation::Eq | Relation::Ne, Operand::Constant(constant)) = (op, b)
            && is_unique(constant)
        {
            let (a, b) = (self.bits(a), self.bits(b));
            self.plain(a);
            return self.b.ins().icmp(
                if op == Relation::Eq {
                    IntCC::Equal
                } else {
                    IntCC::NotEqual
                },
                a,
                b,
            );
        }
        let (a, b) = (self.double(a), self.double(b));
        self.ordered(a, b);
        let condition = match op {
            Relation::Lt => FloatCC::LessThan,
            Relation::Le => FloatCC::LessThanOrEqual,
            Relation::Gt => FloatCC::GreaterThan,
            Relation::Ge => FloatCC::GreaterThanOrEqual,
            Relation::Eq => FloatCC::Equal,
            Relation::Ne => FloatCC::NotEqual,
        };
        self.b.ins().fcmp(condition, a, b)
    }

    fn compare(&mut self, op: Relation, dst: R, a: R, b: Operand) {
        let holds = self.holds(op, a, b);
        let (one, zero) = (self.bits(Value::from(true)), self.bits(Value::from(false)));
        let result = self.b.ins().select(holds, one, zero);
        self.finish(dst, result);
    }

    /// Requires a number that is not NaN, and compares its magnitude with `bound`.
    fn compare_magnitude(&mut self, src: R, condition: FloatCC, bound: f64) -> ir::Value {
        let number = self.double(src);
        self.ordered(number, number);
        let (magnitude, bound) = (self.b.ins().fabs(number), self.b.ins().f64const(bound));
        self.b.ins().fcmp(condition, magnitude, bound)
    }

    /// For null and numbers.
    fn test(&mut self, src: R, when: bool, fork: Fork) {
        let (value, null) = (self.bits(src), self.bits(Value::NULL));
        let is_null = self.b.ins().icmp(IntCC::Equal, value, null);
        let on_null = |this: &mut Self| {
            if when {
                this.go_next()
            } else {
                this.go_to(fork)
            }
        };
        self.either(is_null, on_null, |this| {
            let is_true = this.compare_magnitude(src, FloatCC::GreaterThan, 0.0);
            this.fork(is_true, when, fork);
        });
    }

    /// Ends an `and` or an `or` with `result`, if it `is_settled`.
    fn settle(&mut self, is_settled: ir::Value, left: R, result: bool, fork: Fork) {
        let on_settled = |this: &mut Self| {
            let result = this.bits(Value::from(result));
            this.set(left, result);
            this.go_to(fork);
        };
        self.either(is_settled, on_settled, Self::go_next);
    }

    fn next_in_range(&mut self, dst: R, state: R, fork: Fork) {
        let [number, last, step] = [0, 1, 2].map(|at| self.double(state + at));
        let zero = self.b.ins().f64const(0.0);
        let round = |condition| {
            move |this: &mut Self| {
                let has_next = this.b.ins().fcmp(condition, number, last);
                let on_next = |this: &mut Self| {
                    let next = this.b.ins().fadd(number, step);
                    this.set(state, next);
                    this.set(dst, number);
                    this.go_to(fork);
                };
                this.either(has_next, on_next, Self::go_next);
            }
        };
        let goes_up = self.b.ins().fcmp(FloatCC::GreaterThan, step, zero);
        self.either(goes_up, round(FloatCC::LessThanOrEqual), |this| {
            let goes_down = this.b.ins().fcmp(FloatCC::LessThan, step, zero);
            this.require(goes_down);
            round(FloatCC::GreaterThanOrEqual)(this);
        });
    }

    fn next_in_list(&mut self, dst: R, state: R, fork: Fork) {
        let (list, index) = (self.object(state, Tag::List), self.small_index(state + 1));
        let has_next = self.is_in_list(list, index);
        let on_next = |this: &mut Self| {
            let item = this.element(list, List::OFFSETS.items, index);
            let (value, position, one) = (
                this.load(I64, item, 0),
                this.double(state + 1),
                this.b.ins().f64const(1.0),
            );
            let next = this.b.ins().fadd(position, one);
            this.set(state + 1, next);
            this.set(dst, value);
            this.go_to(fork);
        };
        self.either(has_next, on_next, Self::go_next);
    }
}
