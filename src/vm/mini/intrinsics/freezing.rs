//! Frozen lists and maps. Freezing is deep, and cannot be undone.

use foldhash::HashMap;

use crate::runtime::error::RunError;
use crate::vm::mini::rules::{Arguments, Rules};
use crate::vm::mini::value::{Entry, KeyUse, Kind, List, Map, Shape, Value, View};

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

/// Those items of a list, or keys and values of a map, that can still be changed.
fn parts(container: Value) -> Vec<Value> {
    match container.kind() {
        Kind::List(list) => list.iter().filter(is_changeable).collect(),
        Kind::Map(map) => map
            .iter()
            .flat_map(|entry| [entry.key, entry.value])
            .filter(is_changeable)
            .collect(),
        _ => Vec::new(),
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
    let (view, mut pending) = (rules.view(), vec![value]);
    while let Some(next) = pending.pop() {
        view.signal.check_timeout()?;
        if is_changeable(&next) {
            freeze_one(&view, next);
            pending.extend(parts(next));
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
    let mut copies: HashMap<u64, Value> = HashMap::default();
    // A copy is made on the way down and filled on the way up, so a key is whole before it is hashed.
    let mut pending = vec![(value, false)];
    while let Some((original, has_parts)) = pending.pop() {
        view.signal.check_timeout()?;
        let copy_of = |part: Value| copies.get(&part.bits()).copied().unwrap_or(part);
        let copy = copy_of(original);
        if has_parts {
            if let (Some(list), Some(copy)) = (original.list(), copy.list()) {
                list.iter()
                    .try_for_each(|item| copy.push(heap, copy_of(item)))?;
            } else if let (Some(map), Some(copy)) = (original.map(), copy.map()) {
                for Entry { key, value } in map.iter() {
                    view.insert(
                        heap,
                        copy,
                        Entry {
                            key: copy_of(key),
                            value: copy_of(value),
                        },
                        KeyUse::Computed,
                    )?;
                }
            }
            freeze_one(&view, copy);
        } else if copy == original && is_changeable(&original) {
            let blank = match original.list() {
                Some(list) => List::alloc(heap, list.len())?.into(),
                None => Map::alloc(heap, 0)?.into(),
            };
            copies.insert(original.bits(), blank);
            pending.push((original, true));
            pending.extend(parts(original).into_iter().map(|part| (part, false)));
        }
    }
    Ok(copies.get(&value.bits()).copied().unwrap_or(value))
}
