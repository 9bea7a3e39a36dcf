//! ECMAScript's conversions. They allocate, but change nothing that a script can see.

use std::collections::HashSet;

use super::object::{Class, Key, Object};
use super::string::{Flat, Str, check_length};
use super::value::{Value, View};
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::{Gc, Heap};
use crate::runtime::js;
use crate::runtime::signal::Signal;

/// The most elements that one join visits. Shared arrays can make that far more than its text's length.
const MAX_JOINED: usize = 1 << 30;

/// What working on values needs: a heap for the results, and the signal that ends long work.
pub(super) struct Env<'a> {
    pub heap: &'a mut Heap,
    pub signal: &'a Signal,
}

impl Env<'_> {
    #[inline]
    pub fn flat(&self, string: Gc<Str>) -> Result<Flat, RunError> {
        Flat::new(string, self.heap, self.signal)
    }

    /// ToPrimitive. No object has a `valueOf` of its own making, so the hint does not matter.
    #[inline]
    pub fn primitive(&mut self, value: Value) -> Result<Value, RunError> {
        if value.as_object().is_some() {
            self.string(value).map(Value::from)
        } else {
            Ok(value)
        }
    }

    /// ToNumber.
    pub fn number(&mut self, value: Value) -> Result<f64, RunError> {
        Ok(match value.view() {
            View::Undefined => f64::NAN,
            View::Null => 0.0,
            View::Bool(truth) => f64::from(truth),
            View::Number(number) => number,
            View::String(_) | View::Object(_) => {
                let string = self.string(value)?;
                self.text_to_number(self.flat(string)?)?
            }
        })
    }

    fn text_to_number(&self, units: Flat) -> Result<f64, RunError> {
        let _claim = self.heap.claim(units.len())?;
        let mut text = String::with_capacity(units.len());
        for piece in self.signal.pieces(0..units.len()) {
            for &unit in &units[piece?] {
                text.push(match char::from_u32(unit.into()) {
                    Some(character) if character.is_ascii() => character,
                    Some(character) if js::is_space(character) => ' ',
                    _ => return Ok(f64::NAN),
                });
            }
        }
        js::long_text_to_number(&text, self.signal)
    }

    /// ToString.
    pub fn string(&mut self, value: Value) -> Result<Gc<Str>, RunError> {
        match text_of(value, &mut js::Digits::default())? {
            Text::Short(text) => Str::from_text(self.heap, text),
            Text::String(string) => Ok(string),
            Text::Joined(array) => self.join(array),
        }
    }

    /// ToPropertyKey.
    #[inline(always)]
    pub fn key(&mut self, value: Value) -> Result<Key, RunError> {
        let string = match (value.as_string(), value.as_index()) {
            (Some(string), _) => string,
            (None, Some(index)) => return Ok(Key::Index(index)),
            (None, None) => self.string(value)?,
        };
        Ok(self.flat(string)?.into())
    }

    fn join(&mut self, array: Gc<Object>) -> Result<Gc<Str>, RunError> {
        let mut units = Vec::new();
        let joined = self.join_into(array, &mut units);
        self.heap.release(units.capacity() * size_of::<u16>());
        joined.and_then(|()| Str::new(self.heap, units))
    }

    /// `Array.prototype.join`, to any depth. As in every engine, an array is empty text inside itself.
    fn join_into(&self, array: Gc<Object>, units: &mut Vec<u16>) -> Result<(), RunError> {
        // The arrays being joined, each with the index to go on from.
        let mut path = vec![(array, 0)];
        let mut on_path = HashSet::<_, foldhash::fast::RandomState>::from_iter([array.address()]);
        let mut digits = js::Digits::default();
        for _ in 0..MAX_JOINED {
            self.signal.spend(1)?;
            let Some((array, from)) = path.pop() else {
                return Ok(());
            };
            let elements = array.elements.borrow();
            let next = elements.iter_from(from).next();
            let last = next.map_or(elements.length().saturating_sub(1), |(index, _)| index);
            let commas = (last - from.saturating_sub(1)) as usize;
            self.make_room(units, commas)?;
            for piece in self.signal.pieces(0..commas) {
                units.resize(units.len() + piece?.len(), b','.into());
            }
            let Some((index, element)) = next else {
                on_path.remove(&array.address());
                continue;
            };
            path.push((array, index + 1));
            match text_of(element, &mut digits)? {
                Text::Short(_) if element.is_nothing() => {}
                Text::Short(text) => self
                    .make_room(units, text.len())
                    .map(|()| units.extend(text.encode_utf16()))?,
                Text::String(string) => {
                    self.make_room(units, string.len())?;
                    Str::append_to(string, units, self.signal)?;
                }
                Text::Joined(inner) => {
                    path.extend(on_path.insert(inner.address()).then_some((inner, 0)))
                }
            }
        }
        Err(RunError::new(
            ErrorKind::Range,
            "the array has too many elements to be joined",
        ))
    }

    fn make_room(&self, units: &mut Vec<u16>, more: usize) -> Result<(), RunError> {
        check_length(units.len().saturating_add(more))?;
        Ok(self.heap.reserve(units, more)?)
    }
}

/// What a value's text is made from.
enum Text<'a> {
    Short(&'a str),
    String(Gc<Str>),
    Joined(Gc<Object>),
}

fn text_of(value: Value, digits: &mut js::Digits) -> Result<Text<'_>, RunError> {
    Ok(Text::Short(match value.view() {
        View::Undefined => "undefined",
        View::Null => "null",
        View::Bool(true) => "true",
        View::Bool(false) => "false",
        View::Number(number) => digits.of(number),
        View::String(string) => return Ok(Text::String(string)),
        View::Object(object) => return object_text(object),
    }))
}

/// A property of the object's own hides the built-in method of that name, and cannot be called.
fn object_text(object: Gc<Object>) -> Result<Text<'static>, RunError> {
    let hides =
        |method| !object.properties.borrow().is_empty() && object.get_by_text(method).is_some();
    if hides("toString") {
        return Err(RunError::new(
            ErrorKind::Type,
            "cannot convert an object to a primitive value",
        ));
    }
    Ok(match object.class {
        Class::Array if hides("join") => Text::Short("[object Array]"),
        Class::Array => Text::Joined(object),
        Class::Plain | Class::Global => Text::Short("[object Object]"),
        Class::ObjectConstructor => Text::Short("function Object() { [native code] }"),
        Class::ArrayConstructor => Text::Short("function Array() { [native code] }"),
    })
}
