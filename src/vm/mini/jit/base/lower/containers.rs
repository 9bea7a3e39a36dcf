//! Making objects, and reading and writing lists and strings.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self, InstBuilder};

use super::builder::Lower;
use super::emit::{Address, Area, Context};
use super::state::{Fact, Item};
use crate::runtime::heap::compiled::{self, Bumping};
use crate::runtime::heap::{Gc, Trace};
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::FunctionId;
use crate::vm::mini::jit::base::native::{Part, Reason};
use crate::vm::mini::jit::base::profile::Feedback;
use crate::vm::mini::jit::base::runtime;
use crate::vm::mini::jit::base::seen::Seen;
use crate::vm::mini::jit::base::types::{Interval, Ty, Val};
use crate::vm::mini::value::{Callable, Closure, Entry, List, Map, Offsets, Str, Tag, Value};

impl Lower<'_, '_> {
    /// Takes a cell from its size class's stretch, or from the runtime if that is used up, and writes the header.
    fn allocate<T: Trace>(&mut self, tag: Tag, tail: usize) -> Val {
        let (used_up, done) = (self.emit.cold_block(), self.emit.block());
        let size = Gc::<T>::SIZE + tail;
        let bumping = Bumping::of(size);
        let heap = self.emit.context_field(offset_of!(Context, heap));
        let cell = self.emit.field(heap, bumping.cursor);
        let limit = self.emit.field(heap, bumping.limit);
        let has_room = self.emit.below(cell, limit);
        self.emit.require(has_room, used_up);
        let next = self.emit.add(cell, bumping.cell_size as i64);
        self.emit.set_field(heap, bumping.cursor, next);
        self.emit.jump(done, &[cell]);

        self.emit.switch_to(used_up);
        let size = self.emit.int(size as i64);
        let cell = self.call_runtime(runtime::NEW_CELL, &[size]);
        let object = self.emit.join(done, cell);
        let header = self.emit.int(compiled::new_header::<T>() as i64);
        self.emit.set_field(object, 0, header);
        Val::new(Ty::Object(tag), object)
    }

    /// Stores `value` at an address that belongs to a list or a map, with the write barrier.
    pub(super) fn store_into(&mut self, container: Val, address: Address, value: Val) {
        self.store(address, value);
        // Constants are immortal, and the stack, which a variable map can show, is a root.
        if value.ty.is_number() || matches!(value.ty, Ty::Const(_)) || address.area == Area::Stack {
            return;
        }
        let (unremembered, done) = (self.emit.cold_block(), self.emit.block());
        let object = self.word(container);
        let flags = self
            .emit
            .load(I8, Area::Other.at(object, compiled::FLAGS_OFFSET));
        let flag = self
            .emit
            .ins()
            .band_imm_u(flags, compiled::UNREMEMBERED as i64);
        self.emit.ins().brif(flag, unremembered, &[], done, &[]);

        self.emit.switch_to(unremembered);
        let bits = self.boxed(value);
        if value.ty == Ty::Any {
            let null = Value::NULL.bits() as i64;
            let is_object = self.emit.compare(IntCC::UnsignedGreaterThan, bits, null);
            self.emit.require(is_object, done);
        }
        let container = self.boxed(container);
        self.emit.call_helper(runtime::remember, &[container, bits]);
        self.emit.jump(done, &[]);
        self.emit.switch_to(done);
    }

    fn init_buffer(&mut self, object: Val, offsets: Offsets, capacity: usize) {
        for (offset, count) in [(offsets.len, 0), (offsets.capacity, capacity)] {
            let count = self.emit.int(count as i64);
            self.emit.set_count(object.ir(), offset, count);
        }
        let tail = self.emit.add(object.ir(), offsets.tail as i64);
        self.emit.set_field(object.ir(), offsets.items, tail);
    }

    pub(super) fn new_list(&mut self, hint: usize) -> Val {
        let capacity = List::first_capacity(hint);
        let list = self.allocate::<List>(Tag::List, capacity * size_of::<Value>());
        self.init_buffer(list, List::OFFSETS, capacity);
        list
    }

    pub(super) fn new_map(&mut self, hint: usize) -> Val {
        let (capacity, zero) = (Map::first_capacity(hint), self.emit.int(0));
        let map = self.allocate::<Map>(Tag::Map, capacity * size_of::<Entry>());
        for offset in [Map::SHAPE_OFFSET, Map::FILTER_OFFSET, Map::INDEX_OFFSET] {
            self.emit.set_field(map.ir(), offset, zero);
        }
        for offset in [Map::REMOVED_OFFSET, Map::OWNER_OFFSET] {
            self.emit.set_count(map.ir(), offset, zero);
        }
        self.init_buffer(map, Map::OFFSETS, capacity);
        map
    }

    pub(super) fn new_closure(&mut self, function: FunctionId) -> Val {
        let scope = self.part(Part::Scope);
        let (function, outer) = (self.emit.int(function.into()), self.word(scope));
        let closure = self.allocate::<Closure>(Tag::Function, 0);
        self.emit
            .set_count(closure.ir(), Closure::FUNCTION_OFFSET, function);
        let kind = self.emit.int(Callable::Base as i64);
        self.emit
            .set_count(closure.ir(), Closure::KIND_OFFSET, kind);
        self.emit
            .set_field(closure.ir(), Closure::OUTER_OFFSET, outer);
        closure
    }

    /// Counts one more item in a buffer, and returns its address. Goes to `full` if there is no room.
    pub(super) fn extend<T>(
        &mut self,
        object: ir::Value,
        offsets: Offsets,
        full: ir::Block,
    ) -> ir::Value {
        let (len, capacity) = (
            self.emit.count(object, offsets.len),
            self.emit.count(object, offsets.capacity),
        );
        let has_room = self.emit.below(len, capacity);
        self.emit.require(has_room, full);
        let (items, longer) = (
            self.emit.field(object, offsets.items),
            self.emit.add(len, 1),
        );
        self.emit.set_count(object, offsets.len, longer);
        self.emit.scaled(items, len, size_of::<T>())
    }

    pub(super) fn push(&mut self, list: Reg, src: Reg) -> bool {
        let list = self.get(list);
        let (list, item) = (self.expect_object(list, Tag::List), self.get(src));
        let (full, done) = (self.emit.cold_block(), self.emit.block());
        let address = self.extend::<Value>(list.ir(), List::OFFSETS, full);
        self.store_into(list, Area::Items.at(address, 0), item);
        self.emit.jump(done, &[]);
        self.emit.switch_to(full);
        self.apply(runtime::PUSH, &[list, item]);
        self.emit.jump(done, &[]);
        self.emit.switch_to(done);
        true
    }

    /// The position that an index means among `len` items. Leaves if there is none.
    fn checked_position(&mut self, index: Val, seen: Seen, len: ir::Value) -> ir::Value {
        let mut position = self.word(index);
        if seen.any(Seen::BELOW_ZERO) {
            let sign = self.emit.ins().sshr_imm_u(position, 63);
            let wrap = self.emit.ins().band(sign, len);
            position = self.emit.ins().iadd(position, wrap);
        }
        let in_range = self.emit.below(position, len);
        self.guard(in_range, Reason::Bounds);
        if let Ty::Int(known) = index.ty
            && !seen.any(Seen::BELOW_ZERO)
            && let Some(checked) = known.clamp(0, Interval::SMALL.max - 1)
        {
            self.state.slots.refine(index, Val::int(checked, position));
        }
        position
    }

    fn item(&mut self, list: Val, index: Val, seen: Seen) -> Address {
        let (list, index) = (
            self.expect_object(list, Tag::List),
            self.expect_int(index, Interval::covering(seen)),
        );
        if let Some(item) = self.state.known_item(list, index) {
            return item.address;
        }
        let len = self.emit.count(list.ir(), List::OFFSETS.len);
        let position = self.checked_position(index, seen, len);
        let items = self.emit.field(list.ir(), List::OFFSETS.items);
        let address = Area::Items.at(self.emit.scaled(items, position, size_of::<Value>()), 0);
        self.state.learn(Fact::Item {
            container: list,
            key: index,
            item: Item::at(address),
        });
        address
    }

    /// Of a string that must be ASCII.
    fn character(&mut self, string: Val, index: Val, seen: Seen) -> Val {
        let (string, index) = (
            self.expect_object(string, Tag::String),
            self.expect_int(index, Interval::covering(seen)),
        );
        let string = self.word(string);
        let (len, chars) = (
            self.emit.count(string, Str::LEN_OFFSET),
            self.emit.count(string, Str::CHARS_OFFSET),
        );
        let is_ascii = self.emit.equal(len, chars);
        self.guard(is_ascii, Reason::Type);
        let position = self.checked_position(index, seen, len);
        // The tail of a string that is not empty has a word: its first bytes, or where those of a long one are.
        let (tail, elsewhere) = (
            self.emit.add(string, Gc::<Str>::SIZE as i64),
            self.emit.field(string, Gc::<Str>::SIZE),
        );
        let is_short =
            self.emit
                .compare(IntCC::UnsignedLessThanOrEqual, len, Str::MAX_SHORT as i64);
        let bytes = self.emit.ins().select(is_short, tail, elsewhere);
        let address = self.emit.ins().iadd(bytes, position);
        let byte = self.emit.load(I8, Area::Other.at(address, 0));
        let (byte, table) = (
            self.emit.ins().uextend(I64, byte),
            self.emit
                .int(Str::ascii_table().as_ptr().expose_provenance() as i64),
        );
        let address = self.emit.scaled(table, byte, size_of::<usize>());
        Val::new(Ty::Object(Tag::String), self.emit.field(address, 0))
    }

    pub(super) fn index(&mut self, dst: Reg, container: Reg, key: Reg, feedback: &Feedback) -> Val {
        let (container, key, as_int) = (self.get(container), self.get(key), self.wants_int(dst));
        let (kind, keys) = (
            container.ty.narrow(feedback.operands[0]),
            key.ty.narrow(feedback.operands[1]),
        );
        match (kind.object(), key.constant_string()) {
            (Some(Tag::List), _) if keys.only(Seen::INTS) => {
                let address = self.item(container, key, keys);
                self.load(address, feedback.result, as_int)
            }
            (Some(Tag::String), _) if keys.only(Seen::INTS) && !feedback.irregular => {
                self.character(container, key, keys)
            }
            (Some(Tag::Map), Some(name)) => {
                let map = self.expect_object(container, Tag::Map);
                self.read_field(map, name, feedback, as_int)
            }
            (Some(Tag::Map), None) if keys.only(Seen::INTS) => {
                self.read_numbered(container, key, keys)
            }
            _ => Val::any(self.apply(runtime::INDEX, &[container, key])),
        }
    }

    pub(super) fn set_index(
        &mut self,
        container: Reg,
        key: Reg,
        src: Reg,
        feedback: &Feedback,
    ) -> bool {
        let (container, key) = (self.get(container), self.get(key));
        let (kind, keys) = (
            container.ty.narrow(feedback.operands[0]),
            key.ty.narrow(feedback.operands[1]),
        );
        match (kind.object(), key.constant_string()) {
            (Some(Tag::List), _) if keys.only(Seen::INTS) => {
                let list = self.expect_object(container, Tag::List);
                let (address, value) = (self.item(list, key, keys), self.get(src));
                self.store_into(list, address, value);
            }
            (Some(Tag::Map), Some(name)) => {
                let (map, value) = (self.expect_object(container, Tag::Map), self.get(src));
                self.write_field(map, name, value, feedback);
            }
            (Some(Tag::Map), None) if keys.only(Seen::INTS) => {
                self.write_numbered(container, key, keys, src)
            }
            _ => {
                let value = self.get(src);
                self.apply(
                    if feedback.met_register {
                        runtime::SET_INDEX
                    } else {
                        runtime::SET_ITEM
                    },
                    &[container, key, value],
                );
                if feedback.met_register {
                    self.note_aliased_write(None);
                }
            }
        }
        true
    }

    /// Takes the last item off a list, which must have one.
    pub(super) fn pop(&mut self, list: Val, seen: Seen, as_int: bool) -> Val {
        let list = self.expect_object(list, Tag::List).ir();
        let len = self.emit.count(list, List::OFFSETS.len);
        let has_items = self.emit.compare(IntCC::NotEqual, len, 0);
        self.guard(has_items, Reason::Bounds);
        let (items, last) = (
            self.emit.field(list, List::OFFSETS.items),
            self.emit.add(len, -1),
        );
        let address = Area::Items.at(self.emit.scaled(items, last, size_of::<Value>()), 0);
        let item = self.load(address, seen, as_int);
        self.emit.set_count(list, List::OFFSETS.len, last);
        self.state.forget_items();
        item
    }
}
