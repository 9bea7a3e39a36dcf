//! Reading and writing slots, and changing the form in which a value is held.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I16, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder};

use super::builder::Lower;
use super::emit::{Address, Area, Context};
use super::state::{FIRST_REGISTER, Fact, Held, part_slot};
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::Operand;
use crate::vm::mini::jit::base::native::{CALL_BITS, Part, Reason};
use crate::vm::mini::jit::base::seen::Seen;
use crate::vm::mini::jit::base::types::{Interval, Ty, Val};
use crate::vm::mini::value::{Tag, Value};

/// Adding this to a 32-bit integer leaves that in the low bits of the double.
const INTEGER_MAGIC: f64 = (3u64 << 51) as f64;

/// Slots.
impl Lower<'_, '_> {
    pub(super) fn slot(&self, reg: impl Into<usize>) -> usize {
        FIRST_REGISTER + self.frame().base + reg.into()
    }

    /// Where a slot is kept in memory. Of the frames' parts, only those of the root frame have a place.
    pub(super) fn home(&mut self, slot: usize) -> Address {
        match slot.checked_sub(FIRST_REGISTER) {
            Some(reg) => {
                let position = self.position;
                let registers = self.emit.ins().ushr_imm_u(position, i64::from(CALL_BITS));
                Area::Stack.at(registers, reg * size_of::<Value>())
            }
            None => Area::Other.at(
                self.emit.context(),
                offset_of!(Context, root) + slot * size_of::<u64>(),
            ),
        }
    }

    fn read_as(&mut self, slot: usize, ty: Ty) -> Val {
        if let Some(held) = self.state.slots.get(slot) {
            return held.val;
        }
        let home = self.home(slot);
        let val = Val::new(ty, self.emit.load(I64, home));
        self.state.slots.set(slot, Some(Held { val, clean: true }));
        val
    }

    pub(super) fn read(&mut self, slot: usize) -> Val {
        self.read_as(slot, Ty::Any)
    }

    pub(super) fn get(&mut self, reg: Reg) -> Val {
        self.read(self.slot(reg))
    }

    pub(super) fn operand(&mut self, operand: Operand) -> Val {
        match operand {
            Operand::Reg(reg) => self.get(reg),
            Operand::Int(integer) => integer.into(),
        }
    }

    /// Must come after the instruction's last guard.
    pub(super) fn write(&mut self, slot: usize, val: Val) {
        self.state.hold(slot, Held { val, clean: false });
        if self.is_pinned(slot) {
            self.flush(slot);
        }
    }

    pub(super) fn set(&mut self, reg: Reg, val: Val) {
        self.write(self.slot(reg), val);
    }

    pub(super) fn is_pinned(&self, slot: usize) -> bool {
        slot.checked_sub(self.slot(0usize))
            .is_some_and(|reg| self.frame().pinned.contains(reg))
    }

    /// Brings memory up to date with a slot.
    pub(super) fn flush(&mut self, slot: usize) {
        if let Some(Held { val, clean: false }) = self.state.slots.get(slot) {
            let home = self.home(slot);
            self.store(home, val);
            self.state.unstored.remove(&slot);
            self.state.slots.set(slot, Some(Held { val, clean: true }));
        }
    }

    /// For when another frame has become the innermost.
    pub(super) fn flush_pinned(&mut self) {
        let pinned: Vec<_> = self
            .state
            .slots
            .iter()
            .map(|(slot, _)| slot)
            .filter(|&slot| self.is_pinned(slot))
            .collect();
        for slot in pinned {
            self.flush(slot);
        }
    }

    /// Lets go of the innermost frame's registers that are dead at `pc`.
    pub(super) fn drop_dead(&mut self) {
        let live = self.code.liveness().before(self.frame().function, self.pc);
        self.state
            .slots
            .drop_registers(self.frame().base, |reg| !live.contains(reg));
    }

    /// A part of the innermost frame.
    pub(super) fn part(&mut self, part: Part) -> Val {
        let function = self.frame().function;
        let ty = match part {
            Part::Scope if !function.scoped => return Val::NULL,
            Part::Bound if function.names.words() == 0 => return Val::bound(0),
            Part::Bound => Ty::Bound {
                must: 0,
                may: u64::MAX,
            },
            Part::Outer | Part::Scope => Ty::Object(Tag::Map),
        };
        self.read_as(part_slot(self.frames.len() - 1, part), ty)
    }

    pub(super) fn set_part(&mut self, part: Part, val: Val) {
        // Only the root frame's parts have a place in memory to fall behind.
        let clean = !self.in_root_frame();
        self.state
            .hold(part_slot(self.frames.len() - 1, part), Held { val, clean });
    }

    /// Replaces a part by the same value, better known.
    pub(super) fn refine_part(&mut self, part: Part, val: Val) {
        let slot = part_slot(self.frames.len() - 1, part);
        self.state.slots.set(
            slot,
            self.state.slots.get(slot).map(|held| Held { val, ..held }),
        );
    }
}

/// Conversions that cannot fail.
impl Lower<'_, '_> {
    pub(super) fn boxed(&mut self, val: Val) -> ir::Value {
        match (val.ty, val.ty.object()) {
            (Ty::Const(value), _) => self.emit.int(value.bits() as i64),
            (Ty::Int(_) | Ty::Float, _) => {
                let double = self.double(val);
                self.emit.bits_of(double)
            }
            (_, Some(tag)) => {
                let address = self.word(val);
                self.emit.or(address, tag.bits())
            }
            _ => self.word(val),
        }
    }

    /// The number; for anything else, a NaN.
    pub(super) fn double(&mut self, val: Val) -> ir::Value {
        match val.ty {
            Ty::Const(value) => self.emit.ins().f64const(value.as_double()),
            Ty::Int(_) => self.emit.ins().fcvt_from_sint(F64, val.ir()),
            Ty::Float => val.ir(),
            _ => {
                let bits = self.boxed(val);
                self.emit.double_of(bits)
            }
        }
    }

    /// An integer, an object's address, a word of bindings, or a boxed value, each as itself.
    pub(super) fn word(&mut self, val: Val) -> ir::Value {
        match (val.held, val.ty) {
            (Some(held), _) => held,
            (_, Ty::Globals) => self.emit.context_field(offset_of!(Context, globals)),
            (_, Ty::Bound { must, .. }) => self.emit.int(must as i64),
            (_, Ty::Const(value)) => {
                let address = value.string().map(|string| string.address() as i64);
                self.emit.int(address.unwrap_or(value.as_double() as i64))
            }
            _ => val.ir(),
        }
    }

    /// The machine value for a type that covers the value's.
    pub(super) fn convert(&mut self, val: Val, to: Ty) -> ir::Value {
        match to {
            Ty::Any => self.boxed(val),
            Ty::Float => self.double(val),
            _ => self.word(val),
        }
    }

    pub(super) fn store(&mut self, to: Address, val: Val) {
        let value = if matches!(val.ty, Ty::Int(_) | Ty::Float) {
            self.double(val)
        } else {
            self.boxed(val)
        };
        self.emit.store(to, value);
    }

    /// A boxed value with its tag turned to the low bits. Unboxing by a mask would need a 64-bit
    /// constant, and Cranelift would repeat it at every use.
    fn rotated(&mut self, boxed: ir::Value) -> ir::Value {
        self.emit.ins().rotl_imm_u(boxed, i64::from(u16::BITS))
    }

    /// The object in a boxed value that is known to have this tag.
    pub(super) fn unboxed(&mut self, boxed: ir::Value, tag: Tag) -> Val {
        let rotated = self.rotated(boxed);
        Val::new(
            Ty::Object(tag),
            self.emit.ins().ushr_imm_u(rotated, i64::from(u16::BITS)),
        )
    }

    /// The value as an object, and the condition under which it is one.
    pub(super) fn test_object(&mut self, val: Val, tag: Tag) -> (Val, ir::Value) {
        let boxed = self.boxed(val);
        let rotated = self.rotated(boxed);
        let found = self.emit.ins().ireduce(I16, rotated);
        (
            self.unboxed(boxed, tag),
            self.emit.ins().icmp_imm_u(IntCC::Equal, found, tag as i64),
        )
    }
}

/// Conversions that leave compiled code if the value is not as expected. They remember what they have
/// checked, so they must not be used on just one of an instruction's inner paths.
impl Lower<'_, '_> {
    pub(super) fn expect_object(&mut self, val: Val, tag: Tag) -> Val {
        if val.ty.object() == Some(tag) {
            return val;
        }
        let (object, has_tag) = self.test_object(val, tag);
        self.guard(has_tag, Reason::Type);
        self.state.slots.refine(val, object);
        object
    }

    /// `seen` says whether NaN is to be let through.
    pub(super) fn expect_number(&mut self, val: Val, seen: Seen) -> Val {
        if val.ty.is_number() {
            return val;
        }
        let number = Val::new(Ty::Float, self.double(val));
        let is_number = if seen.any(Seen::NAN) {
            let bits = self.boxed(val);
            self.emit
                .compare(IntCC::UnsignedLessThan, bits, Tag::Null.bits() as i64)
        } else {
            self.emit
                .ins()
                .fcmp(FloatCC::Ordered, number.ir(), number.ir())
        };
        self.guard(is_number, Reason::Type);
        self.state.slots.refine(val, number);
        number
    }

    /// An integer is left as it is. Anything else must be one in `interval`.
    pub(super) fn expect_int(&mut self, val: Val, interval: Interval) -> Val {
        if let Some(integer) = val
            .ty
            .interval()
            .map(|_| val)
            .or_else(|| self.state.integer_of(val))
        {
            return integer;
        }
        let integer = self.exact_int(val, interval);
        if val.ty == Ty::Float {
            // The double stays in its slots, for the arithmetic that made it.
            self.state.learn(Fact::Integer {
                double: val,
                integer,
            });
        } else {
            self.state.slots.refine(val, integer);
        }
        integer
    }

    /// Converts, and checks that converting back gives the same bits. That one test refuses fractions,
    /// -0, NaN, what is no number, and what the conversion cut short.
    pub(super) fn exact_int(&mut self, val: Val, interval: Interval) -> Val {
        let (double, bits) = (self.double(val), self.boxed(val));
        let (integer, checked, possible) = if interval.within(Interval::SIGNED) {
            let magic = self.emit.ins().f64const(INTEGER_MAGIC);
            let sum = self.emit.ins().fadd(double, magic);
            let sum = self.emit.bits_of(sum);
            let low = self.emit.ins().ireduce(I32, sum);
            let integer = self.emit.ins().sextend(I64, low);
            match interval.min {
                0.. => (
                    integer,
                    self.emit.and(sum, Interval::SMALL.max as u64),
                    Interval::SMALL,
                ),
                _ => (integer, integer, Interval::SIGNED),
            }
        } else {
            let integer = self.emit.ins().fcvt_to_sint_sat(I64, double);
            (integer, integer, Interval::new(i64::MIN, i64::MAX))
        };
        let back = self.emit.ins().fcvt_from_sint(F64, checked);
        let back = self.emit.bits_of(back);
        let is_exact = self.emit.equal(back, bits);
        self.guard(is_exact, Reason::Integer);
        self.confine(Val::int(possible, integer), interval)
    }

    /// Checks those bounds of `interval` that an integer is not known to keep.
    pub(super) fn confine(&mut self, integer: Val, interval: Interval) -> Val {
        let Some(known) = integer
            .ty
            .interval()
            .filter(|known| !known.within(interval))
        else {
            return integer;
        };
        let value = self.word(integer);
        let inside = if known.min >= interval.min {
            self.emit
                .compare(IntCC::SignedLessThanOrEqual, value, interval.max)
        } else if known.max <= interval.max {
            self.emit
                .compare(IntCC::SignedGreaterThanOrEqual, value, interval.min)
        } else {
            let above_min = self.emit.add(value, -interval.min);
            self.emit.compare(
                IntCC::UnsignedLessThanOrEqual,
                above_min,
                interval.max - interval.min,
            )
        };
        self.guard(inside, Reason::Integer);
        let confined = Val::int(
            known.clamp(interval.min, interval.max).unwrap_or(interval),
            value,
        );
        self.state.slots.refine(integer, confined);
        confined
    }

    /// Gives a boxed value the type that was seen, or a double too if `as_int` is set.
    pub(super) fn expect(&mut self, val: Val, seen: Seen, as_int: bool) -> Val {
        let typed = match (val.ty, Ty::expecting(seen)) {
            (Ty::Any | Ty::Float, Ty::Int(interval)) if as_int => self.expect_int(val, interval),
            (Ty::Any, Ty::Int(_) | Ty::Float) => self.expect_number(val, seen),
            (Ty::Any, Ty::Object(tag)) => self.expect_object(val, tag),
            _ => val,
        };
        self.state.slots.refine(val, typed);
        typed
    }

    /// Loads a value. A number is unboxed at once, and an object when it is used.
    pub(super) fn load(&mut self, from: Address, seen: Seen, as_int: bool) -> Val {
        if !seen.only(Seen::NUMBERS.without(Seen::NAN)) {
            return Val::any(self.emit.load(I64, from));
        }
        // Until the guard below, this double may be a boxed value.
        let double = Val::new(Ty::Float, self.emit.load(F64, from));
        if as_int && seen.only(Seen::INTS) {
            return self.exact_int(double, Interval::covering(seen));
        }
        let is_number = self
            .emit
            .ins()
            .fcmp(FloatCC::Ordered, double.ir(), double.ir());
        self.guard(is_number, Reason::Type);
        double
    }
}
