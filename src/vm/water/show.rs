//! Values as text for people: results, traces and messages.

use std::fmt::Write;

use super::object::{Class, Key, Object};
use super::string::Str;
use super::value::{Value, View};
use crate::asm::quote_utf16;
use crate::runtime::error::RunError;
use crate::runtime::heap::Gc;
use crate::runtime::js;
use crate::runtime::signal::Signal;
use crate::runtime::work::PIECE;

/// What lies deeper is shown as `...`.
const MAX_DEPTH: usize = 64;
/// So is what follows this many bytes of a result. Shared objects can make it exponentially long.
const MAX_RESULT_BYTES: usize = 16 << 20;
/// The code units of a string that a message shows.
const MAX_DESCRIBED_UNITS: usize = 40;

/// As `String(number)`, but negative zero shows.
pub(super) fn number_text(number: f64) -> String {
    let is_negative_zero = number == 0.0 && number.is_sign_negative();
    if is_negative_zero {
        "-0".into()
    } else {
        js::Digits::default().of(number).into()
    }
}

/// A value in a few words, whatever its size.
pub(super) fn describe(value: Value) -> String {
    match value.view() {
        View::String(string) if string.len() > MAX_DESCRIBED_UNITS => {
            format!(
                "{}... ({} long)",
                quote_utf16(Str::units(string).take(MAX_DESCRIBED_UNITS)),
                string.len()
            )
        }
        View::Object(object) => match object.class {
            Class::Array => format!("an array of length {}", object.elements.borrow().length()),
            Class::Plain => "an object".into(),
            Class::Global => "the global object".into(),
            Class::ObjectConstructor | Class::ArrayConstructor => show_short(value),
        },
        _ => show_short(value),
    }
}

/// For a value that holds no others, and is short.
fn show_short(value: Value) -> String {
    let mut text = String::new();
    _ = show(value, &mut text, usize::MAX, Signal::quiet());
    text
}

/// Appends a value with all that it holds. It is an error if its strings take that past `limit` bytes.
pub(super) fn show(
    value: Value,
    text: &mut String,
    limit: usize,
    signal: &Signal,
) -> Result<(), RunError> {
    let mut printer = Printer {
        text,
        path: Vec::new(),
        limit: limit.max(2 * MAX_RESULT_BYTES),
        signal,
    };
    printer.value(value)
}

struct Printer<'a> {
    text: &'a mut String,
    /// The objects that are being shown.
    path: Vec<Gc<Object>>,
    limit: usize,
    signal: &'a Signal,
}

impl Printer<'_> {
    fn value(&mut self, value: Value) -> Result<(), RunError> {
        self.signal.spend(1)?;
        match value.view() {
            View::Undefined => *self.text += "undefined",
            View::Null => *self.text += "null",
            View::Bool(truth) => *self.text += if truth { "true" } else { "false" },
            View::Number(number) => *self.text += &number_text(number),
            View::String(string) => self.string(string)?,
            View::Object(object) => match object.class.function_name() {
                Some(name) => _ = write!(self.text, "[Function: {name}]"),
                None if self.path.contains(&object) => *self.text += "[Circular]",
                None if self.path.len() == MAX_DEPTH => *self.text += "...",
                None => self.object(object)?,
            },
        }
        Ok(())
    }

    /// Quotes a piece at a time. No piece ends between the halves of a surrogate pair.
    fn string(&mut self, string: Gc<Str>) -> Result<(), RunError> {
        let mut units = Str::units(string).peekable();
        self.text.push('"');
        while units.peek().is_some() {
            let mut piece: Vec<_> = units.by_ref().take(PIECE).collect();
            piece.extend(units.next_if(|unit| (0xDC00..0xE000).contains(unit)));
            self.signal.spend(piece.len())?;
            let quoted = quote_utf16(piece);
            *self.text += &quoted[1..quoted.len() - 1];
            if self.text.len() > self.limit {
                return Err(RunError::out_of_memory());
            }
        }
        self.text.push('"');
        Ok(())
    }

    fn object(&mut self, object: Gc<Object>) -> Result<(), RunError> {
        let is_array = object.class == Class::Array;
        let length = if is_array {
            object.elements.borrow().length()
        } else {
            0
        };
        self.path.push(object);
        self.text.push(if is_array { '[' } else { '{' });
        let (start, mut next_index) = (self.text.len(), 0);
        for (key, value) in object.entries() {
            let index = if let Key::Index(index) = key {
                index.min(length)
            } else {
                length
            };
            self.holes(start, index.saturating_sub(next_index));
            next_index = index.saturating_add(1);
            self.separate(start);
            if self.text.len() > MAX_RESULT_BYTES {
                *self.text += "...";
                next_index = length;
                break;
            }
            self.key(key, is_array)?;
            self.value(value)?;
        }
        self.holes(start, length.saturating_sub(next_index));
        self.text.push(if is_array { ']' } else { '}' });
        self.path.pop();
        Ok(())
    }

    fn separate(&mut self, start: usize) {
        if self.text.len() > start {
            *self.text += ", ";
        }
    }

    fn holes(&mut self, start: usize, count: u32) {
        if count > 0 {
            self.separate(start);
            let _ = write!(self.text, "<{count} empty>");
        }
    }

    fn key(&mut self, key: Key, is_array: bool) -> Result<(), RunError> {
        match key {
            Key::Index(_) if is_array => return Ok(()),
            Key::Index(index) => _ = write!(self.text, "{index}"),
            Key::Name(name) if is_plain(&name) => *self.text += &name_text(&name),
            Key::Name(name) => self.string(name.string())?,
        }
        *self.text += ": ";
        Ok(())
    }
}

fn is_plain(name: &[u16]) -> bool {
    let is_word = |&unit: &u16| {
        u8::try_from(unit).is_ok_and(|it| it.is_ascii_alphanumeric() || b"_$".contains(&it))
    };
    let starts_with_digit = |&unit: &u16| u8::try_from(unit).is_ok_and(|it| it.is_ascii_digit());
    name.first().is_some_and(|first| !starts_with_digit(first)) && name.iter().all(is_word)
}

/// A name, in quotes unless it is a plain identifier.
pub(super) fn name_text(name: &[u16]) -> String {
    if is_plain(name) {
        String::from_utf16_lossy(name)
    } else {
        quote_utf16(name.iter().copied())
    }
}
