//! The hashes of keys. Values that are equal have the same hash.

use super::boxed::{Kind, Value};
use super::map::Keys;
use super::view::View;
use crate::runtime::error::RunError;

/// How many levels of a list or map go into its hash, and how many items of each level below the top.
const HASHED_LEVELS: u32 = 3;
const HASHED_ITEMS: usize = 8;

impl View<'_> {
    fn hash_contents(&self, value: Value, levels: u32, items: usize) -> u32 {
        let inner = |value| self.hash_contents(value, levels - 1, HASHED_ITEMS);
        match value.kind() {
            Kind::List(_) | Kind::Map(_) if levels == 0 => 0,
            Kind::List(list) => list
                .iter()
                .take(items)
                .fold(list.len() as u32, |hash, item| join(hash, inner(item))),
            // Equal maps may differ in order, so a map counts as a whole or not at all.
            Kind::Map(map) if self.len(map) > items => self.len(map) as u32,
            Kind::Map(map) => self
                .entries(&map)
                .map(|it| join(inner(it.key), inner(it.value)))
                .fold(1, u32::wrapping_add),
            _ => self.hash(value),
        }
    }
}

impl Keys for View<'_> {
    #[inline(always)]
    fn hash(&self, key: Value) -> u32 {
        match key.kind() {
            // The sign of a NaN depends on the order of an operation's operands, and so on the tier.
            Kind::Number(number) if number.is_nan() => mix(f64::NAN.to_bits()),
            // Adding zero turns -0 into 0.
            Kind::Number(number) => mix((number + 0.0).to_bits()),
            Kind::String(string) => string.hash(),
            Kind::Null => 0,
            Kind::Function(closure) => mix(closure.function.into()),
            Kind::Error(error) => self.hash(error.message),
            Kind::List(_) | Kind::Map(_) => self.hash_contents(key, HASHED_LEVELS, usize::MAX),
        }
    }

    fn same(&self, a: Value, b: Value) -> Result<bool, RunError> {
        Self {
            key_nesting: self.key_nesting + 1,
            ..*self
        }
        .equal_contents(a, b)
    }
}

#[inline(always)]
fn mix(bits: u64) -> u32 {
    ((bits ^ bits >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
}

fn join(left: u32, right: u32) -> u32 {
    mix(u64::from(left.rotate_left(11)) << 32 | u64::from(right))
}
