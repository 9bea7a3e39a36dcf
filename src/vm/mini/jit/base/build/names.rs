//! Variables, and maps under constant keys.
//!
//! The bindings of a frame without a variable map are a word like any other, so a lookup in straight code needs no check.
//! A key that was always found in one of a few places is looked for only there.

use super::set::{Base, OWN};
use crate::vm::mini::bytecode::Relation;
use crate::vm::mini::code::base::{FunctionId, Variables};
use crate::vm::mini::jit::base::helpers;
use crate::vm::mini::jit::build::Builder;
use crate::vm::mini::jit::feedback::{Caution, Holder, KeyPlace, Lookup};
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::ssa::{NodeId, Op, Reason, Repr, Types};
use crate::vm::mini::value::{BindingId, Map, Value, bit};

/// The most places that one instruction tries for a key. With more, it searches.
const MAX_PLACES: usize = 4;

/// Where a value lies in a map that has been checked.
#[derive(Clone, Copy)]
enum Found {
    Slot {
        map: NodeId,
        entries: NodeId,
        index: u32,
        name: u64,
    },
    /// The address of a register.
    Named(NodeId),
}

fn mask_of(bindings: impl IntoIterator<Item = BindingId>) -> u64 {
    bindings
        .into_iter()
        .fold(0, |mask, binding| mask | bit(binding).1)
}

fn filter_of(name: Value) -> u64 {
    name.string()
        .map_or(0, |name| Map::filter_bits(name.hash()))
}

impl Builder<'_, Base<'_>> {
    /// Ends some bindings of a frame without a variable map, and begins others.
    fn rename(&mut self, ended: u64, begun: u64) {
        let names = self.emit(
            Op::Mask {
                keep: !ended,
                set: begun,
            },
            &[self.get(OWN)],
            Repr::Word,
        );
        self.set(OWN, names);
    }

    /// Whether just the `wanted` ones among these bindings are in force in such a frame.
    fn has_names(&mut self, among: u64, wanted: u64) -> NodeId {
        let names = self.emit(
            Op::Mask {
                keep: among,
                set: 0,
            },
            &[self.get(OWN)],
            Repr::Word,
        );
        let wanted = self.graph.constant(wanted, Repr::Word);
        self.test(Op::Same, &[names, wanted])
    }

    fn check_named(&mut self, map: NodeId, function: FunctionId, binding: BindingId) -> NodeId {
        let register = self.set.code.function(function).names.get(binding).reg;
        self.emit(
            Op::CheckNamed {
                function,
                binding,
                register,
            },
            &[map],
            Repr::Word,
        )
    }

    pub fn bind(&mut self, binding: BindingId) {
        let function = self.frame.body.function;
        if !function.scoped {
            self.rename(mask_of(function.names.rivals(binding)), mask_of([binding]));
        } else if self.feedback.hits > 0
            && self.feedback.misses == 0
            && self.feedback.caution < Caution::Generic
        {
            self.check_named(self.get(OWN), function.id, binding);
        } else {
            let binding = self.graph.int(binding.into());
            self.helper(&helpers::BIND, &[self.get(OWN), binding], Types::NULL);
        }
    }

    /// `LOCALS`, `OUTER` or `GLOBALS`, whose register loses its name.
    pub fn variables(&mut self, dst: u8, which: Variables) -> NodeId {
        let function = self.frame.body.function;
        let ended = function.names.of_register(dst);
        if !function.scoped {
            self.rename(mask_of(ended), 0);
        } else if !ended.is_empty() {
            let reg = self.graph.int(dst.into());
            self.helper(&helpers::UNBIND, &[self.get(OWN), reg], Types::NULL);
        }
        let map = match which {
            Variables::Locals => self.get(OWN),
            Variables::Outer => self.frame.outer,
            Variables::Globals => self.globals(),
        };
        self.boxed(map)
    }

    /// The ways in which the instruction has found a name, each with its share, or none if they are too many. Without a
    /// `name` they must all be for one. A function that is inlined twice may have another constant each time, and has one
    /// profile for both.
    fn lookups(&self, name: Option<Value>) -> Vec<(Lookup, f32)> {
        let mut lookups = self.feedback.lookups.shares();
        lookups.retain(|it| name.is_none_or(|name| name == it.0.name));
        // Only an entry has a test, so any other place must come last.
        let is_entry = |it: &(Lookup, f32)| matches!(it.0.place, KeyPlace::Entry(_));
        lookups.sort_by_key(|it| !is_entry(it));
        let is_usable = self.feedback.lookups.others == 0
            && lookups.len() <= MAX_PLACES
            && lookups.iter().rev().skip(1).all(is_entry)
            && lookups.iter().all(|it| it.0.name == lookups[0].0.name);
        if is_usable { lookups } else { Vec::new() }
    }

    /// The operands for a look at a dictionary's keys.
    fn keys_of(&mut self, map: NodeId) -> [NodeId; 3] {
        [
            map,
            self.emit(Op::Entries, &[map], Repr::Word),
            self.emit(Op::EntryCount, &[map], Repr::Int),
        ]
    }

    /// Guards that a map has a name in the place where it was found.
    fn find_again(&mut self, map: NodeId, lookup: Lookup) -> Option<Found> {
        Some(match lookup.place {
            KeyPlace::Entry(position) => {
                let name = lookup.name.bits();
                let args = self.keys_of(map);
                let entries = self.emit(Op::CheckKey { position, name }, &args, Repr::Word);
                Found::Slot {
                    map,
                    entries,
                    index: 2 * position + 1,
                    name,
                }
            }
            KeyPlace::Register(function, binding) => {
                Found::Named(self.check_named(map, function, binding))
            }
            KeyPlace::Missing => return self.exit(Reason::Refused),
        })
    }

    fn read_again(&mut self, map: NodeId, lookup: Lookup) -> Option<NodeId> {
        Some(match self.find_again(map, lookup)? {
            Found::Slot {
                map,
                entries,
                index,
                name,
            } => self.load(
                Op::LoadSlot { index, name },
                &[map, entries],
                Types::PRESENT,
            ),
            Found::Named(address) => self.load(Op::LoadEntry, &[address], Types::PRESENT),
        })
    }

    pub fn variable(&mut self, name: Value) -> Option<NodeId> {
        let (function, own) = (self.frame.body.function, self.get(OWN));
        let candidates = function.names.of_name(name);
        let [(lookup, _)] = self.lookups(Some(name))[..] else {
            return self.search(name, if function.scoped { &[] } else { candidates });
        };
        match (lookup.holder, lookup.place) {
            (Holder::Frame, KeyPlace::Register(_, binding)) => {
                if function.scoped {
                    self.check_named(own, function.id, binding);
                } else {
                    let is_bound = self.has_names(mask_of([binding]), mask_of([binding]));
                    self.guard(is_bound, Reason::Name);
                }
                return Some(self.read(function.names.get(binding).reg));
            }
            (Holder::Frame, _) => return self.read_again(own, lookup),
            _ if function.scoped && !candidates.is_empty() => return self.search(name, &[]),
            _ => {}
        }
        let is_not_local = if function.scoped {
            let entries = self.emit(Op::EntryCount, &[own], Repr::Int);
            self.int_compare(entries, Relation::Eq, 0)
        } else {
            self.has_names(mask_of(candidates.iter().copied()), 0)
        };
        self.guard(is_not_local, Reason::Name);
        if lookup.holder == Holder::Outer {
            let outer = self.expect_globals(self.frame.outer);
            return self.read_again(outer, lookup);
        }
        self.act(Op::CheckLacks(filter_of(name)), &[self.frame.outer]);
        let globals = self.globals();
        self.read_again(globals, lookup)
    }

    /// Tries each of these bindings, and then asks the runtime.
    fn search(&mut self, name: Value, candidates: &[BindingId]) -> Option<NodeId> {
        let function = self.frame.body.function;
        let Some((&binding, rest)) = candidates.split_first() else {
            let scope = match function.scoped {
                true => self.boxed(self.get(OWN)),
                false => self.graph.value(Value::NULL),
            };
            let args = [scope, self.boxed(self.frame.outer), self.graph.value(name)];
            return Some(self.helper(&helpers::VARIABLE, &args, Types::PRESENT));
        };
        let is_bound = self.has_names(mask_of([binding]), mask_of([binding]));
        self.either(
            is_bound,
            0.5,
            |this| Some(this.read(function.names.get(binding).reg)),
            |this| this.search(name, rest),
        )
    }

    /// Guards that a container is a map and the key a name, if they have always been and the name was in few places.
    fn as_field(&mut self, container: NodeId, key: NodeId) -> Option<(NodeId, Vec<(Lookup, f32)>)> {
        let lookups = self.lookups(self.constant_of(key));
        let name = lookups.first()?.0.name;
        self.operand(container, 0).only(Seen::MAPS).then_some(())?;
        let is_name = self.is_value(key, name);
        self.guard(is_name, Reason::Shape);
        Some((self.unbox(container, Repr::MAP), lookups))
    }

    /// Has `arm` make the code for each place, behind a test for all but the last.
    fn by_place(
        &mut self,
        map: NodeId,
        lookups: &[(Lookup, f32)],
        arm: impl Fn(&mut Self, Lookup) -> Option<NodeId> + Copy,
    ) -> Option<NodeId> {
        let ((lookup, share), rest) = (lookups[0], &lookups[1..]);
        let (KeyPlace::Entry(position), [_, ..]) = (lookup.place, rest) else {
            return arm(self, lookup);
        };
        let (args, name) = (self.keys_of(map), lookup.name.bits());
        let is_here = self.test(Op::HasKey { position, name }, &args);
        let share = share / lookups.iter().map(|it| it.1).sum::<f32>();
        self.either(
            is_here,
            share,
            |this| arm(this, lookup),
            |this| this.by_place(map, rest, arm),
        )
    }

    pub fn index(&mut self, container: NodeId, key: NodeId) -> Option<NodeId> {
        if self.goes_by_rule() {
            return Some(self.helper(&helpers::ITEM, &[container, key], Types::PRESENT));
        }
        match self.as_field(container, key) {
            Some((map, lookups)) => {
                self.by_place(map, &lookups, |this, lookup| this.read_again(map, lookup))
            }
            None => self.item(container, key),
        }
    }

    pub fn set_index(&mut self, container: NodeId, key: NodeId, value: NodeId) -> Option<()> {
        let by_rule =
            |this: &mut Self, helper| this.helper(helper, &[container, key, value], Types::NULL);
        if self.goes_by_rule() {
            by_rule(self, &helpers::SET_ANY_ITEM);
        } else if let Some((map, lookups)) = self.as_field(container, key) {
            self.by_place(map, &lookups, |this, lookup| {
                this.set_field(map, lookup, value).map(|()| value)
            })?;
        } else if self.operand(container, 0).only(Seen::MAPS) {
            let overwrite = |this: &mut Self, address| {
                let map = this.unbox(container, Repr::MAP);
                this.act(Op::StoreEntry { may_be_slot: true }, &[map, address, value]);
                value
            };
            let keys = self.operand(key, 1);
            self.with_entry([container, key], keys, overwrite, |this| {
                by_rule(this, &helpers::SET_ITEM)
            })?;
        } else if self.set_list_item(container, key, value).is_none() {
            by_rule(self, &helpers::SET_ITEM);
        }
        Some(())
    }

    fn set_field(&mut self, map: NodeId, lookup: Lookup, value: NodeId) -> Option<()> {
        if lookup.place == KeyPlace::Missing {
            let (name, filter) = (lookup.name.bits(), filter_of(lookup.name));
            self.act(Op::AddKey { name, filter }, &[map, value]);
            return Some(());
        }
        match self.find_again(map, lookup)? {
            Found::Slot {
                map,
                entries,
                index,
                name,
            } => self.act(Op::StoreSlot { index, name }, &[map, entries, value]),
            Found::Named(address) => self.act(Op::StoreNamed, &[address, value]),
        }
        Some(())
    }
}
