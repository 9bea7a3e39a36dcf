//! Lowers a block's instructions, and the variables and operands that they work on.

use std::mem::offset_of;
use std::ops::Range;

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, Value};

use cranelift_frontend::Variable;

use super::lowerer::{Lowerer, RegisterState, TRUSTED, WORD, WindowValue};
use crate::vm::hype::block::{Condition, Element, Expr, Inst, Operand, Point};
use crate::vm::hype::jit::graph::{InstId, Node};
use crate::vm::hype::jit::native::{self, Helper, NativeContext, Reason};
use crate::vm::hype::jit::plan::Mask;
use crate::vm::hype::opcode::{Arith, Sign, System, Test};

/// A `varres` of at most this many variables clears them without a call.
const MAX_INLINE_RESERVE: u64 = 16;

impl Lowerer<'_> {
    /// Checks once for all the variables above the floor that the node reaches by a constant distance,
    /// from the start of the array or from its end.
    pub(super) fn require_variables(&mut self, node: &Node) {
        let elements = node.block.insts.iter().filter_map(Inst::element);
        let from_end = elements
            .filter_map(|element| self.distance_from_end(element))
            .max();
        let needed = node
            .block
            .variables
            .saturating_sub(self.plan.floor())
            .max(from_end.unwrap_or(0));
        if needed > self.start.known_span {
            self.start.known_span = needed;
            let span = self.b.use_var(self.span);
            let has_enough =
                self.b
                    .ins()
                    .icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, span, i64::from(needed));
            self.guard_at(
                has_enough,
                &Point {
                    pc: node.pc,
                    ..Point::default()
                },
                Reason::MissingVariable,
            );
        }
    }

    /// For an index of the form `numvars - k`, which is how a function reaches its frame: `k`.
    fn distance_from_end(&self, element: &Element) -> Option<u32> {
        let (Operand::Count, Operand::Const(offset)) = (element.base, element.offset) else {
            return None;
        };
        let is_checked_ahead =
            self.stray.is_none() && self.plan.gap(self.profile, element.pc).is_none();
        u16::try_from(offset.wrapping_neg())
            .ok()
            .filter(|&distance| distance > 0 && is_checked_ahead)
            .map(u32::from)
    }

    pub(super) fn inst(&mut self, id: InstId, inst: &Inst) {
        match inst {
            Inst::Set(to, expr) => {
                let mut value = self.expr(id, expr);
                if let (Operand::Var(_), Expr::Arith(_, _, Operand::Const(_), _)) = (to, expr) {
                    value = self.pin(value);
                }
                self.set(*to, value);
            }
            Inst::Store(element, value) => {
                let address = self.element(id, element, self.start.held);
                let value = self.value(*value);
                self.b.ins().store(TRUSTED, value, address, 0);
            }
        }
    }

    fn expr(&mut self, id: InstId, expr: &Expr) -> Value {
        match expr {
            Expr::Copy(from) => self.value(*from),
            Expr::Arith(arith, a, b, fail) => self.arith(*arith, *a, *b, fail.as_ref()),
            Expr::Compare(condition) => {
                let holds = self.condition(*condition);
                self.b.ins().uextend(I64, holds)
            }
            Expr::Load(element) => {
                let address = self.element(id, element, self.start.dirty);
                self.b.ins().load(I64, TRUSTED, address, 0)
            }
        }
    }

    fn arith(&mut self, arith: Arith, a: Operand, b: Operand, fail: Option<&Point>) -> Value {
        let (x, y) = (self.value(a), self.value(b));
        if let Some(point) = fail {
            self.guard_at(y, point, Reason::ZeroDivisor);
        }
        match arith {
            Arith::Add => self.b.ins().iadd(x, y),
            Arith::Sub => self.b.ins().isub(x, y),
            Arith::Mul => self.b.ins().imul(x, y),
            Arith::And => self.b.ins().band(x, y),
            Arith::Or => self.b.ins().bor(x, y),
            Arith::Xor => self.b.ins().bxor(x, y),
            Arith::Mod => self.b.ins().urem(x, y),
            Arith::Div => self.b.ins().udiv(x, y),
            Arith::DivSigned if matches!(b, Operand::Const(divisor) if divisor != u64::MAX) => {
                self.b.ins().sdiv(x, y)
            }
            Arith::DivSigned => {
                // The machine traps on MIN / -1, so x / -1 is computed as -x / 1.
                let is_minus_one = self.b.ins().icmp_imm_s(IntCC::Equal, y, -1);
                let (negated, one) = (self.b.ins().ineg(x), self.constant(1));
                let x = self.b.ins().select(is_minus_one, negated, x);
                let y = self.b.ins().select(is_minus_one, one, y);
                self.b.ins().sdiv(x, y)
            }
        }
    }

    pub(super) fn condition(
        &mut self,
        Condition {
            test,
            negated,
            a,
            b,
        }: Condition,
    ) -> Value {
        let code = match test {
            Test::Less => IntCC::UnsignedLessThan,
            Test::LessSigned => IntCC::SignedLessThan,
            Test::Equal => IntCC::Equal,
        };
        let (a, b) = (self.value(a), self.value(b));
        self.b
            .ins()
            .icmp(if negated { code.complement() } else { code }, a, b)
    }

    /// The address of a variable with a computed index. One unsigned comparison keeps the index both in
    /// bounds and, if any variables are `at_risk` in registers, away from all the cached ones.
    pub(super) fn element(&mut self, id: InstId, element: &Element, at_risk: Mask) -> Value {
        if let Some(address) = self.swept_address(id) {
            return address;
        }
        if let Some(distance) = self.distance_from_end(element) {
            let span = self.b.use_var(self.span);
            return self.address(
                self.upper,
                span,
                i64::from(self.plan.floor()) - i64::from(distance),
            );
        }
        let (base, offset) = (self.value(element.base), self.value(element.offset));
        let index = self.b.ins().iadd(base, offset);
        let (start, length) = match self.plan.gap(self.profile, element.pc) {
            Some(_) if at_risk == 0 => (0, self.value(Operand::Count)),
            gap => self.bounds(gap),
        };
        let position = self.b.ins().iadd_imm_s(index, -i64::from(start));
        let is_inside = self.b.ins().icmp(IntCC::UnsignedLessThan, position, length);
        match &mut self.stray {
            Some((stray, is_used)) => {
                *is_used = true;
                let stray = *stray;
                self.leave_unless(is_inside, stray);
            }
            None => self.guard_at(is_inside, &element.fail, Reason::Index),
        }
        self.address(self.upper, position, start.into())
    }

    /// The first index and the length of a gap between cached variables, or of the run above them.
    pub(super) fn bounds(&mut self, gap: Option<Range<u32>>) -> (u32, Value) {
        match gap {
            Some(gap) => (gap.start, self.constant(gap.len() as u64)),
            None => (self.plan.floor(), self.b.use_var(self.span)),
        }
    }

    /// The address of the variable `index + displacement`, if `base` is `upper`.
    pub(super) fn address(&mut self, base: Value, index: Value, displacement: i64) -> Value {
        let bytes = self.b.ins().imul_imm_s(index, i64::from(WORD));
        let address = self.b.ins().iadd(base, bytes);
        self.b.ins().iadd_imm_s(
            address,
            (displacement - i64::from(self.plan.floor())) * i64::from(WORD),
        )
    }

    /// Lowers an instruction that has no register form, given the registers just before it.
    pub(super) fn step(&mut self, system: System, pc: usize, registers: &mut RegisterState) {
        let before = registers.clone();
        let operand = if system.effects().inputs == 1 {
            registers.window.pop()
        } else {
            None
        };
        let argument = self.materialize(operand.unwrap_or(WindowValue::Const(0)));
        let guard = |this: &mut Self, condition, reason| {
            this.guard(condition, |this| this.exit(&before, pc, reason));
        };
        let span = self.b.use_var(self.span);
        match (system, operand) {
            (System::Discard, _) => {
                let stays_above_floor =
                    self.b
                        .ins()
                        .icmp(IntCC::UnsignedLessThanOrEqual, argument, span);
                guard(self, stays_above_floor, Reason::MissingVariable);
                let span = self.b.ins().isub(span, argument);
                self.b.def_var(self.span, span);
                registers.known_span = 0;
            }
            (System::Reserve, Some(WindowValue::Const(count @ ..=MAX_INLINE_RESERVE))) => {
                let (grown, max_span) = (
                    self.b.ins().iadd(span, argument),
                    self.field(offset_of!(NativeContext, max_span)),
                );
                let fits = self
                    .b
                    .ins()
                    .icmp(IntCC::UnsignedLessThanOrEqual, grown, max_span);
                guard(self, fits, Reason::Resize);
                let (bytes, zero) = (
                    self.b.ins().imul_imm_s(span, i64::from(WORD)),
                    self.constant(0),
                );
                let end = self.b.ins().iadd(self.upper, bytes);
                for word in 0..count as i32 {
                    self.b.ins().store(TRUSTED, zero, end, word * WORD);
                }
                let grown = self.pin(grown);
                self.b.def_var(self.span, grown);
                registers.known_span += count as u32;
            }
            (System::Reserve, _) => {
                self.set_field(offset_of!(NativeContext, span), span);
                let is_done = self.call(native::clear, argument);
                guard(self, is_done, Reason::Resize);
                let grown = self.b.ins().iadd(span, argument);
                self.b.def_var(self.span, grown);
            }
            (System::Print(sign), _) => {
                let print = if sign == Sign::Signed {
                    native::print::<true>
                } else {
                    native::print::<false>
                };
                let is_done = self.call(print, argument);
                guard(self, is_done, Reason::Stream);
            }
            (System::Read(sign), _) => {
                let read = if sign == Sign::Signed {
                    native::read::<true>
                } else {
                    native::read::<false>
                };
                let is_done = self.call(read, argument);
                guard(self, is_done, Reason::Stream);
                registers.window.push(WindowValue::Value(
                    self.field(offset_of!(NativeContext, value)),
                ));
            }
            (System::Halt, _) => unreachable!("a node that halts has no edge, and so is pruned"),
        }
        registers.debt += 1;
    }

    fn call(&mut self, helper: Helper, argument: Value) -> Value {
        let (params, returns) = (vec![AbiParam::new(I64); 2], vec![AbiParam::new(I8)]);
        let signature = self.b.import_signature(Signature {
            params,
            returns,
            call_conv: self.call_conv,
        });
        let address = self.constant(helper as usize as u64);
        let call = self
            .b
            .ins()
            .call_indirect(signature, address, &[self.context, argument]);
        self.b.inst_results(call)[0]
    }

    /// The registers at a point of the present node.
    pub(super) fn registers_at(&mut self, point: &Point) -> RegisterState {
        let mut registers = self.start.clone();
        registers
            .window
            .truncate(registers.window.len() - usize::from(point.popped));
        registers
            .window
            .extend(point.pushed.iter().map(|&operand| self.operand(operand)));
        registers.debt += usize::from(point.cost);
        registers
    }

    fn guard_at(&mut self, condition: Value, point: &Point, reason: Reason) {
        self.guard(condition, |this| {
            let registers = this.registers_at(point);
            this.exit(&registers, point.pc, reason);
        });
    }

    fn operand(&mut self, operand: Operand) -> WindowValue {
        match operand {
            Operand::Const(value) => WindowValue::Const(value),
            Operand::Slot(depth) => {
                self.start.window[self.start.window.len() - 1 - usize::from(depth)]
            }
            Operand::Count => {
                let span = self.b.use_var(self.span);
                WindowValue::Value(self.b.ins().iadd_imm_s(span, i64::from(self.plan.floor())))
            }
            Operand::Temp(temp) => {
                WindowValue::Value(self.temps[usize::from(temp)].expect("set before it is used"))
            }
            Operand::Var(variable) => {
                WindowValue::Value(match self.plan.bit(variable) & self.start.held {
                    0 => self.load_variable(variable),
                    bit => self
                        .b
                        .use_var(self.variables[bit.trailing_zeros() as usize]),
                })
            }
        }
    }

    pub(super) fn value(&mut self, operand: Operand) -> Value {
        let held = self.operand(operand);
        self.materialize(held)
    }

    pub(super) fn materialize(&mut self, held: WindowValue) -> Value {
        match held {
            WindowValue::Const(value) => self.constant(value),
            WindowValue::Value(value) => value,
        }
    }

    fn set(&mut self, to: Operand, value: Value) {
        match to {
            Operand::Temp(temp) => {
                self.temps.resize(usize::from(temp), None);
                self.temps.push(Some(value));
            }
            Operand::Var(variable) => {
                let bit = self.plan.bit(variable);
                if bit & self.start.held != 0 {
                    self.b
                        .def_var(self.variables[bit.trailing_zeros() as usize], value);
                }
                if bit & self.start.dirty == 0 {
                    self.store_variable(variable, value);
                }
            }
            Operand::Const(_) | Operand::Slot(_) | Operand::Count => {
                unreachable!("a block sets only variables and temporaries")
            }
        }
    }

    /// The variables in `mask`, each with its register.
    pub(super) fn registers(&self, mask: Mask) -> Vec<(u32, Variable)> {
        let register = |variable| {
            (
                variable,
                self.variables[self.plan.bit(variable).trailing_zeros() as usize],
            )
        };
        self.plan.variables(mask).map(register).collect()
    }

    /// Brings variables into registers.
    pub(super) fn fetch(&mut self, mask: Mask) {
        for (variable, register) in self.registers(mask) {
            let value = self.load_variable(variable);
            self.b.def_var(register, value);
        }
    }

    /// Writes variables back from registers.
    pub(super) fn flush(&mut self, mask: Mask) {
        for (variable, register) in self.registers(mask) {
            let value = self.b.use_var(register);
            self.store_variable(variable, value);
        }
    }

    fn load_variable(&mut self, variable: u32) -> Value {
        let offset = self.offset_of(variable);
        self.b.ins().load(I64, TRUSTED, self.upper, offset)
    }

    fn store_variable(&mut self, variable: u32, value: Value) {
        let offset = self.offset_of(variable);
        self.b.ins().store(TRUSTED, value, self.upper, offset);
    }

    /// Where a variable lies, in bytes from `upper`.
    fn offset_of(&self, variable: u32) -> i32 {
        (variable as i32 - self.plan.floor() as i32) * WORD
    }
}
