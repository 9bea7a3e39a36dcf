//! Intrinsics on strings. Positions count characters. Where a string is wanted, any other value stands
//! for its text, and null for the empty string.

use memchr::memmem;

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
    change_case(rules, text, char::to_uppercase)
}

pub(super) fn lower(rules: &mut Rules<'_, '_>, &[text, ..]: &Arguments) -> Result<Value, RunError> {
    change_case(rules, text, char::to_lowercase)
}

/// A letter whose other case is several letters, such as `ß`, stays, so that positions do not shift.
fn change_case<I: ExactSizeIterator<Item = char>>(
    rules: &mut Rules<'_, '_>,
    value: Value,
    cased: impl Fn(char) -> I,
) -> Result<Value, RunError> {
    let Some(string) = value.string() else {
        return Ok(value);
    };
    rules.build_string(|printer| {
        string.text().chars().try_for_each(|character| {
            let mut other = cased(character);
            let changed = if other.len() == 1 { other.next() } else { None };
            printer.push(changed.unwrap_or(character).encode_utf8(&mut [0; 4]))
        })
    })
}

pub(super) fn join(
    rules: &mut Rules<'_, '_>,
    &[items, delimiter, ..]: &Arguments,
) -> Result<Value, RunError> {
    let Some(list) = items.list() else {
        return Ok(items);
    };
    let delimiter = rules.as_string(delimiter)?;
    rules.build_string(|printer| {
        for (at, item) in list.iter().enumerate() {
            printer.push(if at == 0 { "" } else { delimiter.text() })?;
            if item != Value::NULL {
                printer.plain(item)?;
            }
        }
        Ok(())
    })
}

/// The empty string has no parts, and an empty delimiter gives the characters.
pub(super) fn split(
    rules: &mut Rules<'_, '_>,
    &[text, delimiter, max_count, _]: &Arguments,
) -> Result<Value, RunError> {
    let (text, delimiter) = (rules.as_string(text)?, rules.as_string(delimiter)?);
    let (heap, finder) = (
        &mut rules.store.heap,
        memmem::Finder::new(delimiter.bytes()),
    );
    let parts = List::alloc(heap, 0)?;
    let mut rest = Some(text.text()).filter(|text| !text.is_empty());
    while let Some(text) = rest {
        rules.cx.signal.check_timeout()?;
        let end = match delimiter.chars() {
            _ if parts.len() as i64 + 1 == whole(max_count) => None,
            0 => text.char_indices().nth(1).map(|(end, _)| end),
            _ => finder.find(text.as_bytes()),
        };
        let part = Str::alloc(heap, &text[..end.unwrap_or(text.len())])?;
        parts.push(heap, part.into())?;
        rest = end.map(|end| &text[end + delimiter.bytes().len()..]);
    }
    Ok(parts.into())
}

/// `values` of a string.
pub(super) fn characters(rules: &mut Rules<'_, '_>, string: Gc<Str>) -> Result<Value, RunError> {
    let heap = &mut rules.store.heap;
    let list = List::alloc(heap, string.chars())?;
    list.reserve(heap, string.chars())?;
    for character in string.text().chars() {
        rules.cx.signal.check_timeout()?;
        list.push_within_capacity(Str::alloc(heap, &*character.encode_utf8(&mut [0; 4]))?.into());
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
    let rest = &string.text()[string.offset_of(start)..];
    let offset = match wanted.bytes() {
        &[byte] => memchr::memchr(byte, rest.as_bytes()),
        bytes => memmem::find(rest.as_bytes(), bytes),
    };
    let is_ascii = string.chars() == string.bytes().len();
    let passed = offset.map(|offset| {
        if is_ascii {
            offset
        } else {
            rest[..offset].chars().count()
        }
    });
    Ok(passed.map_or(Value::NULL, |passed| (start + passed).into()))
}

/// `insert` in a string, before the character at `index`.
pub(super) fn insert(
    rules: &mut Rules<'_, '_>,
    string: Gc<Str>,
    index: usize,
    addition: Value,
) -> Result<Value, RunError> {
    let addition = rules.as_string(addition)?;
    let (before, after) = string.text().split_at(string.offset_of(index));
    rules.build_string(|printer| {
        [before, addition.text(), after]
            .into_iter()
            .try_for_each(|part| printer.push(part))
    })
}

/// `remove` from a string: its first occurrence of `unwanted`.
pub(super) fn remove(
    rules: &mut Rules<'_, '_>,
    string: Gc<Str>,
    unwanted: Value,
) -> Result<Value, RunError> {
    let (text, unwanted) = (string.text(), rules.as_string(unwanted)?);
    match memmem::find(string.bytes(), unwanted.bytes()) {
        Some(at) => rules.concat(
            text[..at].into(),
            text[at + unwanted.bytes().len()..].into(),
        ),
        None => Ok(string.into()),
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
    let Some(first) = memmem::find(string.bytes(), old.bytes()) else {
        return Ok(string.into());
    };
    rules.build_string(|printer| {
        let mut copied = 0;
        for at in memmem::find_iter(&string.bytes()[first..], old.bytes()).take(limit) {
            printer.push(&text[copied..first + at])?;
            printer.push(new.text())?;
            copied = first + at + old.bytes().len();
        }
        printer.push(&text[copied..])
    })
}
