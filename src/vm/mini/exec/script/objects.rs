//! Maps as objects: inherited lookup, `new` and `isa`.

use super::state::Run;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::Gc;
use crate::vm::mini::rules::{Receiver, type_error, uncaught};
use crate::vm::mini::value::{Entry, ErrorValue, ISA, KeyUse, Kind, MAX_LAYOUT_KEYS, Map, Value};

/// How many parents a lookup follows. A longer chain is taken to be a loop, as in MiniScript 1.6.
const MAX_PARENTS: usize = 257;

/// What a lookup found.
#[derive(Clone, Copy)]
pub(crate) struct Member {
    pub value: Value,
    /// The map that has it and its position there, if it was found in a map by a string key.
    pub holder: Option<(Gc<Map>, usize)>,
}

impl Member {
    fn of(value: Value) -> Self {
        Self {
            value,
            holder: None,
        }
    }

    /// What `super` is in a call of it. Absent leaves `super` unassigned.
    pub fn holders_parent(&self) -> Value {
        self.holder.map_or(Value::ABSENT, |(map, _)| {
            map.parent().unwrap_or(Value::NULL)
        })
    }
}

/// A map and then its parents, as far as they are maps and a lookup would go. Nothing for other values.
pub(super) fn ancestry(value: Value) -> impl Iterator<Item = Gc<Map>> {
    std::iter::successors(value.map(), |map| map.parent()?.map()).take(MAX_PARENTS + 1)
}

#[cold]
fn chain_loops() -> RunError {
    RunError::new(
        ErrorKind::Runtime,
        "the chain of `__isa` parents forms a loop, or is more than 256 long",
    )
}

impl Run<'_, '_> {
    /// `object[key]` or `object.key`.
    #[inline]
    pub fn member(&mut self, object: Value, key: Value) -> Result<Member, RunError> {
        if key.string().is_some() {
            return self.named_member(object, key, |_, _| ());
        }
        Ok(Member::of(match object.kind() {
            Kind::Map(map) => self.inherited_entry(map, key)?,
            Kind::Error(_) => object,
            _ if key.error().is_some() => key,
            Kind::Function(_) | Kind::Null => return Err(self.cannot_look_into(object, key)),
            Kind::List(_) | Kind::String(_) | Kind::Number(_) => self.rules().index(object, key)?,
        }))
    }

    /// A key that is no string is looked for in the map and its parents only.
    #[inline]
    fn inherited_entry(&self, start: Gc<Map>, key: Value) -> Result<Value, RunError> {
        let mut map = start;
        for _ in 0..=MAX_PARENTS {
            if let Some(position) = map.find(key, &self.view())? {
                return Ok(map.entry(position).value);
            }
            map = map
                .parent()
                .and_then(Value::map)
                .ok_or_else(|| self.no_such_key(start.into(), key))?;
        }
        Err(chain_loops())
    }

    /// Looks for a string key in the object, its parents, and then the map of its type. Shows `visit`
    /// each map that it searches.
    #[inline]
    pub(super) fn named_member(
        &mut self,
        object: Value,
        key: Value,
        visit: impl FnMut(&Self, Gc<Map>),
    ) -> Result<Member, RunError> {
        self.search_chain(object, false, key, visit)
    }

    /// The same search, which may start at the map of a type.
    #[inline]
    pub fn search_chain(
        &mut self,
        object: Value,
        mut has_reached_type: bool,
        key: Value,
        mut visit: impl FnMut(&Self, Gc<Map>),
    ) -> Result<Member, RunError> {
        let name = key.string().expect("the key is a string");
        let mut current = object;
        for passed in 0..=MAX_PARENTS {
            let map = match (current.kind(), Receiver::of(current)) {
                (Kind::Map(map), _) => map,
                (Kind::Error(error), _) if let Some(value) = error_field(&error, name.text()) => {
                    return Ok(Member::of(value));
                }
                (_, Some(of)) => {
                    has_reached_type = true;
                    self.type_map(of)?
                }
                (_, None) if passed == 0 => return Err(self.cannot_look_into(object, key)),
                // A parent that is null ends the search without an error.
                (_, None) => return Ok(Member::of(Value::NULL)),
            };
            visit(self, map);
            if let Some(position) = map.find_string(name) {
                return Ok(Member {
                    value: map.entry(position).value,
                    holder: Some((map, position)),
                });
            }
            current = match map.parent() {
                Some(parent) => parent,
                None if std::mem::replace(&mut has_reached_type, true) => {
                    return Err(self.no_such_key(object, key));
                }
                None => self.type_map(Receiver::Map)?.into(),
            };
        }
        Err(chain_loops())
    }

    /// `object.name = value`. It sets the object's own key, whatever it inherits.
    pub fn set_field(&mut self, object: Value, name: Value, value: Value) -> Result<(), RunError> {
        match object.map() {
            Some(map) => self.view().insert(
                &self.state.store.heap,
                map,
                Entry { key: name, value },
                KeyUse::Field,
            ),
            None => Err(self.cannot_set_field(object, name)),
        }
    }

    /// `{}`, with room for about `count` keys.
    #[inline(always)]
    pub fn new_map(&mut self, count: usize) -> Result<Gc<Map>, RunError> {
        let (layout, heap) = (self.library().empty_layout, &mut self.state.store.heap);
        Ok(match count {
            0..=MAX_LAYOUT_KEYS => Map::record(heap, layout, count, |_| Value::NULL)?,
            _ => Map::alloc(heap, count)?,
        })
    }

    /// `new parent`
    #[inline(always)]
    pub fn new_object(&mut self, parent: Value) -> Result<Value, RunError> {
        let Some(map) = parent.map().filter(|&map| self.can_inherit_from(map)) else {
            return Err(self.cannot_inherit(parent));
        };
        let layout = self.library().object_layout;
        Ok(Map::record(
            &mut self.state.store.heap,
            layout,
            map.shape().child_slots(),
            |_| parent,
        )?
        .into())
    }

    /// Whether `new` accepts a map as the parent.
    #[inline(always)]
    pub fn can_inherit_from(&self, map: Gc<Map>) -> bool {
        // The maps of types are dictionaries, which few other parents are.
        map.layout().is_some() || self.type_without_objects(map).is_none()
    }

    /// The built-in type that `map` stands for, unless that is `map` itself, which `new` accepts.
    fn type_without_objects(&self, map: Gc<Map>) -> Option<Receiver> {
        let mut types = Receiver::ALL.into_iter().filter(|&of| of != Receiver::Map);
        types.find(|&of| self.state.builtins.types[of as usize] == Some(map))
    }

    #[cold]
    fn cannot_inherit(&self, parent: Value) -> RunError {
        if let Some(error) = parent.error() {
            return uncaught(&error, "`new` was given an error value");
        }
        let example = match parent.map().and_then(|map| self.type_without_objects(map)) {
            None => {
                return type_error(format!(
                    "`new` needs a map to inherit from, not {}",
                    parent.type_name()
                ));
            }
            Some(Receiver::String) => "\"text\"",
            Some(Receiver::List) => "[1, 2]",
            Some(Receiver::Number) => "42",
            Some(Receiver::Function) => "function",
            Some(Receiver::Error | Receiver::Map) => "err(\"message\")",
        };
        type_error(format!(
            "`new` cannot make a value of a built-in type; write one such as `{example}`"
        ))
    }

    /// `value isa class`
    #[inline]
    pub fn isa(&self, value: Value, class: Value) -> Result<bool, RunError> {
        let Some(of) = Receiver::of(value).filter(|_| class != Value::NULL) else {
            return Ok(value == class);
        };
        if self.state.builtins.types[of as usize].is_some_and(|map| Value::from(map) == class) {
            return Ok(true);
        }
        let mut current = value;
        for _ in 0..=MAX_PARENTS {
            let parent = match current.kind() {
                Kind::Map(map) => map.parent(),
                Kind::Error(error) => Some(error.parent),
                _ => None,
            };
            match parent {
                Some(parent) if parent.is_identical(class) => return Ok(true),
                Some(parent) => current = parent,
                None => return Ok(false),
            }
        }
        Err(chain_loops())
    }
}

fn error_field(error: &ErrorValue, name: &str) -> Option<Value> {
    match name {
        "message" => Some(error.message),
        "inner" => Some(error.inner),
        "stack" => Some(error.stack),
        ISA => Some(error.parent),
        _ => None,
    }
}
