//! Variables and fields.
//!
//! A lookup becomes a test for each kind of object that the profile has seen. The shape of a record shows where its own
//! fields are and that it lacks the others. For those, one more comparison finds its class, and from there on all is an
//! assumption that needs no code.

use super::set::Script;
use crate::vm::mini::bytecode::script::Access;
use crate::vm::mini::jit::build::{Builder, Join, MAX_TARGETS, MIN_SHARE};
use crate::vm::mini::jit::feedback::Case;
use crate::vm::mini::jit::script::assumptions::{Answer, Known, Question, Scope, Want};
use crate::vm::mini::jit::script::helpers;
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::ssa::{NodeId, Op, Reason, Reg, Repr, ShapeCheck, Types};
use crate::vm::mini::rules::Receiver;
use crate::vm::mini::value::{Callable, Closure, ISA, RESERVED_KEYS, Shape, Value};

/// A case that a test has found, with the nodes that its code needs.
#[derive(Clone, Copy)]
enum Found {
    /// The value, in a node that shows its type.
    Type(Receiver, NodeId),
    Watched(Known),
    Slot {
        shape: Shape,
        map: NodeId,
        slots: NodeId,
        index: u32,
    },
    Entry {
        shape: Shape,
        map: NodeId,
        entries: NodeId,
        position: u32,
    },
    Lacks(Option<Known>),
    Gains {
        map: NodeId,
        from: Shape,
        to: Shape,
    },
    /// None of the cases, at an instruction that has seen others too.
    Other,
}

/// The outcome of a lookup: the value, what `super` is in a call of it, and the object.
pub(super) type Member = [NodeId; 3];

fn check_of(shape: Shape) -> ShapeCheck {
    ShapeCheck {
        bits: shape.bits(),
        slots: shape
            .layout()
            .map_or(0, |layout| layout.keys().len() as u32),
    }
}

impl Case {
    /// Whether it holds for this name. An instruction with a computed key may have seen it for another.
    fn is_for(self, name: Value) -> bool {
        let slot_in = |shape: Shape| {
            shape
                .layout()
                .map(|layout| layout.keys().iter().position(|&key| key == name))
        };
        match self {
            Self::Type(_) | Self::Watched(_) | Self::Entry(..) => true,
            Self::Slot(shape, index) => slot_in(shape) == Some(Some(index as usize)),
            Self::Gains(from, to) => slot_in(from) == Some(None) && slot_in(to).flatten().is_some(),
            Self::Lacks(shape, _) => match slot_in(shape) {
                Some(slot) => slot.is_none(),
                None => name
                    .string()
                    .is_some_and(|name| RESERVED_KEYS.contains(&name.text())),
            },
        }
    }

    fn shape(self) -> Option<Shape> {
        match self {
            Self::Type(_) | Self::Watched(_) => None,
            Self::Slot(shape, _)
            | Self::Entry(shape, _)
            | Self::Lacks(shape, _)
            | Self::Gains(shape, _) => Some(shape),
        }
    }
}

impl Builder<'_, Script<'_, '_, '_>> {
    /// The cases to test for, each with its share and its class, and whether others are to be expected.
    fn cases(&mut self, object: NodeId, name: Value) -> (Vec<(Case, f32, Option<NodeId>)>, bool) {
        let (tally, possible) = (self.feedback.cases.clone(), self.types(object));
        let mut has_others = tally.others > 0 || tally.is_empty();
        let mut cases: Vec<(Case, f32, Option<NodeId>)> = Vec::new();
        for (case, share) in tally.shares().into_iter().filter(|it| it.0.is_for(name)) {
            let types = if let Case::Type(of) = case {
                Types::of_receiver(of)
            } else {
                Types::MAP
            };
            // A dictionary's shape does not say which of several positions to try.
            let is_ambiguous = |other: &(Case, f32, _)| {
                other.0.shape() == case.shape() && matches!(case, Case::Entry(..))
            };
            if cases.iter().any(is_ambiguous) {
                return (Vec::new(), true);
            }
            if !possible.intersects(types) || (tally.others > 0 && share < MIN_SHARE) {
                continue;
            }
            match case {
                Case::Watched(id) | Case::Lacks(_, Some((_, id))) => {
                    match self.ask_node(Question::Class(id)) {
                        Some(class) => cases.push((case, share, Some(class))),
                        // The class has died, and others may come and go as it did.
                        None => has_others = true,
                    }
                }
                _ => cases.push((case, share, None)),
            }
        }
        has_others |= cases.is_empty();
        (cases, has_others)
    }

    /// Tests which of the instruction's cases `object` is, and has `arm` make the code for each. An arm must end its
    /// path, or leave it for a join.
    fn for_cases(&mut self, object: NodeId, name: Value, mut arm: impl FnMut(&mut Self, Found)) {
        if let Some(known) = self.known_of(object)
            && let Some(map) = self.set.binding.value(known).map()
            && (map.shape().has(Shape::WATCHED) || map == self.set.run.globals)
        {
            return arm(self, Found::Watched(known));
        }
        let (mut cases, has_others) = self.cases(object, name);
        // Maps come last, so that they share one test of the type.
        cases.sort_by_key(|it| !matches!(it.0, Case::Type(_)));
        let mut others = Join::default();
        let mut left: f32 =
            cases.iter().map(|it| it.1).sum::<f32>() + if has_others { 0.1 } else { 0.0 };
        let mut map = None;
        while let Some(&(case, _, class)) = cases.first() {
            let is_alike = |other: &mut (Case, f32, _)| {
                other.0 == case || (case.shape().is_some() && other.0.shape() == case.shape())
            };
            let group: Vec<_> = cases.extract_if(.., is_alike).collect();
            let weight: f32 = group.iter().map(|it| it.1).sum();
            let share = (has_others || !cases.is_empty()).then(|| weight / left);
            left -= weight;
            if let Case::Type(of) = case {
                let types = Types::of_receiver(of);
                let has_type = if share.is_some() {
                    self.is(object, types)
                } else {
                    self.graph.bool(true)
                };
                self.alternative(has_type, share, Reason::Type, |this| {
                    let typed = this.narrow(object, types);
                    arm(this, Found::Type(of, typed));
                });
                continue;
            }
            let map = *map.get_or_insert_with(|| {
                if has_others {
                    let is_map = self.is(object, Types::MAP);
                    let is_other = self.not(is_map);
                    self.alternative(is_other, Some(0.05), Reason::Type, |this| {
                        this.arrive(&mut others, Some([]))
                    });
                }
                self.unbox(object, Repr::MAP)
            });
            let Some(shape) = case.shape() else {
                let class = class.expect("a watched map has a node");
                let is_class = self.test(Op::Same, &[object, class]);
                let known = self
                    .known_of(class)
                    .expect("a class is an entry of the table");
                self.alternative(is_class, share, Reason::Shape, |this| {
                    arm(this, Found::Watched(known))
                });
                continue;
            };
            let check = check_of(shape);
            let has_shape = if share.is_some() {
                self.test(Op::HasShape(check), &[map])
            } else {
                self.graph.bool(true)
            };
            self.alternative(has_shape, share, Reason::Shape, |this| {
                let op = if share.is_some() {
                    Op::Storage(check)
                } else {
                    Op::CheckShape(check)
                };
                let storage = this.emit(op, &[map], Repr::Word);
                this.within_shape(
                    [map, storage],
                    &group,
                    has_others.then_some(&mut others),
                    &mut arm,
                );
            });
        }
        if has_others {
            self.arrive(&mut others, Some([]));
            self.meet(others);
            arm(self, Found::Other);
        }
    }

    /// The cases of one shape. If there are several, they differ in their parents.
    fn within_shape(
        &mut self,
        [map, storage]: [NodeId; 2],
        group: &[(Case, f32, Option<NodeId>)],
        others: Option<&mut Join>,
        arm: &mut impl FnMut(&mut Self, Found),
    ) {
        let slot = match group[0].0 {
            Case::Slot(shape, index) => {
                return arm(
                    self,
                    Found::Slot {
                        shape,
                        map,
                        slots: storage,
                        index,
                    },
                );
            }
            Case::Entry(shape, position) => {
                return arm(
                    self,
                    Found::Entry {
                        shape,
                        map,
                        entries: storage,
                        position,
                    },
                );
            }
            Case::Gains(from, to) => return arm(self, Found::Gains { map, from, to }),
            Case::Lacks(_, Some((slot, _))) => slot,
            _ => return arm(self, Found::Lacks(None)),
        };
        let parent = self.parent_in(map, storage, slot);
        let mut left: f32 =
            group.iter().map(|it| it.1).sum::<f32>() + if others.is_some() { 0.1 } else { 0.0 };
        for (at, &(_, weight, class)) in group.iter().enumerate() {
            let class = class.expect("a parent has a node");
            let (is_class, known) = (self.test(Op::Same, &[parent, class]), self.known_of(class));
            let share = (others.is_some() || at + 1 < group.len()).then(|| weight / left);
            self.alternative(is_class, share, Reason::Shape, |this| {
                arm(this, Found::Lacks(known))
            });
            left -= weight;
        }
        if let Some(others) = others {
            self.arrive(others, Some([]));
        }
    }

    fn parent_in(&mut self, map: NodeId, slots: NodeId, index: u32) -> NodeId {
        let name = self.set.run.library().intern(ISA).bits();
        self.load(Op::LoadSlot { index, name }, &[map, slots], Types::PRESENT)
    }

    /// What a name means in a watched map, as a constant if it has never changed, and what `super` is in a call of that.
    /// The value is absent if the map lacks the name. `None` adds nothing.
    fn assumed(&mut self, scope: Scope, name: Value) -> Option<[NodeId; 2]> {
        let may_pin = !self.request.varying.contains(&name);
        let pinned = may_pin
            .then(|| self.ask(Question::Name(scope, name, Want::Value)))
            .flatten();
        let [found, parent] =
            pinned.or_else(|| self.ask(Question::Name(scope, name, Want::AddressToLoad)))?;
        let value = match found {
            Answer::Address(cell) => self.load(Op::LoadCell(cell), &[], Types::PRESENT),
            _ => self.node_of(found),
        };
        Some([value, self.node_of(parent)])
    }

    /// The value of a case in which the map has the name.
    fn own_value(&mut self, found: Found, name: Value) -> Option<NodeId> {
        let name = name.bits();
        match found {
            Found::Slot {
                map, slots, index, ..
            } => Some(self.load(Op::LoadSlot { index, name }, &[map, slots], Types::PRESENT)),
            Found::Entry {
                map,
                entries,
                position,
                ..
            } => {
                let address = self.emit(
                    Op::FindEntry { position, name },
                    &[map, entries],
                    Repr::Word,
                );
                Some(self.load(Op::LoadEntry, &[address], Types::PRESENT))
            }
            _ => None,
        }
    }

    fn member_of(&mut self, found: Found, object: NodeId, name: Value) -> Member {
        let null = self.graph.value(Value::NULL);
        let (known, object) = match found {
            Found::Slot {
                shape, map, slots, ..
            } => {
                let slot = shape.layout().and_then(|layout| layout.parent_slot());
                let parent = slot.map_or(null, |slot| self.parent_in(map, slots, slot as u32));
                (
                    self.own_value(found, name).map(|value| [value, parent]),
                    object,
                )
            }
            Found::Entry { shape, .. } => {
                let mut value = self.own_value(found, name);
                if shape.has(Shape::HAS_RESERVED_KEY) {
                    // Its parent is not at hand, which only a function would need.
                    value = value.map(|value| self.narrow(value, Types::PLAIN));
                }
                (value.map(|value| [value, null]), object)
            }
            Found::Type(of, typed) => (self.assumed(Scope::Type(of), name), typed),
            Found::Lacks(None) => (
                self.assumed(Scope::Type(Receiver::Map), name),
                self.narrow(object, Types::MAP),
            ),
            Found::Watched(known) | Found::Lacks(Some(known)) => {
                (self.assumed(Scope::Inherited(known), name), object)
            }
            Found::Gains { .. } | Found::Other => (None, object),
        };
        let [value, parent] = known.unwrap_or_else(|| {
            let name = self.graph.value(name);
            let value = self.helper(&helpers::FIELD, &[object, name], Types::PRESENT);
            [value, self.load(Op::Second, &[value], Types::all())]
        });
        [value, parent, object]
    }

    /// Looks a name up, and has `then` go on: once for each function that is known beforehand, and once for all the rest.
    pub fn with_member(
        &mut self,
        object: NodeId,
        name: Value,
        mut then: impl FnMut(&mut Self, Member) -> Option<NodeId>,
    ) -> Option<NodeId> {
        let mut groups: Vec<(Option<(NodeId, Types)>, Join)> = Vec::new();
        let targets = self.targets().0;
        self.for_cases(object, name, |this, found| {
            let member = this.member_of(found, object, name);
            let closure = this
                .known_of(member[0])
                .and_then(|known| this.set.binding.value(known).closure());
            let has_own_call = closure.is_some_and(|closure| {
                let code = Closure::code_of(closure.kind, closure.function);
                closure.kind != Callable::Script
                    || this.feedback.callees.count() <= MAX_TARGETS
                    || targets.iter().any(|it| it.0 == code)
            });
            let key = has_own_call.then(|| (member[0], this.types(member[2])));
            let at = groups
                .iter()
                .position(|group| group.0 == key)
                .unwrap_or_else(|| {
                    groups.push((key, Join::default()));
                    groups.len() - 1
                });
            this.arrive(&mut groups[at].1, Some(member));
        });
        let mut results = Join::default();
        for (_, join) in groups {
            let member = self.meet(join).expect("a group has a way");
            let result = then(self, [member[0], member[1], member[2]]);
            self.arrive(&mut results, result.map(|it| [it]));
        }
        self.meet_one(results)
    }

    pub fn field(&mut self, is_called: bool, object: NodeId, name: Value) -> Option<NodeId> {
        self.with_member(
            object,
            name,
            |this, [value, parent, object]| match is_called {
                true => this.call_if_function(value, Some(object), parent),
                false => Some(value),
            },
        )
    }

    pub fn set_field(&mut self, object: NodeId, name: Value, value: NodeId) -> Option<NodeId> {
        let (mut done, bits) = (Join::default(), name.bits());
        self.for_cases(object, name, |this, found| {
            match found {
                Found::Slot {
                    map, slots, index, ..
                } => this.act(Op::StoreSlot { index, name: bits }, &[map, slots, value]),
                Found::Entry {
                    map,
                    entries,
                    position,
                    ..
                } => {
                    let address = this.emit(
                        Op::FindEntry {
                            position,
                            name: bits,
                        },
                        &[map, entries],
                        Repr::Word,
                    );
                    this.act(
                        Op::StoreEntry { may_be_slot: false },
                        &[map, address, value],
                    );
                }
                Found::Gains { map, from, to } => {
                    let index = from.layout().map_or(0, |layout| layout.keys().len()) as u32;
                    this.act(
                        Op::AddSlot {
                            index,
                            name: bits,
                            from: from.bits(),
                            to: to.bits(),
                        },
                        &[map, value],
                    );
                }
                // A store that has never run would end the epoch, if the code has pinned the value.
                Found::Watched(_) if this.feedback.count == 0 && !this.varies(found, name) => {
                    this.exit::<()>(Reason::Cold);
                    return;
                }
                Found::Watched(known) => match this.ask(Question::Name(
                    Scope::Own(known),
                    name,
                    Want::AddressToStore,
                )) {
                    Some([Answer::Address(cell), _]) => this.act(Op::StoreCell(cell), &[value]),
                    _ => _ = this.step(),
                },
                Found::Type(..) | Found::Lacks(_) | Found::Other => {
                    let name = this.graph.value(name);
                    this.helper(&helpers::SET_FIELD, &[object, name, value], Types::NULL);
                }
            }
            this.arrive(&mut done, Some([value]));
        });
        self.meet_one(done)
    }

    /// Whether a watched map's value under a name has been overwritten before.
    fn varies(&self, found: Found, name: Value) -> bool {
        let Found::Watched(known) = found else {
            return false;
        };
        let pins = &self.set.run.state.linked.watchers.pins;
        self.set
            .binding
            .value(known)
            .map()
            .is_some_and(|map| pins.varies(map, name))
    }

    pub fn share(&mut self, scope: NodeId, src: Reg) -> Option<NodeId> {
        let (value, name) = (self.get(src), self.frame.function().variable_name(src));
        if self.feedback.operands[0].only(!Seen::ABSENT) {
            self.narrow(value, Types::PRESENT);
            return self.set_field(scope, name, value);
        }
        let is_present = self.is(value, Types::PRESENT);
        self.either(
            is_present,
            0.5,
            |this| this.set_field(scope, name, value),
            |_| Some(value),
        )
    }

    /// Completes a read, which calls a function if it `is_called`.
    pub fn read(&mut self, value: NodeId, is_called: bool) -> Option<NodeId> {
        if !is_called {
            return Some(value);
        }
        let absent = self.graph.value(Value::ABSENT);
        self.call_if_function(value, None, absent)
    }

    pub fn global(&mut self, name: Value, is_own: bool) -> NodeId {
        let globals = self.globals();
        let scope = self
            .known_of(globals)
            .filter(|_| is_own)
            .map_or(Scope::Global, Scope::Own);
        match self.assumed(scope, name) {
            Some([value, _]) if self.types(value) != Types::ABSENT => value,
            _ => {
                let args = [self.graph.value(name), self.graph.int(is_own.into())];
                self.helper(&helpers::GLOBAL, &args, Types::PRESENT)
            }
        }
    }

    /// For a name that the running function's own variables lack, when nothing is known of where it is.
    fn beyond_the_frame(&mut self, access: Access, name: Value) -> Option<NodeId> {
        if access == Access::Own {
            return self.exit(Reason::Refused);
        }
        let args = [self.boxed(self.frame.outer), self.graph.value(name)];
        Some(self.helper(&helpers::ENCLOSING, &args, Types::PRESENT))
    }

    /// A value that may be absent, or else what the name means further out.
    fn or_beyond(&mut self, own: NodeId, access: Access, name: Value) -> Option<NodeId> {
        let is_present = self.is(own, Types::PRESENT);
        self.either(
            is_present,
            0.5,
            |_| Some(own),
            |this| this.beyond_the_frame(access, name),
        )
    }

    pub fn variable(&mut self, access: Access, src: Reg) -> Option<NodeId> {
        let mut value = self.get(src);
        if self.feedback.cases.others > 0 || self.types(value) == Types::ABSENT {
            value = self.or_beyond(value, access, self.frame.function().variable_name(src))?;
        } else if access == Access::Ref {
            value = self.narrow(value, Types::PRESENT);
        }
        self.read(value, access != Access::Ref)
    }

    /// The value under a name in a variable map, with `lacking` for the rest.
    fn in_scope(
        &mut self,
        scope: NodeId,
        name: Value,
        mut lacking: impl FnMut(&mut Self) -> Option<NodeId>,
    ) -> Option<NodeId> {
        let mut values = Join::default();
        self.for_cases(scope, name, |this, found| {
            let own = match found {
                Found::Watched(known) => this.assumed(Scope::Own(known), name).map(|it| it[0]),
                Found::Lacks(_) => Some(this.graph.value(Value::ABSENT)),
                _ => this.own_value(found, name),
            };
            let own = own.unwrap_or_else(|| {
                let args = [
                    scope,
                    this.graph.value(name),
                    this.graph.value(Value::ABSENT),
                ];
                let call = this.helper(&helpers::OWN, &args, Types::NULL);
                this.load(Op::Second, &[call], Types::all())
            });
            let is_present = this.is(own, Types::PRESENT);
            let value = this.either(is_present, 0.5, |_| Some(own), &mut lacking);
            this.arrive(&mut values, value.map(|it| [it]));
        });
        self.meet_one(values)
    }

    pub fn local(&mut self, access: Access, scope: NodeId, name: Value) -> Option<NodeId> {
        let value = self.in_scope(scope, name, |this| this.beyond_the_frame(access, name))?;
        self.read(value, access != Access::Ref)
    }

    pub fn enclosing(&mut self, access: Access, name: Value) -> Option<NodeId> {
        let outer = self.boxed(self.frame.outer);
        let value = self.in_scope(outer, name, |this| Some(this.global(name, false)))?;
        self.read(value, access != Access::Ref)
    }
}
