//! Frozen lists and maps. Freezing is deep, and cannot be undone.

use crate::runtime::error::RunError;
use crate::runtime::heap::Heap;
use crate::runtime::signal::Signal;
use crate::vm::mini::rules::{Arguments, Rules};
use crate::vm::mini::value::{Entry, IdentityMap, KeyUse, Kind, List, Map, Shape, Value, View};

/// `None` for what is neither a list nor a map.
pub(super) fn frozenness(value: Value) -> Option<bool> {
    match value.kind() {
        Kind::List(list) => Some(list.is_frozen()),
        Kind::Map(map) => Some(map.shape().has(Shape::FROZEN)),
        _ => None,
    }
}

fn is_changeable(value: &Value) -> bool {
    frozenness(*value) == Some(false)
}

/// Those items of a list, or keys and values of a map, that can still be changed. A walk keeps one of
/// these for each container that it is inside, so it needs less memory than they do.
struct Parts {
    container: Value,
    next: usize,
}

impl Parts {
    fn of(container: Value) -> Self {
        Self { container, next: 0 }
    }

    fn part(&self, index: usize) -> Option<Value> {
        match self.container.kind() {
            Kind::List(list) => list.get(index),
            Kind::Map(map) => {
                let Entry { key, value } = map.entry(map.nth(index / 2)?);
                Some([key, value][index % 2])
            }
            _ => None,
        }
    }

    fn next(&mut self, signal: &Signal) -> Result<Option<Value>, RunError> {
        while let Some(part) = self.part(self.next) {
            signal.spend(1)?;
            self.next += 1;
            if is_changeable(&part) {
                return Ok(Some(part));
            }
        }
        Ok(None)
    }
}

/// Freezes a list or a map, but not what it holds.
pub(super) fn freeze_one(view: &View<'_>, container: Value) {
    match container.kind() {
        Kind::List(list) => list.freeze(),
        Kind::Map(map) => view.freeze_map(map),
        _ => {}
    }
}

pub(super) fn is_frozen(
    _: &mut Rules<'_, '_>,
    &[value, ..]: &Arguments,
) -> Result<Value, RunError> {
    Ok((frozenness(value) == Some(true)).into())
}

pub(super) fn freeze(
    rules: &mut Rules<'_, '_>,
    &[value, ..]: &Arguments,
) -> Result<Value, RunError> {
    let (view, mut path) = (rules.view(), vec![Parts::of(value)]);
    if !is_changeable(&value) {
        return Ok(Value::NULL);
    }
    // A second try would stop at what is frozen already.
    let _deferred = view.signal.defer_interrupts();
    freeze_one(&view, value);
    while let Some(parts) = path.last_mut() {
        view.signal.spend(1)?;
        match parts.next(view.signal)? {
            Some(part) => {
                freeze_one(&view, part);
                // A chain of any length takes no memory.
                if parts.part(parts.next).is_none() {
                    path.pop();
                }
                path.push(Parts::of(part));
            }
            None => _ = path.pop(),
        }
    }
    Ok(Value::NULL)
}

/// What is frozen already is shared, and the copy has the same cycles as the original.
pub(super) fn frozen_copy(
    rules: &mut Rules<'_, '_>,
    &[value, ..]: &Arguments,
) -> Result<Value, RunError> {
    let (heap, view) = rules.heap_and_view();
    if !is_changeable(&value) {
        return Ok(value);
    }
    // A copy is made on the way down and filled on the way up, so a key is whole before it is hashed.
    let mut copies = IdentityMap::default();
    copies.set(value, blank(heap, value)?);
    let mut path = vec![Parts::of(value)];
    while let Some(parts) = path.last_mut() {
        view.signal.spend(1)?;
        match parts.next(view.signal)? {
            Some(part) if copies.get(part).is_some() => {}
            Some(part) => {
                copies.set(part, blank(heap, part)?);
                if copies.bytes() + size_of_val(&path[..]) > heap.working_room() {
                    return Err(RunError::out_of_memory());
                }
                path.push(Parts::of(part));
            }
            None => {
                fill_copy(heap, &view, parts.container, &copies)?;
                path.pop();
            }
        }
    }
    Ok(copies.get(value).unwrap_or(value))
}

/// An empty container of the same type.
fn blank(heap: &mut Heap, original: Value) -> Result<Value, RunError> {
    Ok(match original.list() {
        Some(list) => List::with_room(heap, list.len())?.into(),
        None => Map::alloc(heap, 0)?.into(),
    })
}

/// Gives the copy of `original` the copies of its parts, and freezes it.
fn fill_copy(
    heap: &Heap,
    view: &View<'_>,
    original: Value,
    copies: &IdentityMap,
) -> Result<(), RunError> {
    let copy_of = |part: Value| match is_changeable(&part) {
        true => copies.get(part).unwrap_or(part),
        false => part,
    };
    let copy = copy_of(original);
    if let (Some(list), Some(copy)) = (original.list(), copy.list()) {
        for item in list.iter() {
            view.signal.spend(1)?;
            copy.push(heap, copy_of(item))?;
        }
    } else if let (Some(map), Some(copy)) = (original.map(), copy.map()) {
        for Entry { key, value } in map.iter() {
            view.signal.spend(1)?;
            let entry = Entry {
                key: copy_of(key),
                value: copy_of(value),
            };
            view.insert(heap, copy, entry, KeyUse::Computed)?;
        }
    }
    freeze_one(view, copy);
    Ok(())
}
