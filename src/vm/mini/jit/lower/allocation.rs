//! Making new objects.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::abi::Context;
use super::emit::WORD;
use super::function::Lowering;
use crate::runtime::heap::compiled::{Bumping, new_header};
use crate::runtime::heap::{Gc, Trace};
use crate::vm::mini::jit::ssa::{Form, NodeId};
use crate::vm::mini::value::{Closure, Entry, List, Map, Offsets, Shape};

impl Lowering<'_> {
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

    fn new_map(
        &mut self,
        shape: u64,
        filter: u64,
        [len, capacity]: [usize; 2],
        contents: &[NodeId],
    ) -> Value {
        let map = self.allocate::<Map>(capacity * size_of::<Entry>());
        self.emit.store_word(map, Map::SHAPE_OFFSET, shape);
        self.emit.store_word(map, Map::FILTER_OFFSET, filter);
        const { assert!(Map::OWNER_OFFSET == Map::REMOVED_OFFSET + size_of::<u32>()) };
        for offset in [Map::INDEX_OFFSET, Map::REMOVED_OFFSET] {
            self.emit.store_word(map, offset, 0);
        }
        self.fill(map, Map::OFFSETS, [len, capacity], contents);
        map
    }

    pub fn new_object(&mut self, form: Form, contents: &[NodeId]) -> Value {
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
                self.new_map(shape, 0, [0, capacity], contents)
            }
            Form::Dictionary { room, filter } => {
                debug_assert!((contents.len() / 2..=Map::SMALL).contains(&(room as usize)));
                let counts = [contents.len() / 2, room as usize];
                self.new_map(Shape::DICTIONARY.bits(), filter, counts, contents)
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
