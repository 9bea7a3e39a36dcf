//! The intrinsics on strings, lists and maps that the base set has. On any other type they give null,
//! except for `remove`.

use crate::runtime::error::RunError;
use crate::runtime::heap::Gc;
use crate::vm::mini::rules::Rules;
use crate::vm::mini::rules::{Arguments, changeable, position, type_error};
use crate::vm::mini::value::{Kind, List, Map, Value};

pub(super) fn len(
    rules: &mut Rules<'_, '_>,
    &[container, ..]: &Arguments,
) -> Result<Value, RunError> {
    Ok(match container.kind() {
        Kind::String(string) => string.chars().into(),
        Kind::List(list) => list.len().into(),
        Kind::Map(map) => rules.view().len(map).into(),
        _ => Value::NULL,
    })
}

pub(super) fn has_index(
    rules: &mut Rules<'_, '_>,
    &[container, index, ..]: &Arguments,
) -> Result<Value, RunError> {
    Ok(match container.kind() {
        Kind::String(string) => position(index, string.chars()).is_some().into(),
        Kind::List(list) => position(index, list.len()).is_some().into(),
        Kind::Map(map) => match map.quick_find(index) {
            Some(position) => position.is_some().into(),
            None => rules.view().find(map, index)?.is_some().into(),
        },
        _ => Value::NULL,
    })
}

pub(super) fn indexes(
    rules: &mut Rules<'_, '_>,
    &[container, ..]: &Arguments,
) -> Result<Value, RunError> {
    let (heap, view) = rules.heap_and_view();
    let mut count_to = |len| List::collect(heap, len, (0..len).map(Value::from));
    let list = match container.kind() {
        Kind::String(string) => count_to(string.chars())?,
        Kind::List(list) => count_to(list.len())?,
        Kind::Map(map) => {
            let keys = view.entries(&map).map(|entry| entry.key);
            List::collect(heap, view.len(map), keys)?
        }
        _ => return Ok(Value::NULL),
    };
    Ok(list.into())
}

pub(super) fn pop(
    rules: &mut Rules<'_, '_>,
    &[container, ..]: &Arguments,
) -> Result<Value, RunError> {
    match container.kind() {
        Kind::List(list) => Ok(changeable(list)?.pop().unwrap_or(Value::NULL)),
        Kind::Map(map) => pop_first_key(rules, map),
        _ => Ok(Value::NULL),
    }
}

/// A variable map's named registers come before its own entries.
fn pop_first_key(rules: &mut Rules<'_, '_>, map: Gc<Map>) -> Result<Value, RunError> {
    let variable = rules.view().variables(&map).next();
    if let Some(variable) = variable {
        rules.remove_key(map, variable.key)?;
        return Ok(variable.key);
    }
    Ok(match map.nth(0) {
        Some(first) => rules.view().remove(&rules.store.heap, map, first)?.key,
        None => Value::NULL,
    })
}

pub(super) fn remove(
    rules: &mut Rules<'_, '_>,
    &[container, key, ..]: &Arguments,
) -> Result<Value, RunError> {
    let was_there = match container.kind() {
        Kind::List(list) => match position(key, list.len()) {
            Some(index) => {
                list.remove(index);
                true
            }
            None => false,
        },
        Kind::Map(map) => rules.remove_key(map, key)?,
        _ => {
            return Err(type_error(format!(
                "cannot remove from {}",
                container.type_name()
            )));
        }
    };
    Ok(was_there.into())
}
