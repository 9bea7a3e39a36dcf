//! Maps under constant string keys: the inline caches.
//!
//! Each way in which the interpreter reached the key is tried in turn. If they were all there was, the
//! last miss leaves compiled code. Otherwise it calls the runtime.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, Block, InstBuilder};

use super::builder::Lower;
use super::emit::{Area, Context};
use super::state::{FIRST_REGISTER, Fact, Item};
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::FunctionId;
use crate::vm::mini::jit::base::native::Reason;
use crate::vm::mini::jit::base::profile::{Access, Feedback};
use crate::vm::mini::jit::base::runtime;
use crate::vm::mini::jit::base::seen::Seen;
use crate::vm::mini::jit::base::types::Val;
use crate::vm::mini::value::{Binding, BindingId, Entry, Map, Value, bit};

const VALUE_OFFSET: usize = std::mem::offset_of!(Entry, value);

/// The only one of `accesses`, if the key was reached in no other way, and was found.
fn sole_access(accesses: &[Access], feedback: &Feedback) -> Option<Access> {
    match *accesses {
        [access] if !feedback.irregular && access != Access::Missing => Some(access),
        _ => None,
    }
}

impl Lower<'_, '_> {
    /// How many entries of its own a map has.
    pub(super) fn entries(&mut self, map: Val) -> ir::Value {
        let map = self.word(map);
        let (used, removed) = (
            self.emit.count(map, Map::OFFSETS.len),
            self.emit.count(map, Map::REMOVED_OFFSET),
        );
        self.emit.ins().isub(used, removed)
    }

    /// Goes to `miss` unless the map's filter shows that it lacks the key. Returns the filter with the key.
    pub(super) fn require_absent(&mut self, map: ir::Value, key: Value, miss: Block) -> ir::Value {
        let bits = key.string().map_or(0, |key| Map::filter_bits(key.hash()));
        let filter = self.emit.field(map, Map::FILTER_OFFSET);
        let with_key = self.emit.or(filter, bits);
        let is_absent = self.emit.ins().icmp(IntCC::NotEqual, with_key, filter);
        self.emit.require(is_absent, miss);
        with_key
    }

    /// Where the key's value is, if the map is as `access` says. For a missing key, that is a new entry.
    fn reach(&mut self, map: Val, key: Value, access: Access, miss: Block) -> Item {
        let object = self.word(map);
        match access {
            Access::Entry(position) => {
                let len = self.emit.count(object, Map::OFFSETS.len);
                let is_long_enough =
                    self.emit
                        .compare(IntCC::UnsignedGreaterThan, len, position.into());
                self.emit.require(is_long_enough, miss);
                let entries = self.emit.field(object, Map::OFFSETS.items);
                let entry = self
                    .emit
                    .add(entries, i64::from(position) * size_of::<Entry>() as i64);
                let found = self.emit.field(entry, 0);
                let is_key = self.emit.compare(IntCC::Equal, found, key.bits() as i64);
                self.emit.require(is_key, miss);
                Item::at(Area::Items.at(entry, VALUE_OFFSET))
            }
            Access::Register(function, binding) => {
                debug_assert_eq!(self.binding(function, binding).name, key);
                self.reach_register(map, object, function, binding, miss)
            }
            Access::Missing => {
                let filter = self.require_absent(object, key, miss);
                let (entry, key) = (
                    self.extend::<Entry>(object, Map::OFFSETS, miss),
                    self.emit.int(key.bits() as i64),
                );
                self.emit.set_field(object, Map::FILTER_OFFSET, filter);
                self.emit.set_field(entry, 0, key);
                Item::at(Area::Items.at(entry, VALUE_OFFSET))
            }
        }
    }

    fn reach_register(
        &mut self,
        map: Val,
        object: ir::Value,
        function: FunctionId,
        binding: BindingId,
        miss: Block,
    ) -> Item {
        let owner = self.emit.count(object, Map::OWNER_OFFSET);
        let is_owner = self
            .emit
            .compare(IntCC::Equal, owner, i64::from(function) + 1);
        self.emit.require(is_owner, miss);
        let (word, bit) = bit(binding);
        let bound = self
            .emit
            .field(object, Map::SCOPE_BOUND_OFFSET + word * size_of::<u64>());
        let is_bound = self.emit.and(bound, bit);
        self.emit.require(is_bound, miss);
        let mut registers = self
            .emit
            .context_field(std::mem::offset_of!(Context, stack));
        // The frame of the globals is the first.
        if map != Val::GLOBALS {
            let head = self.emit.field(object, Map::SCOPE_BASE_OFFSET);
            let base = self.emit.and(head, u32::MAX.into());
            registers = self.emit.scaled(registers, base, size_of::<Value>());
        }
        let reg = self.binding(function, binding).reg;
        Item {
            address: Area::Stack.at(registers, usize::from(reg) * size_of::<Value>()),
            register: Some((function, reg)),
        }
    }

    /// Where the key's value is. Unless that is known already, leaves if the map is not as `access` says.
    /// What is known may differ from `access`, which is only what the profile saw at this instruction.
    fn expect_field(&mut self, map: Val, key: Value, access: Access) -> Item {
        if let Some(item) = self.state.known_item(map, Val::constant(key)) {
            return item;
        }
        let miss = self.exit(Reason::Key);
        let item = self.reach(map, key, access, miss);
        self.state.learn(Fact::Item {
            container: map,
            key: Val::constant(key),
            item,
        });
        item
    }

    /// The ways in which the instruction reached a key that can be ways to this one. A function that is
    /// inlined at two calls may get another constant key at each, and has one profile for both.
    fn accesses(&self, key: Value, feedback: &Feedback) -> Vec<Access> {
        let may_reach_key = |access: &Access| match *access {
            Access::Register(function, binding) => self.binding(function, binding).name == key,
            // The code for these looks at the key itself.
            Access::Entry(_) | Access::Missing => true,
        };
        feedback
            .accesses
            .iter()
            .copied()
            .filter(may_reach_key)
            .collect()
    }

    fn binding(&self, function: FunctionId, binding: BindingId) -> Binding {
        self.code.function(function).names.get(binding)
    }

    /// The block for what follows an access that missed. After the last, that is the runtime's turn.
    fn after_miss(&mut self, is_last: bool, feedback: &Feedback) -> Block {
        if is_last && !feedback.irregular {
            self.emit.cold_block()
        } else {
            self.emit.block()
        }
    }

    pub(super) fn read_field(
        &mut self,
        map: Val,
        key: Value,
        feedback: &Feedback,
        as_int: bool,
    ) -> Val {
        let accesses = self.accesses(key, feedback);
        if let Some(access) = sole_access(&accesses, feedback) {
            let item = self.expect_field(map, key, access);
            return self.load(item.address, feedback.result, as_int);
        }
        let done = self.emit.block();
        for (index, &access) in accesses
            .iter()
            .enumerate()
            .filter(|(_, access)| **access != Access::Missing)
        {
            let miss = self.after_miss(index + 1 == accesses.len(), feedback);
            let item = self.reach(map, key, access, miss);
            let value = self.emit.load(I64, item.address);
            self.emit.jump(done, &[value]);
            self.emit.switch_to(miss);
        }
        let value = self.apply(runtime::FIELD, &[map, Val::constant(key)]);
        let value = Val::any(self.emit.join(done, value));
        if feedback.result.only(Seen::NUMBERS) {
            self.expect(value, feedback.result, as_int)
        } else {
            value
        }
    }

    pub(super) fn write_field(&mut self, map: Val, key: Value, value: Val, feedback: &Feedback) {
        let accesses = self.accesses(key, feedback);
        if let Some(access) = sole_access(&accesses, feedback) {
            let item = self.expect_field(map, key, access);
            self.store_into(map, item.address, value);
            if item.register.is_some() {
                self.note_aliased_write(item.register);
            }
            return;
        }
        let done = self.emit.block();
        for (index, &access) in accesses.iter().enumerate() {
            let miss = self.after_miss(index + 1 == accesses.len(), feedback);
            let item = self.reach(map, key, access, miss);
            self.store_into(map, item.address, value);
            self.emit.jump(done, &[]);
            self.emit.switch_to(miss);
        }
        self.apply(
            if feedback.met_register {
                runtime::SET_INDEX
            } else {
                runtime::SET_ITEM
            },
            &[map, Val::constant(key), value],
        );
        self.emit.jump(done, &[]);
        self.emit.switch_to(done);
        if feedback.met_register {
            self.note_aliased_write(None);
        }
    }

    /// For after a write through a variable map, to a register of some frame of a function, or to any.
    pub(super) fn note_aliased_write(&mut self, written: Option<(FunctionId, Reg)>) {
        // Native calls that are already lowered have relied on this set.
        self.plan.stale |= self.plan.aliased.insert(written) && !self.plan.callees.is_empty();
        self.reload_aliased(written);
    }

    /// Lets go of the registers that such a write may have changed. They are pinned, so memory has them.
    pub(super) fn reload_aliased(&mut self, written: Option<(FunctionId, Reg)>) {
        let exposed = self.code.liveness().exposed(self.frames[0].function);
        let is_shown = |slot: usize| {
            self.frames.iter().any(|frame| {
                slot.checked_sub(frame.base).is_some_and(|reg| {
                    frame.function.shown.contains(reg)
                        && written.is_none_or(|it| (it.0, it.1.into()) == (frame.function.id, reg))
                })
            })
        };
        let stale = self.state.slots.iter().filter(|&(slot, held)| {
            held.clean
                && slot
                    .checked_sub(FIRST_REGISTER)
                    .is_some_and(|reg| exposed.contains(reg) || is_shown(reg))
        });
        let stale: Vec<_> = stale.map(|(slot, _)| slot).collect();
        for slot in stale {
            self.state.slots.set(slot, None);
        }
    }
}
