//! Reading, testing and writing values. A test that fails leaves the `Op` to its helper.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, Type};

use super::body::Body;
use crate::vm::mini::code::script::R;
use crate::vm::mini::exec::script::Site;
use crate::vm::mini::value::{List, Map, Slot, Tag, Value};

/// A register or a constant.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Register(R),
    Constant(Value),
}

impl From<R> for Operand {
    fn from(reg: R) -> Self {
        Self::Register(reg)
    }
}

impl From<Value> for Operand {
    fn from(value: Value) -> Self {
        Self::Constant(value)
    }
}

impl Body<'_, '_> {
    pub fn load(&mut self, ty: Type, base: ir::Value, offset: usize) -> ir::Value {
        self.b
            .ins()
            .load(ty, MemFlagsData::trusted(), base, offset as i32)
    }

    pub fn store(&mut self, base: ir::Value, offset: usize, value: ir::Value) {
        self.b
            .ins()
            .store(MemFlagsData::trusted(), value, base, offset as i32);
    }

    /// A 32-bit count, as a word.
    fn count(&mut self, base: ir::Value, offset: usize) -> ir::Value {
        let count = self.load(I32, base, offset);
        self.b.ins().uextend(I64, count)
    }

    pub fn word(&mut self, bits: u64) -> ir::Value {
        self.b.ins().iconst(I64, bits as i64)
    }

    pub fn bits(&mut self, operand: impl Into<Operand>) -> ir::Value {
        match operand.into() {
            Operand::Register(reg) => {
                self.load(I64, self.registers, usize::from(reg) * size_of::<Value>())
            }
            Operand::Constant(value) => self.word(value.bits()),
        }
    }

    /// The number, or a NaN for any other value.
    pub fn double(&mut self, operand: impl Into<Operand>) -> ir::Value {
        match operand.into() {
            Operand::Register(reg) => {
                self.load(F64, self.registers, usize::from(reg) * size_of::<Value>())
            }
            Operand::Constant(value) => self.b.ins().f64const(value.as_double()),
        }
    }

    /// Writes bits or a double.
    pub fn set(&mut self, reg: R, value: ir::Value) {
        self.store(self.registers, usize::from(reg) * size_of::<Value>(), value);
    }

    /// Ends the `Op` by storing its result.
    pub fn finish(&mut self, dst: R, value: ir::Value) {
        self.set(dst, value);
        self.go_next();
    }

    /// Whether a value comes before `tag` in the order of the tags. Numbers come before them all.
    pub fn is_before(&mut self, bits: ir::Value, tag: Tag) -> ir::Value {
        let limit = self.word(tag.bits());
        self.b.ins().icmp(IntCC::UnsignedLessThan, bits, limit)
    }

    /// Requires that the value is neither a function nor absent.
    pub fn plain(&mut self, bits: ir::Value) -> ir::Value {
        let is_plain = self.is_before(bits, Tag::Function);
        self.require(is_plain);
        bits
    }

    pub fn present(&mut self, bits: ir::Value) -> ir::Value {
        let is_present = self.is_before(bits, Tag::Absent);
        self.require(is_present);
        bits
    }

    /// Requires that neither double is NaN, so that both came from numbers.
    pub fn ordered(&mut self, a: ir::Value, b: ir::Value) {
        let are_numbers = self.b.ins().fcmp(FloatCC::Ordered, a, b);
        self.require(are_numbers);
    }

    /// Requires an object with this tag, and gives its address.
    pub fn object(&mut self, reg: R, tag: Tag) -> ir::Value {
        let (bits, tag) = (self.bits(reg), self.word(tag.bits()));
        let address = self.b.ins().bxor(bits, tag);
        let rest = self.b.ins().ushr_imm_u(address, i64::from(Tag::SHIFT));
        let has_tag = self.b.ins().icmp_imm_s(IntCC::Equal, rest, 0);
        self.require(has_tag);
        address
    }

    /// Requires a number from 0 up to `i32::MAX`, and gives its whole part.
    pub fn small_index(&mut self, operand: impl Into<Operand>) -> ir::Value {
        let operand = operand.into();
        if let Operand::Constant(value) = operand
            && let Some(index) = value.small_index()
        {
            return self.word(index as u64);
        }
        let (bits, limit) = (self.bits(operand), self.word(f64::from(i32::MAX).to_bits()));
        let is_small = self.b.ins().icmp(IntCC::UnsignedLessThan, bits, limit);
        self.require(is_small);
        let double = self.double(operand);
        self.b.ins().fcvt_to_sint_sat(I64, double)
    }

    pub fn is_in_list(&mut self, list: ir::Value, index: ir::Value) -> ir::Value {
        let len = self.count(list, List::OFFSETS.len);
        self.b.ins().icmp(IntCC::UnsignedLessThan, index, len)
    }

    /// The address of the value at `index`, among those that the object points to at `offset`.
    pub fn element(&mut self, object: ir::Value, offset: usize, index: ir::Value) -> ir::Value {
        let start = self.load(I64, object, offset);
        let distance = self
            .b
            .ins()
            .ishl_imm_u(index, i64::from(size_of::<Value>().ilog2()));
        self.b.ins().iadd(start, distance)
    }

    /// Requires that the list has the index, and gives the item's address.
    pub fn item(&mut self, list: ir::Value, index: impl Into<Operand>) -> ir::Value {
        let index = self.small_index(index);
        let exists = self.is_in_list(list, index);
        self.require(exists);
        self.element(list, List::OFFSETS.items, index)
    }

    /// Requires that the map has the shape of the site's first slot, and gives the slot's address.
    pub fn slot(&mut self, map: ir::Value, site: u32) -> ir::Value {
        // A function may have so many sites that the distance does not fit an instruction's offset.
        let site = self.b.ins().iadd_imm_s(
            self.sites,
            (site as usize * size_of::<Site>() + Site::FIRST_SLOT_OFFSET) as i64,
        );
        let (shape, known) = (
            self.load(I64, map, Map::SHAPE_OFFSET),
            self.load(I64, site, Slot::SHAPE_OFFSET),
        );
        let is_known = self.b.ins().icmp(IntCC::Equal, shape, known);
        self.require(is_known);
        let index = self.count(site, Slot::INDEX_OFFSET);
        self.element(map, Map::OFFSETS.items, index)
    }
}
