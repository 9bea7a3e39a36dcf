//! Intrinsics on strings, lists and maps. On any other type they give null, except for `remove`.

use crate::runtime::error::RunError;
use crate::runtime::heap::Gc;
use crate::vm::mini::exec::{Arguments, Run, position, type_error};
use crate::vm::mini::value::{Kind, List, Map, Value, View};

pub(super) fn len(run: &mut Run<'_, '_>, [container, ..]: Arguments) -> Result<Value, RunError> {
    Ok(match container.kind() {
        Kind::String(string) => string.chars().into(),
        Kind::List(list) => list.len().into(),
        Kind::Map(map) => run.view().len(map).into(),
        _ => Value::NULL,
    })
}

pub(super) fn has_index(
    run: &mut Run<'_, '_>,
    [container, index, ..]: Arguments,
) -> Result<Value, RunError> {
    Ok(match container.kind() {
        Kind::String(string) => position(index, string.chars()).is_some().into(),
        Kind::List(list) => position(index, list.len()).is_some().into(),
        Kind::Map(map) => run.view().find(map, index)?.is_some().into(),
        _ => Value::NULL,
    })
}

pub(super) fn indexes(
    run: &mut Run<'_, '_>,
    [container, ..]: Arguments,
) -> Result<Value, RunError> {
    let heap = &mut run.state.heap;
    let mut count_to = |len| List::collect(heap, len, (0..len).map(Value::from));
    let list = match container.kind() {
        Kind::String(string) => count_to(string.chars())?,
        Kind::List(list) => count_to(list.len())?,
        Kind::Map(map) => {
            let view = View::new(run.code, &run.state.stack, run.cx.signal);
            let keys = view.entries(&map).map(|entry| entry.key);
            List::collect(heap, view.len(map), keys)?
        }
        _ => return Ok(Value::NULL),
    };
    Ok(list.into())
}

pub(super) fn pop(run: &mut Run<'_, '_>, [container, ..]: Arguments) -> Result<Value, RunError> {
    match container.kind() {
        Kind::List(list) => Ok(list.pop().unwrap_or(Value::NULL)),
        Kind::Map(map) => pop_first_key(run, map),
        _ => Ok(Value::NULL),
    }
}

/// A variable map's named registers come before its own entries.
fn pop_first_key(run: &mut Run<'_, '_>, map: Gc<Map>) -> Result<Value, RunError> {
    let variable = run.view().variables(&map).next();
    if let Some(variable) = variable {
        run.remove_key(map, variable.key)?;
        return Ok(variable.key);
    }
    Ok(match map.first() {
        Some(first) => map.remove(first, &run.view()).key,
        None => Value::NULL,
    })
}

pub(super) fn remove(
    run: &mut Run<'_, '_>,
    [container, key, ..]: Arguments,
) -> Result<Value, RunError> {
    let was_there = match container.kind() {
        Kind::List(list) => match position(key, list.len()) {
            Some(index) => {
                list.remove(index);
                true
            }
            None => false,
        },
        Kind::Map(map) => run.remove_key(map, key)?,
        _ => {
            return Err(type_error(format!(
                "cannot remove from {}",
                container.type_name()
            )));
        }
    };
    Ok(was_there.into())
}
