//! `sort`: stable, and safe with an order that contradicts itself, as that of mixed types does.
//!
//! Null comes last. Numbers compare with numbers. If either value is a string, the two compare as text,
//! by code point. Any other pair stays in its order.

use crate::runtime::error::RunError;
use crate::runtime::signal::Signal;
use crate::runtime::work::PIECE;
use crate::vm::mini::rules::{Arguments, Rules, changeable, position, whole};
use crate::vm::mini::value::{Kind, Str, Value, View};

/// How many parents are searched for the key to sort by.
const MAX_PARENTS: usize = 256;

/// How many strings are sorted between two looks at the clock.
const STRING_RUN: usize = 1024;

#[derive(Clone, Copy)]
struct Keyed {
    key: Value,
    item: Value,
}

pub(super) fn sort(
    rules: &mut Rules<'_, '_>,
    &[container, by_key, ascending, _]: &Arguments,
) -> Result<Value, RunError> {
    let Some(list) = container.list() else {
        return Ok(container);
    };
    let (view, len) = (rules.view(), changeable(list)?.len());
    let _claim = rules.store.heap.claim(2 * len * size_of::<Keyed>())?;
    let (mut items, mut are_numbers, mut are_short_strings) = (Vec::with_capacity(len), true, true);
    for item in list.iter() {
        let key = key_of(&view, item, by_key)?;
        are_numbers &= !key.as_double().is_nan();
        are_short_strings &= key
            .string()
            .is_some_and(|it| it.bytes().len() <= Str::MAX_SHORT);
        items.push(Keyed { key, item });
    }
    let is_ascending = view.is_true(ascending);
    let in_order = |a: &Keyed, b: &Keyed| {
        if is_ascending {
            (a.key, b.key)
        } else {
            (b.key, a.key)
        }
    };

    let sorted = if are_numbers {
        for run in items.chunks_mut(PIECE) {
            view.signal.spend(run.len())?;
            run.sort_by(|a, b| {
                let (a, b) = in_order(a, b);
                a.as_double()
                    .partial_cmp(&b.as_double())
                    .expect("neither is NaN")
            });
        }
        merge_runs(items, PIECE, view.signal, |a, b| {
            let (a, b) = in_order(a, b);
            Ok(a.as_double() < b.as_double())
        })?
    } else {
        // These have a true order, which the library's sort needs.
        let width = if are_short_strings { STRING_RUN } else { 1 };
        for run in items.chunks_mut(width).filter(|_| are_short_strings) {
            view.signal.spend(run.len())?;
            run.sort_by(|a, b| {
                let (a, b) = in_order(a, b);
                let (a, b) = a.string().zip(b.string()).expect("both are strings");
                a.bytes().cmp(b.bytes())
            });
        }
        let limit = rules.store.heap.room();
        merge_runs(items, width, view.signal, |a, b| {
            let (a, b) = in_order(a, b);
            is_less(view, a, b, limit)
        })?
    };
    for (index, keyed) in sorted.iter().enumerate() {
        list.set_item(&rules.store.heap, index, keyed.item);
    }
    Ok(container)
}

/// What an item is sorted by. A map's key may be inherited, and one that is missing counts as null.
fn key_of(view: &View<'_>, item: Value, by_key: Value) -> Result<Value, RunError> {
    view.signal.spend(1)?;
    match item.kind() {
        _ if by_key == Value::NULL => Ok(item),
        Kind::Map(map) => {
            for map in std::iter::successors(Some(map), |map| map.parent()?.map()).take(MAX_PARENTS)
            {
                if let Some(key) = view.get(map, by_key)? {
                    return Ok(key);
                }
            }
            Ok(Value::NULL)
        }
        Kind::List(list) => {
            let index = position((whole(by_key) as f64).into(), list.len());
            Ok(index.map_or(Value::NULL, |index| list.item(index)))
        }
        _ => Ok(item),
    }
}

/// `limit` bounds the text of a value that is compared with a string.
#[inline]
fn is_less(view: View<'_>, a: Value, b: Value, limit: usize) -> Result<bool, RunError> {
    Ok(match (a.kind(), b.kind()) {
        (Kind::String(a), Kind::String(b)) => view.signal.compare(a.bytes(), b.bytes())?.is_lt(),
        (Kind::Number(a), Kind::Number(b)) => a < b,
        (Kind::Null, _) => false,
        (_, Kind::Null) => true,
        (Kind::String(a), _) => a.text() < view.text(b, limit)?.as_str(),
        (_, Kind::String(b)) => view.text(a, limit)?.as_str() < b.text(),
        _ => false,
    })
}

/// Merge sort, from sorted runs of `width` items.
fn merge_runs(
    mut items: Vec<Keyed>,
    mut width: usize,
    signal: &Signal,
    is_less: impl Fn(&Keyed, &Keyed) -> Result<bool, RunError>,
) -> Result<Vec<Keyed>, RunError> {
    let mut merged = Vec::new();
    while width < items.len() {
        merged.clear();
        merged.reserve_exact(items.len());
        for pair in items.chunks(2 * width) {
            let (mut left, mut right) = pair.split_at(width.min(pair.len()));
            while let ([a, more_left @ ..], [b, more_right @ ..]) = (left, right) {
                signal.spend(1)?;
                if is_less(b, a)? {
                    merged.push(*b);
                    right = more_right;
                } else {
                    merged.push(*a);
                    left = more_left;
                }
            }
            let rest = if left.is_empty() { right } else { left };
            for piece in signal.pieces(0..rest.len()) {
                merged.extend_from_slice(&rest[piece?]);
            }
        }
        std::mem::swap(&mut items, &mut merged);
        width *= 2;
    }
    Ok(items)
}
