//! Intrinsics on strings. Positions count characters. Where a string is wanted, any other value stands
//! for its text, and null for the empty string.

use super::finding::{Finder, find_once};
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::Gc;
use crate::vm::mini::rules::{Arguments, Rules, whole};
use crate::vm::mini::value::{List, Str, Value};

/// `char`. A number that is no character gives U+FFFD.
pub(super) fn character(
    rules: &mut Rules<'_, '_>,
    &[code, ..]: &Arguments,
) -> Result<Value, RunError> {
    let character = u32::try_from(whole(code)).ok().and_then(char::from_u32);
    let character = character.unwrap_or(char::REPLACEMENT_CHARACTER);
    Ok(Str::alloc(&mut rules.store.heap, &*character.encode_utf8(&mut [0; 4]))?.into())
}

pub(super) fn code(rules: &mut Rules<'_, '_>, &[text, ..]: &Arguments) -> Result<Value, RunError> {
    let first = rules.as_string(text)?.text().chars().next();
    Ok(f64::from(first.map_or(0, u32::from)).into())
}

pub(super) fn upper(rules: &mut Rules<'_, '_>, &[text, ..]: &Arguments) -> Result<Value, RunError> {
    change_case(rules, text, str::make_ascii_uppercase, char::to_uppercase)
}

pub(super) fn lower(rules: &mut Rules<'_, '_>, &[text, ..]: &Arguments) -> Result<Value, RunError> {
    change_case(rules, text, str::make_ascii_lowercase, char::to_lowercase)
}

/// A letter whose other case is several letters, such as `ß`, stays, so that positions do not shift.
fn change_case<I: ExactSizeIterator<Item = char>>(
    rules: &mut Rules<'_, '_>,
    value: Value,
    change_ascii: impl Fn(&mut str),
    cased: impl Fn(char) -> I,
) -> Result<Value, RunError> {
    let Some(string) = value.string() else {
        return Ok(value);
    };
    let changed = rules.build_string(|printer| {
        for piece in printer.view.signal.text_pieces(string.text()) {
            let (piece, start) = (piece?, printer.out.len());
            if piece.is_ascii() {
                printer.push(piece)?;
                change_ascii(&mut printer.out[start..]);
                continue;
            }
            for character in piece.chars() {
                let mut other = cased(character);
                let changed = if other.len() == 1 { other.next() } else { None };
                printer.push(changed.unwrap_or(character).encode_utf8(&mut [0; 4]))?;
            }
        }
        Ok(())
    })?;
    Ok(changed.into())
}

pub(super) fn join(
    rules: &mut Rules<'_, '_>,
    &[items, delimiter, ..]: &Arguments,
) -> Result<Value, RunError> {
    let Some(list) = items.list() else {
        return Ok(items);
    };
    let delimiter = rules.as_string(delimiter)?;
    let strings = list.iter().map(Value::string);
    if let Some(joined) = Str::join_short(&mut rules.store.heap, strings, delimiter) {
        return Ok(joined?.into());
    }
    let joined = rules.build_string(|printer| {
        for (at, item) in list.iter().enumerate() {
            printer.push(if at == 0 { "" } else { delimiter.text() })?;
            if item != Value::NULL {
                printer.plain(item)?;
            }
        }
        Ok(())
    })?;
    Ok(joined.into())
}

/// The empty string has no parts, and an empty delimiter gives the characters.
pub(super) fn split(
    rules: &mut Rules<'_, '_>,
    &[text, delimiter, max_count, _]: &Arguments,
) -> Result<Value, RunError> {
    let (text, delimiter) = (rules.as_string(text)?, rules.as_string(delimiter)?);
    let (heap, finder) = (
        &mut rules.store.heap,
        Finder::new(delimiter.bytes(), rules.cx.signal),
    );
    let (parts, len) = (List::alloc(heap, 0)?, text.bytes().len());
    let mut next = (len > 0).then_some(0);
    while let Some(start) = next {
        rules.cx.signal.spend(1)?;
        let end = match delimiter.chars() {
            _ if parts.len() as i64 + 1 == whole(max_count) => None,
            0 => Some(text.text().ceil_char_boundary(start + 1)).filter(|&end| end < len),
            _ => finder.find(text.bytes(), start)?,
        };
        let part = Str::alloc(heap, text.between(start..end.unwrap_or(len)))?;
        parts.push(heap, part.into())?;
        next = end.map(|end| end + delimiter.bytes().len());
    }
    Ok(parts.into())
}

/// `values` of a string.
pub(super) fn characters(rules: &mut Rules<'_, '_>, string: Gc<Str>) -> Result<Value, RunError> {
    let heap = &mut rules.store.heap;
    let list = List::with_room(heap, string.chars())?;
    for character in string.text().chars() {
        rules.cx.signal.spend(1)?;
        let character = Str::alloc(heap, &*character.encode_utf8(&mut [0; 4]))?;
        list.push_within_capacity(heap, character.into());
    }
    Ok(list.into())
}

/// `indexOf` in a string, from the character at `start` on.
pub(super) fn find(
    rules: &mut Rules<'_, '_>,
    string: Gc<Str>,
    wanted: Value,
    start: usize,
) -> Result<Value, RunError> {
    let wanted = rules.as_string(wanted)?;
    let from = string.offset_of(start);
    let found = find_once(string.bytes(), wanted.bytes(), from, rules.cx.signal)?;
    Ok(found.map_or(Value::NULL, |offset| {
        (start + string.between(from..offset).chars()).into()
    }))
}

/// `insert` in a string, before the character at `index`.
pub(super) fn insert(
    rules: &mut Rules<'_, '_>,
    string: Gc<Str>,
    index: usize,
    addition: Value,
) -> Result<Value, RunError> {
    let addition = rules.as_string(addition)?;
    // At either end it is a join, which need not copy the string.
    if index == 0 {
        return rules.concat(addition.piece(), string.piece());
    }
    if index == string.chars() {
        return rules.concat(string.piece(), addition.piece());
    }
    let (before, after) = string.text().split_at(string.offset_of(index));
    let joined = rules.build_string(|printer| {
        [before, addition.text(), after]
            .into_iter()
            .try_for_each(|part| printer.push(part))
    })?;
    Ok(joined.into())
}

/// `remove` from a string: its first occurrence of `unwanted`.
pub(super) fn remove(
    rules: &mut Rules<'_, '_>,
    string: Gc<Str>,
    unwanted: Value,
) -> Result<Value, RunError> {
    let unwanted = rules.as_string(unwanted)?;
    let Some(start) = find_once(string.bytes(), unwanted.bytes(), 0, rules.cx.signal)? else {
        return Ok(string.into());
    };
    let after = string.between(start + unwanted.bytes().len()..string.bytes().len());
    match start {
        0 => Ok(Str::alloc(&mut rules.store.heap, after)?.into()),
        _ => rules.concat(string.between(0..start), after),
    }
}

/// `replace` in a string, `limit` times at most.
pub(super) fn replace(
    rules: &mut Rules<'_, '_>,
    string: Gc<Str>,
    old: Value,
    new: Value,
    limit: usize,
) -> Result<Value, RunError> {
    let (text, old, new) = (string.text(), rules.as_string(old)?, rules.as_string(new)?);
    if old.chars() == 0 {
        return Err(RunError::new(
            ErrorKind::Range,
            "`replace` cannot look for the empty string",
        ));
    }
    let Some(first) = find_once(string.bytes(), old.bytes(), 0, rules.cx.signal)? else {
        return Ok(string.into());
    };
    let finder = Finder::new(old.bytes(), rules.cx.signal);
    let replaced = rules.build_string(|printer| {
        let mut copied = 0;
        for _ in 0..limit {
            let Some(at) = finder.find(text.as_bytes(), first.max(copied))? else {
                break;
            };
            printer.push(&text[copied..at])?;
            printer.push(new.text())?;
            copied = at + old.bytes().len();
        }
        printer.push(&text[copied..])
    })?;
    Ok(replaced.into())
}
