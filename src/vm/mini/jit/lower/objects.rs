//! The nodes that work on the heap: strings, closures, lists and maps, and making new objects.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::abi::Context;
use super::emit::WORD;
use super::function::Lowering;
use crate::runtime::heap::compiled::{Bumping, FLAGS_OFFSET, UNREMEMBERED, new_header};
use crate::runtime::heap::{FROZEN, Gc, HEADER_SIZE, Trace};
use crate::vm::mini::exec::script::{NativeEntry, Routine};
use crate::vm::mini::jit::ssa::{Form, NodeId, Op, Repr, Types};
use crate::vm::mini::value::{
    Callable, Closure, Entry, Layout, List, Map, Offsets, Shape, Str, Tag,
};

impl Lowering<'_> {
    /// Gives the node's value, if it has one.
    pub fn heap_access(&mut self, node: NodeId) -> Option<Value> {
        let args = &self.graph[node].args;
        match self.graph[node].op {
            Op::New(form) => return Some(self.new_object(form, args)),
            Op::LoadCell(cell) => {
                let address = self.known(cell, Repr::Word);
                return Some(self.emit.load(address, 0));
            }
            Op::StoreCell(cell) => {
                // The collector looks into every watched map, so this needs no barrier.
                let address = self.known(cell, Repr::Word);
                self.store_value(address, 0, args[0]);
                return None;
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
            Op::Storage(_) => self.emit.load(object, Map::OFFSETS.items),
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
                let count = self.emit.count(object, Map::OFFSETS.len);
                let exists = self
                    .emit
                    .compare(IntCC::UnsignedGreaterThan, count, position.into());
                self.require(node, &[exists]);
                let entries = self.arg(node, 1);
                let entry = self
                    .emit
                    .add(entries, i64::from(position) * size_of::<Entry>() as i64);
                let key = self.emit.load(entry, offset_of!(Entry, key));
                let has_key = self.emit.compare(IntCC::Equal, key, name);
                self.require(node, &[has_key]);
                self.emit.add(entry, offset_of!(Entry, value) as i64)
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
            .add(code, -(Closure::code_of(Callable::Script, 0) as i64));
        let functions = self
            .emit
            .load(self.context, offset_of!(Context, routine_count));
        let is_script = self.emit.below(function, functions);
        self.emit.require(is_script, done, &[none]);
        let routines = self.emit.load(self.context, offset_of!(Context, routines));
        let routine = self.emit.element(routines, function);
        let routine = self.emit.load(routine, 0);
        self.emit.require(routine, done, &[none]);
        let entry = self
            .emit
            .add(routine, (HEADER_SIZE + offset_of!(Routine, native)) as i64);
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
    fn store_into(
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
    fn add_within_capacity(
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

    fn add_slot(&mut self, node: NodeId, map: Value, index: usize, name: u64, shape: u64) {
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
            (self.runtime.add_slot, &[map, name]),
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

    fn has_shape(&mut self, map: Value, shape: u64) -> Value {
        let actual = self.emit.load(map, Map::SHAPE_OFFSET);
        self.emit.compare(IntCC::Equal, actual, shape)
    }

    /// The address of a record's layout, or zero for a dictionary.
    fn layout(&mut self, map: Value) -> Value {
        let shape = self.emit.load(map, Map::SHAPE_OFFSET);
        self.emit.and(shape, Shape::ADDRESS)
    }

    /// A record has no entries, and a dictionary no layout.
    fn key_count(&mut self, map: Value) -> Value {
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

    /// A map that got the whole numbers as its keys in order, from 0 or from 1, is as good as a list.
    fn find(&mut self, node: NodeId, map: Value) -> Value {
        let (key, done) = (self.arg(node, 1), self.emit.next_block());
        let result = self.emit.parameter(done, I64);
        let (search, key) = match self.graph[self.graph[node].args[1]].repr {
            Repr::Float => {
                let (bits, number) = (self.emit.bits_of(key), self.small_integer(key));
                let (count, entries) = (
                    self.emit.count(map, Map::OFFSETS.len),
                    self.emit.load(map, Map::OFFSETS.items),
                );
                for first in [0, 1] {
                    let (position, elsewhere) =
                        (self.emit.add(number, -first), self.emit.next_block());
                    let exists = self.emit.below(position, count);
                    self.emit.require(exists, elsewhere, &[]);
                    let offset = self
                        .emit
                        .ins()
                        .imul_imm_s(position, size_of::<Entry>() as i64);
                    let entry = self.emit.ins().iadd(entries, offset);
                    let stored = self.emit.load_as(F64, entry, offset_of!(Entry, key));
                    let (is_key, address) = (
                        self.emit.ins().fcmp(FloatCC::Equal, stored, key),
                        self.emit.add(entry, offset_of!(Entry, value) as i64),
                    );
                    self.emit
                        .ins()
                        .brif(is_key, done, &[address.into()], elsewhere, &[]);
                    self.emit.switch_to(elsewhere);
                }
                (self.runtime.find_number, bits)
            }
            _ => (self.runtime.find_string, key),
        };
        let address = self.emit.call_runtime(search, &[self.context, map, key]);
        self.require_present(node, address);
        self.emit.jump(done, &[address]);
        self.emit.switch_to(done);
        result
    }

    /// An object of which only the header is written.
    fn allocate<T: Trace>(&mut self, tail: usize) -> Value {
        let size = Gc::<T>::SIZE + tail;
        let (at, heap) = (
            Bumping::of(size),
            self.emit.load(self.context, offset_of!(Context, heap)),
        );
        let (slow, done) = (self.emit.block(true), self.emit.next_block());
        let object = self.emit.parameter(done, I64);
        let [cell, limit] = [at.cursor, at.limit].map(|offset| self.emit.load(heap, offset));
        let has_room = self.emit.ins().icmp(IntCC::NotEqual, cell, limit);
        self.emit.require(has_room, slow, &[]);
        let next = self.emit.add(cell, at.cell_size as i64);
        self.emit.store(heap, at.cursor, next);
        self.emit.jump(done, &[cell]);
        self.emit.switch_to(slow);
        let size = self.emit.word(size as u64);
        let cell = self
            .emit
            .call_runtime(self.runtime.allocate, &[self.context, size]);
        self.emit.jump(done, &[cell]);
        self.emit.switch_to(done);
        self.emit.store_word(object, 0, new_header::<T>() as u64);
        object
    }

    /// Has an object's buffer use its tail, and puts `contents` there.
    fn fill(
        &mut self,
        object: Value,
        offsets: Offsets,
        [len, capacity]: [usize; 2],
        contents: &[NodeId],
    ) {
        // The two counts lie side by side.
        debug_assert_eq!(offsets.capacity, offsets.len + size_of::<u32>());
        let counts: u64 = bytemuck::cast([len as u32, capacity as u32]);
        self.emit.store_word(object, offsets.len, counts);
        let tail = self.emit.add(object, offsets.tail as i64);
        self.emit.store(object, offsets.items, tail);
        for (at, &value) in contents.iter().enumerate() {
            self.store_value(object, offsets.tail + at * WORD, value);
        }
    }

    fn new_object(&mut self, form: Form, contents: &[NodeId]) -> Value {
        match form {
            Form::List { room } => {
                debug_assert!((contents.len().max(1)..=Form::MAX_ITEMS).contains(&(room as usize)));
                let list = self.allocate::<List>(room as usize * WORD);
                self.fill(
                    list,
                    List::OFFSETS,
                    [contents.len(), room as usize],
                    contents,
                );
                list
            }
            Form::Record { shape, slots } => {
                let capacity = Map::record_capacity(contents.len().max(slots as usize));
                let map = self.allocate::<Map>(capacity * size_of::<Entry>());
                self.emit.store_word(map, Map::SHAPE_OFFSET, shape);
                const { assert!(Map::OWNER_OFFSET == Map::REMOVED_OFFSET + size_of::<u32>()) };
                for offset in [Map::FILTER_OFFSET, Map::INDEX_OFFSET, Map::REMOVED_OFFSET] {
                    self.emit.store_word(map, offset, 0);
                }
                self.fill(map, Map::OFFSETS, [0, capacity], contents);
                map
            }
            Form::Closure(code) => {
                let (closure, outer) = (self.allocate::<Closure>(0), self.value(contents[0]));
                self.emit
                    .store_word(closure, Closure::FUNCTION_OFFSET, code);
                self.emit.store(closure, Closure::OUTER_OFFSET, outer);
                closure
            }
        }
    }
}
