//! Copying values between the host and the heap.

use super::convert::Env;
use super::object::{Class, Key, Object};
use super::string::Str;
use super::value::{Value, View};
use crate::runtime::error::RunError;
use crate::runtime::heap::Gc;
use crate::runtime::value::{CopyBudget, Value as HostValue, foreign_handle};

/// Holes become undefined, an array's named properties stay behind, and half a surrogate pair is replaced.
pub(super) fn export(value: Value, budget: &mut CopyBudget) -> Result<HostValue, RunError> {
    Ok(match value.view() {
        View::Undefined => HostValue::Undefined,
        View::Null => HostValue::Null,
        View::Bool(truth) => HostValue::Bool(truth),
        View::Number(number) => HostValue::Number(number),
        View::String(string) => export_string(string, budget)?,
        View::Object(array) if array.class == Class::Array => {
            let elements = array.elements.borrow();
            budget.container(elements.length() as usize, |budget| {
                let item = |index| export(elements.get(index).unwrap_or(Value::UNDEFINED), budget);
                (0..elements.length())
                    .map(item)
                    .collect::<Result<_, _>>()
                    .map(HostValue::List)
            })?
        }
        View::Object(object) => budget.container(2 * object.len(), |budget| {
            let entry = |(key, value)| Ok((export_key(key, budget)?, export(value, budget)?));
            object
                .entries()
                .map(entry)
                .collect::<Result<_, _>>()
                .map(HostValue::Map)
        })?,
    })
}

fn export_key(key: Key, budget: &mut CopyBudget) -> Result<HostValue, RunError> {
    match key {
        Key::Index(index) => Ok(HostValue::String(index.to_string())),
        Key::Name(name) => export_string(name.string(), budget),
    }
}

fn export_string(string: Gc<Str>, budget: &mut CopyBudget) -> Result<HostValue, RunError> {
    budget.spend(string.len())?;
    let characters = char::decode_utf16(Str::units(string));
    Ok(HostValue::String(
        characters
            .map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
            .collect(),
    ))
}

impl Env<'_> {
    /// A map's keys become strings, as any keys do.
    pub fn import(
        &mut self,
        value: &HostValue,
        budget: &mut CopyBudget,
    ) -> Result<Value, RunError> {
        Ok(match value {
            HostValue::Undefined => Value::UNDEFINED,
            HostValue::Null => Value::NULL,
            HostValue::Handle(_) => return Err(foreign_handle()),
            HostValue::Bool(truth) => (*truth).into(),
            HostValue::Number(number) => (*number).into(),
            HostValue::String(text) => Str::from_text(self.heap, text)?.into(),
            HostValue::List(items) => budget.container(0, |budget| {
                let array = Object::new(self.heap, Class::Array)?;
                for (item, index) in items.iter().zip(0..u32::MAX) {
                    array.set(Key::Index(index), self.import(item, budget)?, self.heap)?;
                }
                Ok(array.into())
            })?,
            HostValue::Map(entries) => budget.container(0, |budget| {
                let object = Object::new(self.heap, Class::Plain)?;
                for (key, value) in entries {
                    let key = self.import(key, budget)?;
                    object.set(self.key(key)?, self.import(value, budget)?, self.heap)?;
                }
                Ok(object.into())
            })?,
        })
    }
}
