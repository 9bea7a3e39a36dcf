//! Reading and writing the properties of any value, as sloppy-mode JavaScript does.

use super::convert::Env;
use super::object::{Class, Key, Object};
use super::show::describe;
use super::state::State;
use super::string::Str;
use super::value::{Value, View};
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::Gc;
use crate::runtime::js::to_int32;
use crate::runtime::signal::Signal;

/// Strings of one code unit below this are made once.
const SHARED_CHARACTERS: usize = 128;

#[inline(always)]
fn is_length(key: Key) -> bool {
    matches!(key, Key::Name(name) if name.is("length"))
}

pub(super) fn has_property(object: Gc<Object>, key: Key) -> bool {
    (object.class == Class::Array && is_length(key)) || object.get(key).is_some()
}

#[cold]
fn no_properties(base: Value, key: Value) -> RunError {
    RunError::new(
        ErrorKind::Type,
        format!(
            "cannot read the property {} of {}",
            describe(key),
            describe(base)
        ),
    )
}

impl State {
    /// `base[key]`, and the key as a primitive, which is all that a place may remember of it.
    #[inline(always)]
    pub fn get_property(
        &mut self,
        base: Value,
        key: Value,
        signal: &Signal,
    ) -> Result<(Value, Value), RunError> {
        if base.is_nothing() {
            return Err(no_properties(base, key));
        }
        let primitive = self.env(signal).primitive(key)?;
        let key = self.env(signal).key(primitive)?;
        let value = match (base.view(), key) {
            (View::Object(array), _) if array.class == Class::Array && is_length(key) => {
                Some(f64::from(array.elements.borrow().length()).into())
            }
            (View::Object(object), _) if object.class == Class::Global => self.global_property(key),
            (View::Object(object), _) => object.get(key),
            (View::String(string), Key::Index(index)) => {
                self.character(string, index as usize, signal)?
            }
            (View::String(string), _) if is_length(key) => Some((string.len() as f64).into()),
            _ => None,
        };
        Ok((value.unwrap_or(Value::UNDEFINED), primitive))
    }

    /// `base[key] = value`, which does nothing to a primitive.
    pub fn set_property(
        &mut self,
        base: Value,
        key: Value,
        value: Value,
        signal: &Signal,
    ) -> Result<(), RunError> {
        let Some(object) = base.as_object() else {
            return Ok(());
        };
        let key = self.env(signal).key(key)?;
        match object.class {
            Class::Array if is_length(key) => self.env(signal).set_length(object, value),
            Class::Global => self.set_global_property(key, value),
            _ => Ok(object.set(key, value, &self.heap)?),
        }
    }

    #[inline(always)]
    fn character(
        &mut self,
        string: Gc<Str>,
        index: usize,
        signal: &Signal,
    ) -> Result<Option<Value>, RunError> {
        let Some(&unit) = self.env(signal).flat(string)?.get(index) else {
            return Ok(None);
        };
        if self.characters.is_empty() {
            self.heap.reserve(&mut self.characters, SHARED_CHARACTERS)?;
            self.characters.resize(SHARED_CHARACTERS, Value::EMPTY);
        }
        let mut unshared = Value::EMPTY;
        let character = self
            .characters
            .get_mut(usize::from(unit))
            .unwrap_or(&mut unshared);
        if *character == Value::EMPTY {
            *character = Str::new(&mut self.heap, [unit])?.into();
        }
        Ok(Some(*character))
    }
}

impl Env<'_> {
    fn set_length(&mut self, array: Gc<Object>, value: Value) -> Result<(), RunError> {
        let number = self.number(value)?;
        let length = to_int32(number).cast_unsigned();
        if f64::from(length) != number {
            return Err(RunError::new(
                ErrorKind::Range,
                format!("{} is not an array length", describe(value)),
            ));
        }
        array.elements.borrow_mut().set_length(length, self.heap);
        Ok(())
    }
}
