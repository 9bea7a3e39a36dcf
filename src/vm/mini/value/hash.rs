//! Hashing by content. Values that are equal have the same hash.
//!
//! A list or a map can lead to any number of others, and to itself. Its hash takes in all its own items, and
//! then goes inwards a level at a time, for as long as its *effort* lasts. The containers of a level share what is
//! left of that evenly, and one that is larger than its share counts only by its length. So what is hashed depends
//! neither on the order of a map's entries, nor on which parts of a value are the same object.

use super::boxed::{Kind, Value};
use super::map::{FIRST_EFFORT, Keys, SCRAMBLER, hash_simple, scramble};
use super::shape::ISA;
use super::view::View;
use crate::runtime::error::RunError;
use crate::runtime::signal::Signal;

/// Hashing ends at a level with more containers than this, which bounds its memory.
const MAX_WIDTH: usize = 1 << 16;

/// The effort of the intrinsic `hash`, and how many levels it goes in. The second ends a cycle soon.
const VISIBLE_EFFORT: usize = 1 << 20;
const VISIBLE_LEVELS: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    /// For a map's index. What equals only itself goes by its address.
    Index,
    /// The same without the parents of objects, so that changing a class does not hide its objects in a map. It
    /// serves until keys are found that it cannot tell apart.
    IndexOfOwn,
    /// For a script, which must get the same on every tier.
    Visible,
}

/// A container that waits to be hashed, and the hash of the way to it.
type Inner = (Value, u64);

#[inline(always)]
fn join(left: u64, right: u64) -> u64 {
    let product =
        u128::from(left ^ SCRAMBLER) * u128::from(right.wrapping_add(0x2545_F491_4F6C_DD1D));
    product as u64 ^ (product >> 64) as u64
}

impl View<'_> {
    /// What the intrinsic `hash` gives.
    pub fn visible_hash(&self, value: Value) -> Result<u32, RunError> {
        if value.is_container() {
            self.hash_levels(value, Purpose::Visible, VISIBLE_EFFORT, VISIBLE_LEVELS)
        } else if value == Value::NULL {
            Ok(0)
        } else {
            Ok(scramble(join(0, self.hash_item(value, Purpose::Visible)?)))
        }
    }

    fn hash_levels(
        &self,
        top: Value,
        purpose: Purpose,
        mut effort: usize,
        levels: usize,
    ) -> Result<u32, RunError> {
        let (mut level, mut next) = (Vec::new(), Vec::new());
        let mut total = self.hash_own_items((top, 0), purpose, &mut next)?;
        for _ in 0..levels {
            if !(1..=MAX_WIDTH).contains(&next.len()) {
                break;
            }
            level.clear();
            std::mem::swap(&mut level, &mut next);
            let share = effort / level.len();
            for &inner in &level {
                let cost = 1 + self.size(inner.0);
                if cost <= share {
                    effort -= cost;
                    total = total.wrapping_add(self.hash_own_items(inner, purpose, &mut next)?);
                }
            }
        }
        Ok(scramble(total))
    }

    fn size(&self, container: Value) -> usize {
        match container.map() {
            Some(map) => self.len(map),
            None => container.list().map_or(0, |list| list.len()),
        }
    }

    /// The hash of a container's own items. Adds those that are containers to `next`.
    fn hash_own_items(
        &self,
        (container, way): Inner,
        purpose: Purpose,
        next: &mut Vec<Inner>,
    ) -> Result<u64, RunError> {
        let (first_inner, mut has_nan) = (next.len(), false);
        let mut meet = |item: Value, place: u64| {
            has_nan |= item.number().is_some_and(f64::is_nan);
            if item.is_container() && next.len() <= MAX_WIDTH {
                next.push((item, place));
            }
        };
        let mut hash = join(way, self.hash_item(container, purpose)?);
        if let Some(list) = container.list() {
            for (index, item) in list.iter().enumerate() {
                hash = join(hash, self.hash_item(item, purpose)?);
                meet(item, index as u64);
            }
        } else if let Some(map) = container.map() {
            // Equal maps may differ in order, so their entries are added up.
            let mut sum = 0u64;
            for entry in self.entries(&map) {
                let is_parent = || {
                    entry.key.string().is_some_and(|key| key.text() == ISA)
                        && entry.value.map().is_some()
                };
                if purpose == Purpose::IndexOfOwn && is_parent() {
                    continue;
                }
                let (key, value) = (
                    self.hash_item(entry.key, purpose)?,
                    self.hash_item(entry.value, purpose)?,
                );
                sum = sum.wrapping_add(join(join(1, key), value));
                meet(entry.key, !value);
                meet(entry.value, key);
            }
            hash = join(hash, sum);
        }
        if has_nan && purpose != Purpose::Visible {
            // A NaN equals nothing, so this container equals only itself.
            next.truncate(first_inner);
            return Ok(join(way, container.bits()));
        }
        for (_, way) in &mut next[first_inner..] {
            *way = join(hash, *way);
        }
        Ok(hash)
    }

    /// The hash of a value, without what is inside it.
    #[inline(always)]
    fn hash_item(&self, item: Value, purpose: Purpose) -> Result<u64, RunError> {
        self.signal.spend(1)?;
        Ok(match (item.kind(), purpose) {
            // The sign of a NaN depends on the order of an operation's operands, and so on the tier.
            (Kind::Number(number), _) if number.is_nan() => f64::NAN.to_bits(),
            // Adding zero turns -0 into 0.
            (Kind::Number(number), _) => (number + 0.0).to_bits(),
            (Kind::List(_), _) => join(2, self.size(item) as u64),
            (Kind::Map(_), _) => join(3, self.size(item) as u64),
            (Kind::Function(closure), Purpose::Visible) => join(4, closure.function.into()),
            (Kind::Error(error), Purpose::Visible) => hash_simple(error.message).into(),
            _ => hash_simple(item).into(),
        })
    }
}

impl Keys for View<'_> {
    fn signal(&self) -> &Signal {
        self.signal
    }

    fn hash_container(&self, key: Value, effort: usize) -> Result<u32, RunError> {
        let purpose = if effort == FIRST_EFFORT {
            Purpose::IndexOfOwn
        } else {
            Purpose::Index
        };
        self.hash_levels(key, purpose, effort, usize::MAX)
    }

    fn same(&self, a: Value, b: Value, steps: &mut usize) -> Result<bool, RunError> {
        let nested = Self {
            key_nesting: self.key_nesting + 1,
            ..*self
        };
        nested.equal_contents(a, b, steps)
    }
}
