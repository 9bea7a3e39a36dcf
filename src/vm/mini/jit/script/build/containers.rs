//! Items of lists, strings and maps, and new objects.

use super::builder::Builder;
use crate::vm::mini::bytecode::script::ConstantId;
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::code::script::Unit;
use crate::vm::mini::jit::script::assumptions::{Answer, Question};
use crate::vm::mini::jit::script::helpers;
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::ssa::{Form, Interval, Math, NodeId, Op, Reason, Repr, Types, Width};
use crate::vm::mini::value::{Callable, Closure, Layout, List, MAX_LAYOUT_KEYS, Shape, Value};

/// The indexes that have code in line.
const INDEXES: Seen = Seen::COUNTS
    .union(Seen::SMALL_NEGATIVE)
    .union(Seen::FRACTION)
    .union(Seen::NEGATIVE_FRACTION);

impl Builder<'_, '_, '_> {
    /// A constant of the file that has this function. `None` if there is no memory for it.
    pub fn constant(&mut self, function: u32, unit: &Unit, constant: ConstantId) -> Option<NodeId> {
        match unit.constant(constant).present() {
            Some(value) => Some(self.graph.value(value)),
            None => self.ask_node(Question::Constant { function, constant }),
        }
    }

    fn new_boxed(&mut self, form: Form, contents: &[NodeId], repr: Repr) -> NodeId {
        let object = self.emit(Op::New(form), contents, repr);
        self.boxed(object)
    }

    pub fn new_list(&mut self, items: &[NodeId]) -> Option<NodeId> {
        if items.len() > Form::MAX_ITEMS {
            return self.step();
        }
        let room = List::first_capacity(items.len()) as u32;
        Some(self.new_boxed(Form::List { room }, items, Repr::LIST))
    }

    pub fn new_record(&mut self, layout: &Layout, slots: u32, values: &[NodeId]) -> NodeId {
        let shape = Shape::of(layout).bits();
        self.new_boxed(Form::Record { shape, slots }, values, Repr::MAP)
    }

    pub fn new_map(&mut self, count: u32) -> Option<NodeId> {
        if count as usize > MAX_LAYOUT_KEYS {
            return self.step();
        }
        Some(self.new_record(self.run.library().empty_layout, count, &[]))
    }

    pub fn new_object(&mut self, parent: NodeId) -> Option<NodeId> {
        let mut slots = u32::from(self.feedback.slots);
        match self.known_of(parent) {
            Some(known)
                if self
                    .ask(Question::CanInherit(known))
                    .is_some_and(|it| it[0] == Answer::Word(1)) =>
            {
                slots = self
                    .binding
                    .value(known)
                    .map()
                    .map_or(0, |map| map.shape().child_slots()) as u32;
            }
            None if self.operand(parent, 0) == Seen::RECORD => {
                // The maps of types, which `new` refuses, are dictionaries.
                let map = self.unbox(parent, Repr::MAP);
                let is_record = self.test(Op::IsRecord, &[map]);
                self.guard(is_record, Reason::Shape);
            }
            _ => return Some(self.helper(&helpers::NEW_OBJECT, &[parent], Types::MAP)),
        }
        Some(self.new_record(self.run.library().object_layout, slots, &[parent]))
    }

    pub fn closure(&mut self, function: u32, scope: NodeId) -> Option<NodeId> {
        // That makes its defaults, which its closures count on.
        if self.frame.unit.has_container_default(function)
            && self.ask(Question::Entry(function)).is_none()
        {
            return self.step();
        }
        let outer = self.unbox(scope, Repr::MAP);
        let form = Form::Closure(Closure::code_of(Callable::Script, function));
        Some(self.new_boxed(form, &[outer], Repr::FUNCTION))
    }

    /// The length of a value that is known to be a list, a string or a map.
    pub fn length(&mut self, value: NodeId) -> NodeId {
        let (op, repr) = match self.types(value) {
            Types::LIST => (Op::Length, Repr::LIST),
            Types::STRING => (Op::Chars, Repr::STRING),
            _ => (Op::KeyCount, Repr::MAP),
        };
        let length = match self.constant_of(value).and_then(Value::string) {
            Some(constant) => self.graph.int(constant.chars() as i64),
            None => {
                let object = self.unbox(value, repr);
                self.emit(op, &[object], Repr::Int)
            }
        };
        self.boxed(length)
    }

    /// The position that a key means in a list or a string. It is not checked against the length yet.
    pub fn position(&mut self, sequence: NodeId, key: NodeId, seen: Seen) -> NodeId {
        let mut number = self.float(key);
        if seen.intersects(Seen::FRACTION | Seen::NEGATIVE_FRACTION) {
            // Adding 0 turns -0 into it.
            let (whole, zero) = (
                self.numeric(Op::Math(Math::Trunc), &[number], None::<Width>),
                self.graph.float(0.0),
            );
            number = self.numeric(Op::Float(Arith::Add), &[whole, zero], None);
        }
        let index = self.emit(Op::ToInt(Interval::SMALL), &[number], Repr::Int);
        if !seen.intersects(Seen::NEGATIVES) {
            return index;
        }
        let length = self.length(sequence);
        let (length, is_negative) = (
            self.integer(length, Interval::LENGTH),
            self.int_compare(index, Relation::Lt, 0),
        );
        let from_end = self.int_arith(Arith::Add, length, index);
        self.select(is_negative, from_end, index)
    }

    /// The list, the address of its items, and the index once it is checked.
    fn place_in_list(&mut self, list: NodeId, index: NodeId) -> [NodeId; 3] {
        let list = self.unbox(list, Repr::LIST);
        let length = self.emit(Op::Length, &[list], Repr::Int);
        let index = self.emit(Op::CheckIndex, &[index, length], Repr::Int);
        [list, self.emit(Op::Items, &[list], Repr::Word), index]
    }

    pub fn list_item(&mut self, list: NodeId, index: NodeId) -> NodeId {
        let place = self.place_in_list(list, index);
        self.load(Op::LoadItem, &place, Types::PRESENT)
    }

    /// One byte of a string. It guards that the string is ASCII.
    pub fn ascii_byte(&mut self, string: NodeId, index: NodeId) -> NodeId {
        let string = self.unbox(string, Repr::STRING);
        let lengths = [Op::Bytes, Op::Chars].map(|op| self.emit(op, &[string], Repr::Int));
        let is_ascii = self.test(Op::IntCompare(Relation::Eq), &lengths);
        self.guard(is_ascii, Reason::Type);
        let index = self.emit(Op::CheckIndex, &[index, lengths[1]], Repr::Int);
        self.emit(Op::Byte, &[string, index], Repr::Int)
    }

    pub fn character(&mut self, string: NodeId, index: NodeId) -> NodeId {
        let byte = self.ascii_byte(string, index);
        let character = self.emit(Op::Character, &[byte], Repr::STRING);
        self.boxed(character)
    }

    /// The address of the value under one of a map's own keys, or zero, and whether it is not zero. `None` adds nothing.
    pub fn find(&mut self, map: NodeId, key: NodeId, keys: Seen) -> Option<[NodeId; 2]> {
        let repr = keys
            .types()
            .repr()
            .filter(|&it| it == Repr::Float || it == Repr::STRING)?;
        (!keys.contains(Seen::LONG)).then_some(())?;
        let args = [self.unbox(map, Repr::MAP), self.unbox(key, repr)];
        let (address, zero) = (
            self.emit(Op::Find, &args, Repr::Word),
            self.graph.constant(0, Repr::Word),
        );
        let is_missing = self.test(Op::Same, &[address, zero]);
        Some([address, self.not(is_missing)])
    }

    /// Has `hit` go on with the address of a map's own value, or `miss` where the map has not always had the key.
    fn with_entry(
        &mut self,
        [map, key]: [NodeId; 2],
        keys: Seen,
        hit: impl FnOnce(&mut Self, NodeId) -> NodeId,
        miss: impl FnOnce(&mut Self) -> NodeId,
    ) -> Option<NodeId> {
        let (hits, misses) = (self.feedback.hits as f32, self.feedback.misses as f32);
        let Some([address, is_found]) = (hits > misses / 4.0)
            .then(|| self.find(map, key, keys))
            .flatten()
        else {
            return Some(miss(self));
        };
        let hit = |this: &mut Self| {
            let address = this.emit(Op::CheckFound, &[address], Repr::Word);
            Some(hit(this, address))
        };
        if misses == 0.0 {
            return hit(self);
        }
        self.either(is_found, hits / (hits + misses), hit, |this| {
            Some(miss(this))
        })
    }

    fn map_item(&mut self, map: NodeId, key: NodeId, keys: Seen) -> Option<NodeId> {
        self.with_entry(
            [map, key],
            keys,
            |this, address| this.load(Op::LoadEntry, &[address], Types::PRESENT),
            |this| this.helper(&helpers::ITEM, &[map, key], Types::PRESENT),
        )
    }

    /// The key of an instruction that is as good as the name of a field.
    fn as_name(&self, key: NodeId) -> Option<Value> {
        let (cases, name) = (&self.feedback.cases, self.constant_of(key)?);
        (name.string().is_some() && cases.count() > 0 && cases.others == 0).then_some(name)
    }

    /// `object[key]`, without calling it.
    pub fn item(&mut self, object: NodeId, key: NodeId) -> Option<NodeId> {
        let (objects, keys) = (self.operand(object, 0), self.operand(key, 1));
        if objects.only(Seen::MAPS) {
            return self.map_item(object, key, keys);
        }
        let has_code = (objects - Seen::MAPS).only(Seen::LIST | (Seen::STRINGS - Seen::UNICODE));
        if !has_code
            || !(keys.only(INDEXES)
                || objects.intersects(Seen::MAPS) && (keys & Seen::NUMBERS).only(INDEXES))
        {
            return Some(self.helper(&helpers::ITEM, &[object, key], Types::PRESENT));
        }
        self.by_type(object, objects.types(), |this, one, object| {
            if one == Types::MAP {
                return this.map_item(object, key, keys);
            }
            let index = this.position(object, key, keys);
            Some(if one == Types::LIST {
                this.list_item(object, index)
            } else {
                this.character(object, index)
            })
        })
    }

    pub fn index(&mut self, is_called: bool, object: NodeId, key: NodeId) -> Option<NodeId> {
        if let Some(name) = self.as_name(key) {
            return self.field(is_called, object, name);
        }
        if is_called && self.feedback.found.contains(Seen::FUNCTION) {
            return self.call_item(object, key, Some(object), &[]);
        }
        let item = self.item(object, key)?;
        self.read(item, is_called)
    }

    pub fn set_index(&mut self, object: NodeId, key: NodeId, value: NodeId) -> Option<NodeId> {
        let (objects, keys) = (self.operand(object, 0), self.operand(key, 1));
        if let Some(name) = self.as_name(key).filter(|_| objects.only(Seen::MAPS)) {
            return self.set_field(object, name, value);
        }
        if objects == Seen::LIST && keys.only(INDEXES) {
            let object = self.narrow(object, Types::LIST);
            let index = self.position(object, key, keys);
            let [list, items, index] = self.place_in_list(object, index);
            self.act(Op::CheckChangeable, &[list]);
            self.act(Op::StoreItem, &[list, items, index, value]);
            return Some(value);
        }
        let helper = if objects == Seen::DICTIONARY {
            &helpers::SET_KEY
        } else {
            &helpers::SET_ITEM
        };
        let by_rule = |this: &mut Self| {
            this.helper(helper, &[object, key, value], Types::NULL);
            value
        };
        if !objects.only(Seen::MAPS) {
            return Some(by_rule(self));
        }
        let overwrite = |this: &mut Self, address| {
            let map = this.unbox(object, Repr::MAP);
            this.act(Op::CheckUnwatched, &[map]);
            let may_be_slot = objects.contains(Seen::RECORD);
            if !may_be_slot {
                let is_record = this.test(Op::IsRecord, &[map]);
                let is_dictionary = this.not(is_record);
                this.guard(is_dictionary, Reason::Shape);
            }
            this.act(Op::StoreEntry { may_be_slot }, &[map, address, value]);
            value
        };
        self.with_entry([object, key], keys, overwrite, by_rule)
    }

    pub fn slice(&mut self, operands: [NodeId; 3]) -> Option<NodeId> {
        Some(self.helper(&helpers::SLICE, &operands, Types::PLAIN))
    }
}
