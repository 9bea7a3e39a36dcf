//! Equality by content, on values of any depth and with cycles.

use foldhash::HashMap;

use super::boxed::{Kind, Value};
use super::list::List;
use super::map::{Entry, Map};
use super::view::View;
use crate::runtime::error::RunError;
use crate::runtime::heap::Gc;

/// Comparing maps looks keys up, which compares keys, which may be maps. Past this depth the keys
/// that are containers are paired in insertion order instead, so the recursion is bounded.
const MAX_KEY_NESTING: u32 = 3;

/// Pairs of containers that a comparison looks at before it starts to watch for cycles.
const PAIRS_WITHOUT_MEMORY: usize = 32;

impl View<'_> {
    #[inline]
    pub fn equal(&self, a: Value, b: Value) -> Result<bool, RunError> {
        a.shallow_equal(b)
            .map_or_else(|| self.equal_contents(a, b), Ok)
    }

    /// Containers that have been paired, also by way of others, are taken to be equal (Hopcroft and
    /// Karp's test for automata). That ends cycles, and bounds the work by the size of the two values.
    pub(super) fn equal_contents(&self, a: Value, b: Value) -> Result<bool, RunError> {
        let mut walk = Walk::default();
        let mut next = Some((a, b));
        while let Some((a, b)) = next {
            self.signal.check_timeout()?;
            let same = match (a.kind(), b.kind()) {
                (Kind::List(a), Kind::List(b)) => {
                    a.len() == b.len() && self.pair_items(a, b, &mut walk)?
                }
                (Kind::Map(a), Kind::Map(b)) => {
                    self.len(a) == self.len(b) && self.pair_entries(a, b, &mut walk)?
                }
                _ => false,
            };
            if !same {
                return Ok(false);
            }
            next = walk.pending.pop();
        }
        Ok(true)
    }

    fn pair_items(&self, a: Gc<List>, b: Gc<List>, walk: &mut Walk) -> Result<bool, RunError> {
        for (a, b) in a.iter().zip(b.iter()) {
            // Each pair may be two long strings.
            self.signal.check_timeout()?;
            if !walk.may_be_equal(a, b) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn pair_entries(&self, a: Gc<Map>, b: Gc<Map>, walk: &mut Walk) -> Result<bool, RunError> {
        let is_container = |key: Value| key.list().is_some() || key.map().is_some();
        let mut in_order = self.entries(&b).filter(|entry| is_container(entry.key));
        for Entry { key, value } in self.entries(&a) {
            self.signal.check_timeout()?;
            let other = match is_container(key) && self.key_nesting >= MAX_KEY_NESTING {
                true => in_order
                    .next()
                    .filter(|other| walk.may_be_equal(key, other.key))
                    .map(|other| other.value),
                false => self.get(b, key)?,
            };
            if !other.is_some_and(|other| walk.may_be_equal(value, other)) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The state of one comparison.
#[derive(Default)]
struct Walk {
    pending: Vec<(Value, Value)>,
    met: usize,
    /// A union-find forest of the containers that have been paired.
    parents: HashMap<u64, u64>,
}

impl Walk {
    /// Says whether the two were apart.
    fn unite(&mut self, a: Value, b: Value) -> bool {
        let (a, b) = (self.root(a.bits()), self.root(b.bits()));
        a != b && self.parents.insert(a, b).is_none()
    }

    /// Halves the path on the way.
    fn root(&mut self, mut node: u64) -> u64 {
        while let Some(&parent) = self.parents.get(&node) {
            let above = self.parents.get(&parent).copied().unwrap_or(parent);
            self.parents.insert(node, above);
            node = above;
        }
        node
    }

    /// False if the values surely differ. Two containers are put off until later.
    fn may_be_equal(&mut self, a: Value, b: Value) -> bool {
        a.shallow_equal(b).unwrap_or_else(|| {
            self.met += 1;
            if self.met <= PAIRS_WITHOUT_MEMORY || self.unite(a, b) {
                self.pending.push((a, b));
            }
            true
        })
    }
}
