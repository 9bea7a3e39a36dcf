//! Values as text for people: results, traces and messages.

use std::fmt::Write;

use super::object::{Class, Key, Object};
use super::string::Str;
use super::value::{Value, View};
use crate::asm::quote_utf16;
use crate::runtime::heap::Gc;
use crate::runtime::js;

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
            Class::ObjectConstructor | Class::ArrayConstructor => show(value),
        },
        _ => show(value),
    }
}

/// A value with all that it holds.
pub(super) fn show(value: Value) -> String {
    let mut printer = Printer::default();
    printer.value(value);
    printer.text
}

#[derive(Default)]
struct Printer {
    text: String,
    /// The objects that are being shown.
    path: Vec<Gc<Object>>,
}

impl Printer {
    fn value(&mut self, value: Value) {
        match value.view() {
            View::Undefined => self.text += "undefined",
            View::Null => self.text += "null",
            View::Bool(truth) => self.text += if truth { "true" } else { "false" },
            View::Number(number) => self.text += &number_text(number),
            View::String(string) => self.text += &quote_utf16(Str::units(string)),
            View::Object(object) => match object.class.function_name() {
                Some(name) => _ = write!(self.text, "[Function: {name}]"),
                None if self.path.contains(&object) => self.text += "[Circular]",
                None if self.path.len() == MAX_DEPTH => self.text += "...",
                None => self.object(object),
            },
        }
    }

    fn object(&mut self, object: Gc<Object>) {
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
                self.text += "...";
                next_index = length;
                break;
            }
            self.key(key, is_array);
            self.value(value);
        }
        self.holes(start, length.saturating_sub(next_index));
        self.text.push(if is_array { ']' } else { '}' });
        self.path.pop();
    }

    fn separate(&mut self, start: usize) {
        if self.text.len() > start {
            self.text += ", ";
        }
    }

    fn holes(&mut self, start: usize, count: u32) {
        if count > 0 {
            self.separate(start);
            let _ = write!(self.text, "<{count} empty>");
        }
    }

    fn key(&mut self, key: Key, is_array: bool) {
        let _ = match key {
            Key::Index(_) if is_array => Ok(()),
            Key::Index(index) => write!(self.text, "{index}: "),
            Key::Name(name) => write!(self.text, "{}: ", name_text(&name)),
        };
    }
}

/// A name, in quotes unless it is a plain identifier.
pub(super) fn name_text(name: &[u16]) -> String {
    let text = String::from_utf16_lossy(name);
    let is_letter = |next: char| next.is_ascii_alphabetic() || next == '_' || next == '$';
    let is_plain = text.starts_with(is_letter)
        && text
            .chars()
            .all(|next| is_letter(next) || next.is_ascii_digit());
    if is_plain {
        text
    } else {
        quote_utf16(name.iter().copied())
    }
}
