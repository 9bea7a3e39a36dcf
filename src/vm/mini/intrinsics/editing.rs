//! Intrinsics that change a list or a map. Given a string, they make a new one.

use super::{containers, strings};
use crate::runtime::error::{ErrorKind, RunError};
use crate::vm::mini::exec::script::Run;
use crate::vm::mini::rules::{Arguments, Rules, changeable, number, position, type_error, whole};
use crate::vm::mini::value::{Entry, KeyUse, Kind, Value};

fn wrong_receiver(intrinsic: &str, types: &str, receiver: Value) -> RunError {
    type_error(format!(
        "`{intrinsic}` works on {types}, not on {}",
        receiver.type_name()
    ))
}

pub(super) fn push(
    rules: &mut Rules<'_, '_>,
    &[container, item, ..]: &Arguments,
) -> Result<Value, RunError> {
    match container.kind() {
        Kind::List(_) => rules.push(container, item)?,
        Kind::Map(map) => rules.view().insert(
            &rules.store.heap,
            map,
            Entry {
                key: item,
                value: true.into(),
            },
            KeyUse::Computed,
        )?,
        _ => return Ok(Value::NULL),
    }
    Ok(container)
}

/// A map loses its oldest key, as with `pop`.
pub(super) fn pull(rules: &mut Rules<'_, '_>, arguments: &Arguments) -> Result<Value, RunError> {
    let Some(list) = arguments[0].list() else {
        return containers::pop(rules, arguments);
    };
    let first = changeable(list)?.get(0);
    if first.is_some() {
        list.remove(0);
    }
    Ok(first.unwrap_or(Value::NULL))
}

/// A negative index counts from after the end, so -1 appends.
pub(super) fn insert(
    rules: &mut Rules<'_, '_>,
    &[container, index, item, _]: &Arguments,
) -> Result<Value, RunError> {
    let place = |len: usize| {
        position(index, len + 1).ok_or_else(|| match index.number() {
            Some(_) => {
                let (index, what) = (rules.view().mention(index), container.type_name());
                RunError::new(
                    ErrorKind::Index,
                    format!("cannot insert at index {index} into {what} of length {len}"),
                )
            }
            None => type_error(format!(
                "`insert` needs a number as its index, not {}",
                index.type_name()
            )),
        })
    };
    match container.kind() {
        Kind::List(list) => {
            changeable(list)?.insert(&rules.store.heap, place(list.len())?, item)?;
            Ok(container)
        }
        Kind::String(string) => {
            let index = place(string.chars())?;
            strings::insert(rules, string, index, item)
        }
        _ => Err(wrong_receiver("insert", "a list or a string", container)),
    }
}

/// The script set's `remove`. The base set's gives 1 or 0 for a list too, and takes no string.
pub(super) fn remove(
    rules: &mut Rules<'_, '_>,
    &[container, key, ..]: &Arguments,
) -> Result<Value, RunError> {
    match container.kind() {
        Kind::Map(map) => Ok(rules.remove_key(map, key)?.into()),
        Kind::List(_) | Kind::String(_) if key == Value::NULL => Err(type_error(format!(
            "cannot remove null from {}",
            container.type_name()
        ))),
        Kind::List(list) => {
            // As in MiniScript 1.6, an index that is no number counts as 0.
            let index = Value::from(number(key));
            let index = position(index, list.len())
                .ok_or_else(|| rules.view().bad_index(container, index, list.len()))?;
            changeable(list)?.remove(index);
            Ok(Value::NULL)
        }
        Kind::String(string) => strings::remove(rules, string, key),
        _ => Err(wrong_receiver(
            "remove",
            "a list, a map or a string",
            container,
        )),
    }
}

pub(super) fn replace(
    rules: &mut Rules<'_, '_>,
    &[container, old, new, max_count]: &Arguments,
) -> Result<Value, RunError> {
    let limit = if max_count == Value::NULL {
        usize::MAX
    } else {
        whole(max_count).max(0) as usize
    };
    if limit == 0 && container != Value::NULL {
        return Ok(container);
    }
    if let Some(string) = container.string() {
        return strings::replace(rules, string, old, new, limit);
    }
    match container.kind() {
        Kind::List(list) => {
            changeable(list)?;
            let items = list.iter().enumerate();
            for index in matches(rules, items, list.len(), old, limit)? {
                rules.cx.signal.check_timeout()?;
                list.set_item(&rules.store.heap, index, new);
            }
        }
        Kind::Map(map) => {
            let values = map
                .positions()
                .map(|(position, entry)| (position, entry.value));
            for position in matches(rules, values, map.len(), old, limit)? {
                rules.cx.signal.check_timeout()?;
                rules
                    .view()
                    .overwrite(&rules.store.heap, map, position, new)?;
            }
        }
        _ => {
            return Err(wrong_receiver(
                "replace",
                "a list, a map or a string",
                container,
            ));
        }
    }
    Ok(container)
}

/// The places of the first `limit` of `count` values that equal `wanted`. They are all found before any is replaced,
/// because a comparison can fail. Each place takes one bit.
fn matches(
    rules: &Rules<'_, '_>,
    values: impl Iterator<Item = (usize, Value)>,
    count: usize,
    wanted: Value,
    mut limit: usize,
) -> Result<impl Iterator<Item = usize>, RunError> {
    let (view, mut words) = (rules.view(), Vec::<u64>::with_capacity(count.div_ceil(64)));
    for (place, value) in values {
        view.signal.spend(1)?;
        if view.equal(value, wanted)? {
            words.resize(place / 64 + 1, 0);
            words[place / 64] |= 1 << (place % 64);
            limit -= 1;
            if limit == 0 {
                break;
            }
        }
    }
    let places = words.into_iter().enumerate().flat_map(|(at, word)| {
        (0..64)
            .filter(move |bit| word >> bit & 1 != 0)
            .map(move |bit| 64 * at + bit)
    });
    Ok(places)
}

/// A map keeps its keys in their order, and its values change places.
pub(super) fn shuffle(
    run: &mut Run<'_, '_>,
    &[container, ..]: &Arguments,
) -> Result<Value, RunError> {
    let mut random = run.state.random.clone();
    let (view, heap) = (run.view(), &run.state.store.heap);
    // What is half shuffled cannot start again.
    let _deferred = run.cx.signal.defer_interrupts();
    match container.kind() {
        Kind::List(list) => {
            for last in (1..changeable(list)?.len()).rev() {
                view.signal.spend(1)?;
                let other = random.u64(..=last as u64) as usize;
                let (a, b) = (list.item(last), list.item(other));
                list.set_item(heap, last, b);
                list.set_item(heap, other, a);
            }
        }
        Kind::Map(map) => {
            let _claim = heap.claim(map.len() * size_of::<usize>())?;
            let mut positions = Vec::with_capacity(map.len());
            for (position, _) in map.positions() {
                view.signal.spend(1)?;
                positions.push(position);
            }
            for last in (1..positions.len()).rev() {
                view.signal.spend(1)?;
                let (last, other) = (
                    positions[last],
                    positions[random.u64(..=last as u64) as usize],
                );
                let (a, b) = (map.entry(last).value, map.entry(other).value);
                view.overwrite(heap, map, last, b)?;
                view.overwrite(heap, map, other, a)?;
            }
        }
        _ => {}
    }
    run.state.random = random;
    Ok(Value::NULL)
}
