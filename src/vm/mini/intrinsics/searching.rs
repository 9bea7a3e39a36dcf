//! Intrinsics that go through all of a string, list or map without changing it, and `range`.

use super::strings;
use crate::runtime::error::{ErrorKind, RunError};
use crate::vm::mini::rules::{Arguments, NumberRange, Rules, number, whole};
use crate::vm::mini::value::{Kind, List, Value};

/// The first position to look at, given the one to look `after`. It may be out of range.
fn start_after(after: Value, len: usize) -> i64 {
    let after = if after == Value::NULL {
        -1
    } else {
        whole(after)
    };
    let after = if after < -1 {
        after + len as i64
    } else {
        after
    };
    after.saturating_add(1)
}

pub(super) fn index_of(
    rules: &mut Rules<'_, '_>,
    &[container, wanted, after, _]: &Arguments,
) -> Result<Value, RunError> {
    let view = rules.view();
    match container.kind() {
        Kind::List(list) => {
            let start = usize::try_from(start_after(after, list.len())).unwrap_or(list.len());
            for index in start..list.len() {
                view.signal.spend(1)?;
                let item = list.item(index);
                if item
                    .quickly_equal(wanted)
                    .map_or_else(|| view.equal(item, wanted), Ok)?
                {
                    return Ok(index.into());
                }
            }
        }
        Kind::String(string) => {
            // As in MiniScript 1.6, a start before the beginning searches all of a string, but none of
            // a list.
            let start = start_after(after, string.chars()).max(0) as usize;
            if start <= string.chars() {
                return strings::find(rules, string, wanted, start);
            }
        }
        Kind::Map(map) => {
            let start = match after {
                // This skips the gaps that earlier removals have left.
                Value::NULL => map.nth(0).unwrap_or(0),
                _ => match map.find(after, &view)? {
                    Some(position) => position + 1,
                    None => return Ok(Value::NULL),
                },
            };
            for (_, entry) in map.positions_from(start) {
                view.signal.spend(1)?;
                if view.equal(entry.value, wanted)? {
                    return Ok(entry.key);
                }
            }
        }
        _ => {}
    }
    Ok(Value::NULL)
}

/// A list is added up from its end, as in MiniScript 1.6, since the order decides the rounding.
pub(super) fn sum(
    rules: &mut Rules<'_, '_>,
    &[container, ..]: &Arguments,
) -> Result<Value, RunError> {
    let (signal, mut total) = (rules.cx.signal, 0.0);
    match container.kind() {
        Kind::List(list) => {
            for piece in signal.pieces(0..list.len()).rev() {
                for index in piece?.rev() {
                    total += number(list.item(index));
                }
            }
        }
        Kind::Map(map) => {
            for entry in map.iter() {
                signal.spend(1)?;
                total += number(entry.value);
            }
        }
        _ => {}
    }
    Ok(Value::foreign(total))
}

pub(super) fn values(
    rules: &mut Rules<'_, '_>,
    &[container, ..]: &Arguments,
) -> Result<Value, RunError> {
    match container.kind() {
        Kind::Map(map) => Ok(List::collect(
            &mut rules.store.heap,
            map.len(),
            map.iter().map(|entry| entry.value),
        )?
        .into()),
        Kind::String(string) => strings::characters(rules, string),
        _ => Ok(container),
    }
}

pub(super) fn slice(
    rules: &mut Rules<'_, '_>,
    &[sequence, from, to, _]: &Arguments,
) -> Result<Value, RunError> {
    rules.slice(sequence, from, to)
}

pub(super) fn range(
    rules: &mut Rules<'_, '_>,
    &[from, to, step, _]: &Arguments,
) -> Result<Value, RunError> {
    let Some(mut range) = NumberRange::new(from, to, step) else {
        let message = format!(
            "the step of a `range` cannot be {}",
            rules.view().mention(step)
        );
        return Err(RunError::new(ErrorKind::Range, message));
    };
    // Rounding may add a number or lose one, so this only claims the memory before the work begins.
    let estimate = (((range.last - range.next) / range.step).floor() + 1.0) as usize;
    let heap = &mut rules.store.heap;
    let list = List::with_room(heap, estimate)?;
    while range.has_next() {
        rules.cx.signal.spend(1)?;
        list.push(heap, range.next.into())?;
        range.next += range.step;
    }
    Ok(list.into())
}
