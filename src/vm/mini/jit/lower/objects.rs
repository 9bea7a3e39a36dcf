//! The nodes that work on the heap: strings, closures, lists and maps.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::abi::Context;
use super::emit::WORD;
use super::function::Lowering;
use crate::runtime::heap::compiled::{FLAGS_OFFSET, UNREMEMBERED};
use crate::runtime::heap::{FROZEN, Gc};
use crate::vm::mini::exec::NativeEntry;
use crate::vm::mini::jit::ssa::{NodeId, Op, Types};
use crate::vm::mini::value::{Closure, Entry, List, Map, Offsets, Shape, Str, Tag};

impl Lowering<'_> {
    /// Gives the node's value, if it has one.
    pub fn heap_access(&mut self, node: NodeId) -> Option<Value> {
        let args = &self.graph[node].args;
        match self.graph[node].op {
            Op::New(form) => return Some(self.new_object(form, args)),
            Op::LoadCell(cell) => {
                let (base, offset) = self.cell(cell);
                return Some(self.emit.load(base, offset));
            }
            Op::StoreCell(cell) => {
                // The collector looks into the stack and into every watched map, so this needs no barrier.
                let (base, offset) = self.cell(cell);
                self.store_value(base, offset, args[0]);
                return None;
            }
            Op::Window(cell) => {
                let (base, offset) = self.cell(cell);
                return Some(self.emit.add(base, offset as i64));
            }
            _ => {}
        }
        let object = self.arg(node, 0);
        match self.graph[node].op {
            Op::CheckChangeable => {
                let frozen = self.flag(object, FROZEN);
                let is_changeable = self.emit.not(frozen);
                self.require(node, &[is_changeable]);
            }
            Op::CheckUnwatched => {
                let shape = self.emit.load(object, Map::SHAPE_OFFSET);
                let flags = self
                    .emit
                    .and(shape, Shape::WATCHED | Shape::FROZEN | Shape::HOOKED);
                let has_none = self.emit.not(flags);
                self.require(node, &[has_none]);
            }
            Op::StoreItem => {
                let item = self.item(node);
                self.store_into((object, Tag::List), (item, 0), args[3]);
            }
            Op::CheckOrdinary => {
                let owner = self.emit.count(object, Map::OWNER_OFFSET);
                let has_none = self.emit.not(owner);
                self.require(node, &[has_none]);
            }
            Op::CheckLacks(bits) => {
                let (lacks, _) = self.surely_lacks(object, bits);
                self.require(node, &[lacks]);
            }
            Op::StoreNamed => self.store_value(object, 0, args[1]),
            Op::AddKey { name, filter } => self.add_key(node, object, name, filter),
            Op::Push => self.push(node, object),
            Op::Truncate => {
                let length = self.arg(node, 1);
                self.emit.set_count(object, List::OFFSETS.len, length);
            }
            Op::StoreSlot { index, .. } => {
                let slots = self.arg(node, 1);
                self.store_into((object, Tag::Map), (slots, index as usize * WORD), args[2]);
            }
            Op::AddSlot {
                index, name, to, ..
            } => self.add_slot(node, object, index as usize, name, to),
            Op::StoreEntry { .. } => {
                let address = self.arg(node, 1);
                self.store_into((object, Tag::Map), (address, 0), args[2]);
            }
            _ => return Some(self.read(node, object)),
        }
        None
    }

    fn read(&mut self, node: NodeId, object: Value) -> Value {
        match self.graph[node].op {
            Op::Chars => self.emit.count(object, Str::CHARS_OFFSET),
            Op::Bytes => self.emit.count(object, Str::LEN_OFFSET),
            Op::Byte => self.byte(node, object),
            Op::FirstWord => self.emit.load(object, Gc::<Str>::SIZE),
            Op::Character => {
                let table = self
                    .emit
                    .word(Str::ascii_table().as_ptr().expose_provenance() as u64);
                // It may have left a loop without the guard that shows the string to be ASCII.
                let byte = self.emit.and(object, 0x7F);
                let address = self.emit.element(table, byte);
                self.emit.load(address, 0)
            }
            Op::Code => self.emit.load(object, Closure::FUNCTION_OFFSET),
            Op::Outer => self.emit.load(object, Closure::OUTER_OFFSET),
            Op::EntryOf {
                count,
                has_receiver,
            } => self.entry_of(object, count, has_receiver),
            Op::Length => self.emit.count(object, List::OFFSETS.len),
            Op::Items => self.emit.load(object, List::OFFSETS.items),
            Op::LoadItem => {
                let item = self.item(node);
                self.emit.load(item, 0)
            }
            Op::HasShape(shape) => self.has_shape(object, shape.bits),
            Op::CheckShape(shape) => {
                let has_shape = self.has_shape(object, shape.bits);
                self.require(node, &[has_shape]);
                self.emit.load(object, Map::OFFSETS.items)
            }
            Op::Storage(_) | Op::Entries => self.emit.load(object, Map::OFFSETS.items),
            Op::EntryCount => self.emit.count(object, Map::OFFSETS.len),
            Op::IsRecord => {
                let layout = self.layout(object);
                self.emit.compare(IntCC::NotEqual, layout, 0)
            }
            Op::KeyCount => self.key_count(object),
            Op::Find => self.find(node, object),
            Op::CheckFound => {
                self.require(node, &[object]);
                object
            }
            Op::LoadSlot { index, .. } => {
                let slots = self.arg(node, 1);
                self.emit.load(slots, index as usize * WORD)
            }
            Op::FindEntry { position, name } => {
                let (entries, count) =
                    (self.arg(node, 1), self.emit.count(object, Map::OFFSETS.len));
                self.check_key(node, [entries, count], position, name);
                let offset = position as usize * size_of::<Entry>() + offset_of!(Entry, value);
                self.emit.add(entries, offset as i64)
            }
            Op::HasKey { position, name } => {
                let operands = [0, 1, 2].map(|at| self.arg(node, at));
                self.has_key(operands, position, name)
            }
            Op::CheckKey { position, name } => {
                let [entries, count] = [1, 2].map(|at| self.arg(node, at));
                self.check_key(node, [entries, count], position, name);
                entries
            }
            Op::CheckNamed {
                function,
                binding,
                register,
            } => {
                let registers = self.check_named(node, object, function, binding);
                self.emit.add(registers, i64::from(register) * WORD as i64)
            }
            Op::LoadEntry => self.emit.load(object, 0),
            op => unreachable!("{op:?} reads no object"),
        }
    }

    /// A short string has its bytes in its tail, and a long one has their address there.
    fn byte(&mut self, node: NodeId, string: Value) -> Value {
        let length = self.emit.count(string, Str::LEN_OFFSET);
        let is_short = self.emit.compare(
            IntCC::UnsignedLessThanOrEqual,
            length,
            Str::MAX_SHORT as u64,
        );
        let (tail, far) = (
            self.emit.add(string, Gc::<Str>::SIZE as i64),
            self.emit.load(string, Gc::<Str>::SIZE),
        );
        let (bytes, index) = (
            self.emit.ins().select(is_short, tail, far),
            self.arg(node, 1),
        );
        let address = self.emit.ins().iadd(bytes, index);
        let byte = self.emit.load_as(I8, address, 0);
        self.emit.ins().uextend(I64, byte)
    }

    fn entry_of(&mut self, closure: Value, count: u32, has_receiver: bool) -> Value {
        let done = self.emit.next_block();
        let (result, none) = (self.emit.parameter(done, I64), self.emit.int(0));
        let code = self.emit.load(closure, Closure::FUNCTION_OFFSET);
        let function = self
            .emit
            .add(code, -(Closure::code_of(self.runtime.callable, 0) as i64));
        let functions = self
            .emit
            .load(self.context, offset_of!(Context, function_count));
        let is_script = self.emit.below(function, functions);
        self.emit.require(is_script, done, &[none]);
        let routines = self.emit.load(self.context, offset_of!(Context, functions));
        let routine = self.emit.element(routines, function);
        let routine = self.emit.load(routine, 0);
        self.emit.require(routine, done, &[none]);
        let entry = self.emit.add(routine, self.runtime.entry_offset as i64);
        let limits = offset_of!(NativeEntry, most_arguments);
        let most = self
            .emit
            .count(entry, limits + usize::from(has_receiver) * size_of::<u32>());
        let takes_them = self
            .emit
            .compare(IntCC::UnsignedGreaterThanOrEqual, most, count.into());
        self.emit.require(takes_them, done, &[none]);
        self.emit.jump(done, &[entry]);
        self.emit.switch_to(done);
        result
    }

    /// The address of the item that a load or a store names.
    fn item(&mut self, node: NodeId) -> Value {
        let [items, index] = [1, 2].map(|at| self.arg(node, at));
        self.emit.element(items, index)
    }

    /// One of the flags of an object's header. It is not zero if it is set.
    fn flag(&mut self, object: Value, flag: usize) -> Value {
        let flags = self.emit.load_as(I8, object, FLAGS_OFFSET);
        self.emit.ins().band_imm_u(flags, flag as i64)
    }

    /// Stores a value at a place in an object, with the write barrier.
    pub fn store_into(
        &mut self,
        (object, tag): (Value, Tag),
        (base, offset): (Value, usize),
        value: NodeId,
    ) {
        self.store_value(base, offset, value);
        if !self.graph[value].types.intersects(Types::OBJECTS)
            || self.graph.bits_of(value).is_some()
        {
            return;
        }
        let (slow, done) = (self.emit.block(true), self.emit.next_block());
        let is_unremembered = self.flag(object, UNREMEMBERED);
        self.emit.ins().brif(is_unremembered, slow, &[], done, &[]);
        self.emit.switch_to(slow);
        let (tag, value) = (self.emit.word(tag.bits()), self.value(value));
        let container = self.emit.ins().bor(object, tag);
        self.emit
            .call_runtime(self.runtime.remember, &[self.context, container, value]);
        self.emit.jump(done, &[]);
        self.emit.switch_to(done);
    }

    /// Does `quick` if there is room, and otherwise has the runtime do it all, given `words` and the node's value.
    pub fn add_within_capacity(
        &mut self,
        node: NodeId,
        has_room: Value,
        (grow, words): (usize, &[Value]),
        quick: impl FnOnce(&mut Self),
    ) {
        let (slow, done) = (self.emit.block(true), self.emit.next_block());
        self.emit.require(has_room, slow, &[]);
        quick(self);
        self.emit.jump(done, &[]);
        self.emit.switch_to(slow);
        let words = [&[self.context], words, &[self.arg(node, 1)]].concat();
        let result = self.emit.call_runtime(grow, &words);
        self.require_present(node, result);
        self.emit.jump(done, &[]);
        self.emit.switch_to(done);
    }

    fn push(&mut self, node: NodeId, list: Value) {
        let Offsets {
            len,
            capacity,
            items,
            ..
        } = List::OFFSETS;
        let [length, capacity] = [len, capacity].map(|offset| self.emit.count(list, offset));
        let has_room = self.emit.below(length, capacity);
        self.add_within_capacity(node, has_room, (self.runtime.push, &[list]), |this| {
            let (items, longer) = (this.emit.load(list, items), this.emit.add(length, 1));
            this.emit.set_count(list, len, longer);
            let item = this.emit.element(items, length);
            this.store_into((list, Tag::List), (item, 0), this.graph[node].args[1]);
        });
    }
}
