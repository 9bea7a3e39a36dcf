//! Reading and writing lists, maps and strings.

use super::operators::type_error;
use super::store::Rules;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::Gc;
use crate::vm::mini::value::{Entry, KeyUse, Kind, List, Map, Place, Value, View, frozen, unbind};

/// The position that `index` means in a list or string of this length, if it is a number in range.
#[inline]
pub(crate) fn position(index: Value, len: usize) -> Option<usize> {
    let whole = index.number().filter(|number| !number.is_nan())? as i64;
    let position = if whole < 0 { whole + len as i64 } else { whole };
    usize::try_from(position)
        .ok()
        .filter(|&position| position < len)
}

/// Fails if the list is frozen.
#[inline(always)]
pub(crate) fn changeable(list: Gc<List>) -> Result<Gc<List>, RunError> {
    if list.is_frozen() {
        Err(frozen("list"))
    } else {
        Ok(list)
    }
}

impl View<'_> {
    /// Removes one of the map's own entries, if it has it.
    pub fn drop_key(&self, map: Gc<Map>, key: Value) -> Result<(), RunError> {
        if let Some(position) = map.find(key, self)? {
            map.remove(position);
        }
        Ok(())
    }

    #[cold]
    pub fn bad_index(&self, container: Value, index: Value, len: usize) -> RunError {
        let what = container.type_name();
        if index.number().is_none() {
            return type_error(format!(
                "the index of {what} must be a number, not {}",
                index.type_name()
            ));
        }
        RunError::new(
            ErrorKind::Index,
            format!(
                "index {} is out of range for {what} of length {len}",
                self.mention(index)
            ),
        )
    }
}

impl Rules<'_, '_> {
    #[inline]
    pub fn push(&mut self, list: Value, item: Value) -> Result<(), RunError> {
        let list = list
            .list()
            .ok_or_else(|| type_error(format!("cannot push onto {}", list.type_name())))?;
        Ok(changeable(list)?.push(&self.store.heap, item)?)
    }

    #[inline]
    pub fn index(&mut self, container: Value, key: Value) -> Result<Value, RunError> {
        let view = self.view();
        let position = |len| position(key, len).ok_or_else(|| view.bad_index(container, key, len));
        match container.kind() {
            Kind::List(list) => Ok(list.item(position(list.len())?)),
            Kind::Map(map) => view.get(map, key)?.ok_or_else(|| {
                RunError::new(
                    ErrorKind::Key,
                    format!("the map has no key {}", view.mention(key)),
                )
            }),
            Kind::String(string) => {
                let position = position(string.chars())?;
                Ok(string.character(&mut self.store.heap, position)?.into())
            }
            Kind::Number(_) | Kind::Function(_) => Ok(Value::NULL),
            Kind::Error(_) => Ok(container),
            Kind::Null => Err(type_error("cannot index null".into())),
        }
    }

    #[inline]
    pub fn set_index(
        &mut self,
        container: Value,
        key: Value,
        value: Value,
    ) -> Result<(), RunError> {
        let view = self.view();
        match container.kind() {
            Kind::List(list) => {
                let position = position(key, list.len())
                    .ok_or_else(|| view.bad_index(container, key, list.len()))?;
                changeable(list)?.set_item(&self.store.heap, position, value);
            }
            Kind::Map(map) => match view.register_named(map, key) {
                Some(register) => self.store.stack[register] = value,
                None => view.insert(
                    &self.store.heap,
                    map,
                    Entry { key, value },
                    KeyUse::Computed,
                )?,
            },
            _ => {
                return Err(type_error(format!(
                    "cannot set an item of {}",
                    container.type_name()
                )));
            }
        }
        Ok(())
    }

    /// Removes a key, and says whether it was there. A register loses its name and keeps its value.
    pub fn remove_key(&mut self, map: Gc<Map>, key: Value) -> Result<bool, RunError> {
        let view = self.view();
        match (view.find(map, key)?, map.scope()) {
            (Some(Place::Entry(position)), _) => {
                _ = view.remove(&self.store.heap, map, position)?
            }
            (Some(Place::Register(_)), Some(scope)) => {
                let names = self.owner.names(scope.function);
                let bindings = names.map_or(&[][..], |names| names.of_name(key));
                unbind(scope.bound, bindings.iter().copied());
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}
