//! Items of lists, strings and maps, and new objects.

use super::set::Script;
use crate::vm::mini::bytecode::script::ConstantId;
use crate::vm::mini::code::script::Unit;
use crate::vm::mini::jit::build::Builder;
use crate::vm::mini::jit::script::assumptions::{Answer, Question};
use crate::vm::mini::jit::script::helpers;
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::ssa::{Form, NodeId, Op, Reason, Repr, Types};
use crate::vm::mini::value::{Callable, Closure, Layout, List, MAX_LAYOUT_KEYS, Shape, Value};

impl Builder<'_, Script<'_, '_, '_>> {
    /// A constant of the file that has this function. `None` if there is no memory for it.
    pub fn constant(&mut self, function: u32, unit: &Unit, constant: ConstantId) -> Option<NodeId> {
        match unit.constant(constant).present() {
            Some(value) => Some(self.graph.value(value)),
            None => self.ask_node(Question::Constant { function, constant }),
        }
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
        Some(self.new_record(self.set.run.library().empty_layout, count, &[]))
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
                    .set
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
        Some(self.new_record(self.set.run.library().object_layout, slots, &[parent]))
    }

    pub fn closure(&mut self, function: u32, scope: NodeId) -> Option<NodeId> {
        // That makes its defaults, which its closures count on.
        if self.frame.body.unit.has_container_default(function)
            && self.ask(Question::Entry(function)).is_none()
        {
            return self.step();
        }
        let outer = self.unbox(scope, Repr::MAP);
        let form = Form::Closure(Closure::code_of(Callable::Script, function));
        Some(self.new_boxed(form, &[outer], Repr::FUNCTION))
    }

    /// The key of an instruction that is as good as the name of a field.
    fn as_name(&self, key: NodeId) -> Option<Value> {
        let (cases, name) = (&self.feedback.cases, self.constant_of(key)?);
        (name.string().is_some() && cases.count() > 0 && cases.others == 0).then_some(name)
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
        if self.feedback.has_met_watched {
            self.helper(&helpers::SET_VARYING, &[object, key, value], Types::NULL);
            return Some(value);
        }
        let (objects, keys) = (self.operand(object, 0), self.operand(key, 1));
        if let Some(name) = self.as_name(key).filter(|_| objects.only(Seen::MAPS)) {
            return self.set_field(object, name, value);
        }
        if self.set_list_item(object, key, value).is_some() {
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
