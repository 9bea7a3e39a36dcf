//! A table from lists and maps to values, by which object each is. A walk over a value uses one to
//! remember where it has been.

use std::cell::Cell;

use super::boxed::Value;
use super::map::SCRAMBLER;
use crate::runtime::table::Table;

#[derive(Default)]
pub(crate) struct IdentityMap(Table<(Value, Cell<Value>)>);

fn hash(key: Value) -> u64 {
    let product = key.bits().wrapping_mul(SCRAMBLER);
    product ^ product >> 32
}

impl IdentityMap {
    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.0.bytes()
    }

    fn place(&self, key: Value) -> Option<&Cell<Value>> {
        let (_, value) = self.0.find(hash(key), |(other, _)| *other == key)?;
        Some(value)
    }

    pub fn get(&self, key: Value) -> Option<Value> {
        self.place(key).map(Cell::get)
    }

    pub fn set(&mut self, key: Value, value: Value) {
        match self.place(key) {
            Some(place) => place.set(value),
            None => self
                .0
                .insert((key, Cell::new(value)), |(key, _)| hash(*key)),
        }
    }
}
