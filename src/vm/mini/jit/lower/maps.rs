//! Finding and adding the keys of maps.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use super::abi::Context;
use super::emit::WORD;
use super::function::Lowering;
use crate::runtime::heap::Gc;
use crate::vm::mini::jit::ssa::{NodeId, Repr};
use crate::vm::mini::value::{Entry, Index, Layout, Map, Offsets, Shape, Tag, bit};

impl Lowering<'_> {
    pub fn add_slot(&mut self, node: NodeId, map: Value, index: usize, name: u64, shape: u64) {
        let (capacity, name) = (
            self.emit.count(map, Map::OFFSETS.capacity),
            self.emit.word(name),
        );
        let entry = index * WORD / size_of::<Entry>();
        let has_room = self
            .emit
            .compare(IntCC::UnsignedGreaterThan, capacity, entry as u64);
        self.add_within_capacity(
            node,
            has_room,
            (self.runtime.add_key, &[map, name]),
            |this| {
                this.emit.store_word(map, Map::SHAPE_OFFSET, shape);
                let slots = this.emit.load(map, Map::OFFSETS.items);
                this.store_into(
                    (map, Tag::Map),
                    (slots, index * WORD),
                    this.graph[node].args[1],
                );
            },
        );
    }

    pub fn has_shape(&mut self, map: Value, shape: u64) -> Value {
        let actual = self.emit.load(map, Map::SHAPE_OFFSET);
        self.emit.compare(IntCC::Equal, actual, shape)
    }

    /// The address of a record's layout, or zero for a dictionary.
    pub fn layout(&mut self, map: Value) -> Value {
        let shape = self.emit.load(map, Map::SHAPE_OFFSET);
        self.emit.and(shape, Shape::ADDRESS)
    }

    /// A record has no entries, and a dictionary no layout.
    pub fn key_count(&mut self, map: Value) -> Value {
        let layout = self.layout(map);
        let [entries, removed] =
            [Map::OFFSETS.len, Map::REMOVED_OFFSET].map(|it| self.emit.count(map, it));
        let keys = self.emit.ins().isub(entries, removed);
        // The load must be safe for a dictionary too.
        let source = self.emit.ins().select(layout, layout, map);
        const { assert!(Layout::LEN_OFFSET < Gc::<Map>::SIZE) };
        let slots = self.emit.count(source, Layout::LEN_OFFSET);
        self.emit.ins().select(layout, slots, keys)
    }

    pub fn find(&mut self, node: NodeId, map: Value) -> Value {
        let (key, done) = (self.arg(node, 1), self.emit.next_block());
        let result = self.emit.parameter(done, I64);
        let (search, key) = match self.graph[self.graph[node].args[1]].repr {
            Repr::Float => {
                self.guess_number(map, key, done);
                (self.runtime.find_number, self.emit.bits_of(key))
            }
            _ => (self.runtime.find_string, key),
        };
        let address = self.emit.call_runtime(search, &[self.context, map, key]);
        self.require_present(node, address);
        self.emit.jump(done, &[address]);
        self.emit.switch_to(done);
        result
    }

    /// Goes to `found` with the address of a number's value, if that is in one of the likeliest places. A map that got the
    /// whole numbers as its keys in order, from 0 or from 1, is as good as a list. In any other, a small one is its own
    /// hash, and is usually in the first slot of the index that a search looks at.
    fn guess_number(&mut self, map: Value, key: Value, found: Block) {
        let number = self.small_integer(key);
        let (count, entries) = (
            self.emit.count(map, Map::OFFSETS.len),
            self.emit.load(map, Map::OFFSETS.items),
        );
        let try_position = |this: &mut Self, position: Value, elsewhere: Block| {
            let exists = this.emit.below(position, count);
            this.emit.require(exists, elsewhere, &[]);
            let offset = this
                .emit
                .ins()
                .imul_imm_s(position, size_of::<Entry>() as i64);
            let entry = this.emit.ins().iadd(entries, offset);
            let stored = this.emit.load_as(F64, entry, offset_of!(Entry, key));
            let is_key = this.emit.ins().fcmp(FloatCC::Equal, stored, key);
            let address = this.emit.add(entry, offset_of!(Entry, value) as i64);
            this.emit
                .ins()
                .brif(is_key, found, &[address.into()], elsewhere, &[]);
            this.emit.switch_to(elsewhere);
        };
        for first in [0, 1] {
            let (position, elsewhere) = (self.emit.add(number, -first), self.emit.next_block());
            try_position(self, position, elsewhere);
        }

        let (index, elsewhere) = (
            self.emit.load(map, Map::INDEX_OFFSET),
            self.emit.next_block(),
        );
        self.emit.require(index, elsewhere, &[]);
        let (slots, size) = (
            self.emit.load(index, Index::SLOTS.items),
            self.emit.count(index, Index::SLOTS.len),
        );
        let mask = self.emit.add(size, -1);
        let first = self.emit.ins().band(number, mask);
        let offset = self.emit.ins().imul_imm_s(first, size_of::<u32>() as i64);
        let slot = self.emit.ins().iadd(slots, offset);
        let content = self.emit.count(slot, 0);
        let position_and_one = self.emit.ins().band(content, mask);
        let position = self.emit.add(position_and_one, -1);
        try_position(self, position, elsewhere);
    }

    /// Whether a dictionary has this very key at the position.
    pub fn has_key(
        &mut self,
        [map, entries, count]: [Value; 3],
        position: u32,
        name: u64,
    ) -> Value {
        let exists = self
            .emit
            .compare(IntCC::UnsignedGreaterThan, count, position.into());
        let entry = self
            .emit
            .add(entries, i64::from(position) * size_of::<Entry>() as i64);
        // The load must be safe in a shorter one too.
        let source = self.emit.ins().select(exists, entry, map);
        let key = self.emit.load(source, offset_of!(Entry, key));
        let is_key = self.emit.compare(IntCC::Equal, key, name);
        self.emit.ins().band(exists, is_key)
    }

    /// Deoptimises unless a dictionary has this very key at the position.
    pub fn check_key(
        &mut self,
        guard: NodeId,
        [entries, count]: [Value; 2],
        position: u32,
        name: u64,
    ) {
        let exists = self
            .emit
            .compare(IntCC::UnsignedGreaterThan, count, position.into());
        self.require(guard, &[exists]);
        let entry = self
            .emit
            .add(entries, i64::from(position) * size_of::<Entry>() as i64);
        let key = self.emit.load(entry, offset_of!(Entry, key));
        let has_key = self.emit.compare(IntCC::Equal, key, name);
        self.require(guard, &[has_key]);
    }

    /// Whether a dictionary's filter lacks one of a key's bits, and the filter with them.
    pub fn surely_lacks(&mut self, map: Value, bits: u64) -> (Value, Value) {
        let (filter, bits) = (
            self.emit.load(map, Map::FILTER_OFFSET),
            self.emit.word(bits),
        );
        let with_key = self.emit.ins().bor(filter, bits);
        (
            self.emit.ins().icmp(IntCC::NotEqual, with_key, filter),
            with_key,
        )
    }

    /// The filter of a map that has an index, or that shows a frame, lacks nothing. Any other can use all its capacity,
    /// since in the base set it has never been a record.
    pub fn add_key(&mut self, node: NodeId, map: Value, name: u64, bits: u64) {
        let Offsets {
            len,
            capacity,
            items,
            ..
        } = Map::OFFSETS;
        let [count, capacity] = [len, capacity].map(|offset| self.emit.count(map, offset));
        let ((lacks, filter), has_room) = (
            self.surely_lacks(map, bits),
            self.emit.below(count, capacity),
        );
        let (is_quick, name) = (self.emit.ins().band(lacks, has_room), self.emit.word(name));
        self.add_within_capacity(
            node,
            is_quick,
            (self.runtime.add_key, &[map, name]),
            |this| {
                let (entries, more) = (this.emit.load(map, items), this.emit.add(count, 1));
                this.emit.set_count(map, len, more);
                this.emit.store(map, Map::FILTER_OFFSET, filter);
                let offset = this.emit.ins().imul_imm_s(count, size_of::<Entry>() as i64);
                let entry = this.emit.ins().iadd(entries, offset);
                this.emit.store(entry, offset_of!(Entry, key), name);
                this.store_into(
                    (map, Tag::Map),
                    (entry, offset_of!(Entry, value)),
                    this.graph[node].args[1],
                );
            },
        );
    }

    /// Deoptimises unless a map shows a frame of the function, with the binding in force. Gives the address of its `r0`.
    pub fn check_named(&mut self, guard: NodeId, map: Value, function: u16, binding: u16) -> Value {
        let owner = self.emit.count(map, Map::OWNER_OFFSET);
        let is_owner = self
            .emit
            .compare(IntCC::Equal, owner, u64::from(function) + 1);
        self.require(guard, &[is_owner]);
        let (word, bit) = bit(binding);
        let bound = self.emit.load(map, Map::SCOPE_BOUND_OFFSET + word * WORD);
        let is_bound = self.emit.and(bound, bit);
        self.require(guard, &[is_bound]);
        let (stack, base) = (
            self.emit.load(self.context, offset_of!(Context, registers)),
            self.emit.count(map, Map::SCOPE_BASE_OFFSET),
        );
        self.emit.element(stack, base)
    }
}
