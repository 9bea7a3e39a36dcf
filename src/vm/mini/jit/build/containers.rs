//! Items of lists, strings and maps.

use super::builder::{Builder, InstructionSet};
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::ssa::{Form, Interval, Math, NodeId, Op, Reason, Repr, Types, Width};
use crate::vm::mini::value::Value;

/// The indexes that have code in line.
const INDEXES: Seen = Seen::COUNTS
    .union(Seen::SMALL_NEGATIVE)
    .union(Seen::FRACTION)
    .union(Seen::NEGATIVE_FRACTION);

impl<S: InstructionSet> Builder<'_, S> {
    pub fn new_boxed(&mut self, form: Form, contents: &[NodeId], repr: Repr) -> NodeId {
        let object = self.emit(Op::New(form), contents, repr);
        self.boxed(object)
    }

    /// Has `hit` go on with the address of a map's own value, or `miss` where the map has not always had the key.
    pub fn with_entry(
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
                match op {
                    Op::KeyCount => self.key_count(object),
                    _ => self.emit(op, &[object], Repr::Int),
                }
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

    fn map_item(&mut self, map: NodeId, key: NodeId, keys: Seen) -> Option<NodeId> {
        self.with_entry(
            [map, key],
            keys,
            |this, address| this.load(Op::LoadEntry, &[address], Types::PRESENT),
            |this| this.helper(S::HELPERS.item, &[map, key], Types::PRESENT),
        )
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
            return Some(self.helper(S::HELPERS.item, &[object, key], Types::PRESENT));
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

    pub fn key_count(&mut self, map: NodeId) -> NodeId {
        if S::HAS_VARIABLE_MAPS {
            self.act(Op::CheckOrdinary, &[map]);
        }
        self.emit(Op::KeyCount, &[map], Repr::Int)
    }

    /// Guards that a value is a list that may be changed.
    pub fn changeable(&mut self, value: NodeId) -> NodeId {
        let list = self.unbox(value, Repr::LIST);
        if S::HAS_FROZEN_LISTS {
            self.act(Op::CheckChangeable, &[list]);
        }
        list
    }

    /// `object[key] = value`, if that has always been a list's item. `None` adds nothing.
    pub fn set_list_item(&mut self, object: NodeId, key: NodeId, value: NodeId) -> Option<()> {
        let (objects, keys) = (self.operand(object, 0), self.operand(key, 1));
        (objects == Seen::LIST && keys.only(INDEXES)).then_some(())?;
        let object = self.narrow(object, Types::LIST);
        let index = self.position(object, key, keys);
        let [list, items, index] = self.place_in_list(object, index);
        self.changeable(object);
        self.act(Op::StoreItem, &[list, items, index, value]);
        Some(())
    }
}
