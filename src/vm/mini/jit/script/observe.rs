//! Recording what an instruction works on. The fast loop records nothing. The driver steps through a stretch of code
//! with this when that gets hot, and again after compiled code has met something new.

use crate::runtime::error::RunError;
use crate::runtime::heap::Gc;
use crate::vm::mini::bytecode::script::{Access, Bind, Instr, Invoke};
use crate::vm::mini::code::script::Function;
use crate::vm::mini::exec::Flow;
use crate::vm::mini::exec::script::Run;
use crate::vm::mini::jit::feedback::{Case, Caution, Feedback, Profile};
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::ssa::Reg;
use crate::vm::mini::rules::{IntrinsicId, Receiver};
use crate::vm::mini::value::{
    Callable, ClassId, Closure, ISA, Map, RESERVED_KEYS, Shape, Transition, Value,
};

/// Runs one instruction, and records it.
pub(super) fn step(profile: &mut Profile, run: &mut Run<'_, '_>) -> Result<Flow, RunError> {
    let (frame, depth) = (*run.frame(), run.state.frames.len());
    let (function, pc) = (frame.routine.function(), frame.pc());
    let (instr, feedback) = (function.instr(pc), profile.of_mut(function.id()).at_mut(pc));
    Observer {
        run,
        feedback,
        function,
    }
    .observe(instr);
    feedback.count = feedback.count.saturating_add(1);
    let flow = run.next_step()?;
    if matches!(flow, Flow::Next | Flow::Site) && run.state.frames.len() == depth {
        let effects = instr.effects();
        if effects.target.is_some() && effects.target == Some(run.frame().pc()) {
            feedback.jumps = feedback.jumps.saturating_add(1);
            if let Instr::Range { state, .. } = instr {
                feedback.result |= Seen::of(run.get(state + 2));
            }
        } else if !effects.writes.is_empty() {
            feedback.result |= Seen::of(run.get(effects.writes.start));
        }
    }
    Ok(flow)
}

struct Observer<'o, 'a, 'c> {
    run: &'o mut Run<'a, 'c>,
    feedback: &'o mut Feedback,
    function: Function<'o>,
}

fn has_text(name: Value, texts: &[&str]) -> bool {
    name.string()
        .is_some_and(|name| texts.contains(&name.text()))
}

impl Observer<'_, '_, '_> {
    fn operands(&mut self, registers: impl IntoIterator<Item = Reg>) {
        for (seen, reg) in self.feedback.operands.iter_mut().zip(registers) {
            *seen |= Seen::of(self.run.get(reg));
        }
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn observe(&mut self, instr: Instr) {
        let unit = self.function.unit;
        match instr {
            Instr::Variable { access, src, .. } => match self.run.get(src).present() {
                Some(value) => self.read(value, access != Access::Ref, None),
                None => {
                    self.feedback.add_case(None);
                    self.variable(None, self.function.variable_name(src), access);
                }
            },
            Instr::Local {
                access,
                scope,
                name,
                ..
            } => {
                let (name, scope) = (unit.constant(name), self.run.get(scope).map());
                let own =
                    scope.and_then(|map| Some(map.entry(map.find_string(name.string()?)?).value));
                let case = scope
                    .filter(|_| own.is_some())
                    .and_then(|map| self.case_of(map, name, false));
                self.feedback.add_case(case);
                self.variable(own, name, access);
            }
            Instr::Enclosing { access, name, .. } => {
                let case = self.case_of(self.run.frame().outer, unit.constant(name), false);
                self.feedback.add_case(case);
                self.variable(None, unit.constant(name), access);
            }
            Instr::Global { access, name, .. } => {
                if let Ok(Some((map, position))) = self.run.find_global(unit.constant(name), false)
                {
                    self.read(map.entry(position).value, access != Access::Ref, None);
                }
            }
            Instr::SetGlobal { name, .. } => {
                self.run.state.linked.watchers.watch(self.run.globals);
                self.store(self.run.globals.into(), unit.constant(name));
            }
            Instr::Share { scope, src } => {
                self.operands([src]);
                if self.run.get(src) != Value::ABSENT {
                    self.store(self.run.get(scope), self.function.variable_name(src));
                }
            }
            Instr::Field {
                invoke,
                object,
                name,
                ..
            } => {
                let object = self.run.get(object);
                if let Some(value) = self.member(object, unit.constant(name)) {
                    self.read(value, invoke == Invoke::Call, Some(object));
                }
            }
            Instr::SetField { object, name, .. } => {
                self.store(self.run.get(object), unit.constant(name))
            }
            Instr::Index {
                invoke,
                object,
                key,
                ..
            } => {
                self.operands([object, key]);
                let (object, key) = (self.run.get(object), self.run.get(key));
                if let Some(value) = self.item(object, key) {
                    self.read(value, invoke == Invoke::Call, Some(object));
                }
            }
            Instr::SetIndex { object, key, .. } => {
                self.operands([object, key]);
                let (object, key) = (self.run.get(object), self.run.get(key));
                self.count_hit(object, key);
                match object.map() {
                    Some(map) if map.shape().has(Shape::HOOKED) => self.needs_step(),
                    Some(map) if map.shape().has(Shape::WATCHED) => {
                        self.feedback.has_met_watched = true
                    }
                    // A computed key that is new makes a dictionary of any map but an object.
                    Some(map) if let Some(name) = key.string().filter(|it| it.is_interned()) => {
                        match map.find_string(name).is_some() || map.parent().is_some() {
                            true => self.store(object, key),
                            false => self.feedback.add_case(None),
                        }
                    }
                    _ => {}
                }
            }
            Instr::Call {
                callee,
                first,
                count,
                ..
            } => self.call(self.run.get(callee), None, first..first + count),
            Instr::CallField {
                first, count, name, ..
            }
            | Instr::CallSuper {
                first, count, name, ..
            } => {
                let start = if let Instr::CallSuper { parent, .. } = instr {
                    parent
                } else {
                    first
                };
                if let Some(method) = self.member(self.run.get(start), unit.constant(name)) {
                    self.call(method, Some(self.run.get(first)), first + 1..first + count);
                }
            }
            Instr::CallIndex {
                bind,
                first,
                count,
                key,
                ..
            } => {
                self.operands([first, key]);
                let (object, key) = (self.run.get(first), self.run.get(key));
                if let Some(method) = self.item(object, key) {
                    let receiver =
                        Some(object).filter(|_| bind == Bind::Always || key.string().is_some());
                    self.call(method, receiver, first + 1..first + count);
                }
            }
            Instr::New { parent, .. } => {
                self.operands([parent]);
                let slots = self
                    .run
                    .get(parent)
                    .map()
                    .map_or(0, |it| it.shape().child_slots());
                self.feedback.slots = self.feedback.slots.max(slots as u8);
            }
            Instr::Arith { a, b, .. }
            | Instr::Power { a, b, .. }
            | Instr::Compare { a, b, .. }
            | Instr::Branch { a, b, .. }
            | Instr::Isa { a, b, .. }
            | Instr::And { a, b, .. }
            | Instr::Or { a, b, .. } => self.operands([a, b]),
            Instr::Not { src, .. }
            | Instr::Test { src, .. }
            | Instr::SkipAnd { left: src, .. }
            | Instr::SkipOr { left: src, .. }
            | Instr::Slice { object: src, .. }
            | Instr::Iterate { state: src } => self.operands([src]),
            Instr::Range { state, count, .. } => self.operands(state..state + count),
            Instr::Next { state, .. } => self.operands(state..state + 3),
            Instr::Move { .. }
            | Instr::Const { .. }
            | Instr::Outer { .. }
            | Instr::Globals { .. }
            | Instr::Closure { .. }
            | Instr::List { .. }
            | Instr::Append { .. }
            | Instr::Map { .. }
            | Instr::Record { .. }
            | Instr::Return { .. }
            | Instr::Discard { .. }
            | Instr::Fail { .. }
            | Instr::Jump { .. } => {}
        }
    }

    fn needs_step(&mut self) {
        self.feedback.caution = Caution::Step;
    }

    fn variable(&mut self, own: Option<Value>, name: Value, access: Access) {
        if let Ok(value) = self.run.variable(own, name, access) {
            self.read(value, access != Access::Ref, None);
        }
    }

    /// A value that was read, and is called if it is a function and `is_called`.
    fn read(&mut self, value: Value, is_called: bool, receiver: Option<Value>) {
        if is_called {
            self.call(value, receiver, 0..0);
        } else {
            self.feedback.found |= Seen::of(value);
        }
    }

    fn call(&mut self, callee: Value, receiver: Option<Value>, arguments: std::ops::Range<Reg>) {
        self.feedback.found |= Seen::of(callee);
        let Some(closure) = callee.closure() else {
            return;
        };
        self.feedback
            .add_callee(Some(Closure::code_of(closure.kind, closure.function)));
        if closure.kind == Callable::Intrinsic {
            let given = &self.run.state.store.stack[self.run.index_of(arguments.start)..]
                [..arguments.len()];
            let all =
                self.run
                    .intrinsic_arguments(IntrinsicId(closure.function as u8), receiver, given);
            for (seen, argument) in self
                .feedback
                .operands
                .iter_mut()
                .zip(all.into_iter().flatten())
            {
                *seen |= Seen::of(argument);
            }
        }
    }

    fn count_hit(&mut self, object: Value, key: Value) {
        let count = match object.map().map(|map| map.quick_find(key)) {
            Some(Some(Some(_))) => &mut self.feedback.hits,
            Some(_) => &mut self.feedback.misses,
            None => return,
        };
        *count = count.saturating_add(1);
    }

    /// `None` also if looking it up could take long.
    fn item(&mut self, object: Value, key: Value) -> Option<Value> {
        self.count_hit(object, key);
        if key.string().is_some_and(|it| it.is_interned()) {
            return self.member(object, key);
        }
        if key.is_container() {
            self.feedback.found = Seen::of_types(!Seen::ABSENT.types());
            return None;
        }
        Some(self.run.member(object, key).ok()?.value)
    }

    fn member(&mut self, object: Value, name: Value) -> Option<Value> {
        let value = self
            .run
            .member(object, name)
            .ok()
            .map(|member| member.value);
        let case = match object.map() {
            Some(map) => self.case_of(map, name, true),
            None => Receiver::of(object)
                .filter(|&of| of != Receiver::Error)
                .map(Case::Type),
        };
        self.feedback.add_case(case);
        value
    }

    /// The name of a map, which becomes watched. An instruction that has seen too many names no more.
    fn class_id(&self, map: Gc<Map>) -> Option<ClassId> {
        let watchers = &self.run.state.linked.watchers;
        let known = watchers.pins.known_class_id(map);
        known.or_else(|| {
            self.feedback
                .has_room_for_case()
                .then(|| watchers.watch(map))?;
            watchers.pins.class_id(map)
        })
    }

    /// How compiled code could find `name` in a map, or that it is not there, in which case the search `goes_on` in the
    /// parent.
    fn case_of(&self, map: Gc<Map>, name: Value, goes_on: bool) -> Option<Case> {
        let shape = map.shape();
        if shape.has(Shape::WATCHED) {
            return self.class_id(map).map(Case::Watched);
        }
        // Such a dictionary may have a parent, which compiled code could not find.
        let is_bare = !shape.has(Shape::HAS_RESERVED_KEY);
        match (map.layout(), map.find_string(name.string()?)) {
            (Some(_), Some(slot)) => Some(Case::Slot(shape, slot as u32)),
            (Some(layout), None) => match layout.parent_slot().filter(|_| goes_on) {
                Some(slot) => Some(Case::Lacks(
                    shape,
                    Some((slot as u32, self.class_id(map.parent()?.map()?)?)),
                )),
                None => Some(Case::Lacks(shape, None)),
            },
            (None, Some(position)) if is_bare || map.entry(position).value.is_plain() => {
                map.intern_key(position, name);
                Some(Case::Entry(shape, position as u32))
            }
            (None, None) if is_bare && has_text(name, &RESERVED_KEYS) => {
                Some(Case::Lacks(shape, None))
            }
            (None, _) => None,
        }
    }

    fn store(&mut self, object: Value, name: Value) {
        let Some((map, key)) = object.map().zip(name.string()) else {
            return;
        };
        let (shape, position) = (map.shape(), map.find_string(key));
        if shape.has(Shape::HOOKED | Shape::FROZEN) {
            return self.needs_step();
        }
        if shape.has(Shape::WATCHED) {
            if position.is_some() {
                self.run.state.linked.watchers.pins.stored(map, name, true);
            }
            // Only a rare store adds a key, and the compiler finds out for itself whether the key is there by then.
            return match self.class_id(map).filter(|_| !has_text(name, &[ISA])) {
                Some(id) => self.feedback.add_case(Some(Case::Watched(id))),
                None => self.needs_step(),
            };
        }
        let case = match position {
            Some(_) => self.case_of(map, name, false),
            None => Transition::of(&map, name).map(|step| Case::Gains(shape, step.end())),
        };
        self.feedback.add_case(case);
    }
}
