//! Equality by content, on values of any depth and with cycles.

use super::boxed::{Kind, Value};
use super::identity_map::IdentityMap;
use super::list::List;
use super::map::{Entry, Map};
use super::string::Str;
use super::view::View;
use crate::runtime::error::RunError;
use crate::runtime::heap::Gc;

/// Comparing maps looks keys up, which compares keys, which may be maps. Past this depth the keys
/// that are containers are paired in insertion order instead, so the recursion is bounded.
const MAX_KEY_NESTING: u32 = 3;

/// Pairs of containers that a comparison looks at before it starts to watch for cycles.
const PAIRS_WITHOUT_MEMORY: usize = 32;

/// Lists this short are compared at once, unless they hold containers. Doing that again is as quick as remembering it.
const MAX_UNREMEMBERED_ITEMS: usize = 8;

impl View<'_> {
    #[inline]
    pub fn equal(&self, a: Value, b: Value) -> Result<bool, RunError> {
        match self.equal_unless_containers(a, b)? {
            Some(are_equal) => Ok(are_equal),
            None => self.equal_contents(a, b, &mut 0),
        }
    }

    /// As [`Value::shallow_equal`], but accounts for the work on long strings.
    #[inline(always)]
    fn equal_unless_containers(&self, a: Value, b: Value) -> Result<Option<bool>, RunError> {
        match (a.string(), b.string()) {
            (Some(a), Some(b)) if a != b && a.bytes().len() == b.bytes().len() => {
                Ok(Some(match a.bytes().len() {
                    ..=Str::MAX_SHORT => a.is_same_key(b),
                    _ => self.signal.compare(a.bytes(), b.bytes())?.is_eq(),
                }))
            }
            _ => Ok(a.shallow_equal(b)),
        }
    }

    /// Containers that have been paired, also by way of others, are taken to be equal (Hopcroft and
    /// Karp's test for automata). That ends cycles, and bounds the work by the size of the two values.
    /// Adds the items that it looks at to `steps`.
    #[inline]
    pub(super) fn equal_contents(
        &self,
        a: Value,
        b: Value,
        steps: &mut usize,
    ) -> Result<bool, RunError> {
        match a
            .list()
            .zip(b.list())
            .and_then(|(a, b)| equal_short_lists(a, b))
        {
            Some((are_equal, items)) => {
                *steps += 1 + items;
                self.signal.spend(1 + items).map(|()| are_equal)
            }
            None => self.walk_contents(a, b, steps),
        }
    }

    #[inline(never)]
    fn walk_contents(&self, a: Value, b: Value, steps: &mut usize) -> Result<bool, RunError> {
        let mut walk = Walk {
            view: self,
            pending: Vec::new(),
            met: 0,
            parents: IdentityMap::default(),
            steps,
        };
        let mut next = Some((a, b));
        while let Some((a, b)) = next {
            walk.step()?;
            let same = match (a.kind(), b.kind()) {
                (Kind::List(a), Kind::List(b)) => walk.pair_items(a, b)?,
                (Kind::Map(a), Kind::Map(b)) => walk.pair_entries(a, b)?,
                _ => false,
            };
            if !same {
                return Ok(false);
            }
            next = walk.pending.pop();
        }
        Ok(true)
    }
}

/// Whether two lists are equal and how many items that took, if a few numbers settle it, as they do for points.
#[inline(always)]
fn equal_short_lists(a: Gc<List>, b: Gc<List>) -> Option<(bool, usize)> {
    if a.len() != b.len() {
        return Some((false, 0));
    }
    for (at, (x, y)) in a.iter().zip(b.iter()).enumerate() {
        (at < MAX_UNREMEMBERED_ITEMS).then_some(())?;
        if x.number()? != y.number()? {
            return Some((false, at + 1));
        }
    }
    Some((true, a.len()))
}

/// The state of one comparison.
struct Walk<'a> {
    view: &'a View<'a>,
    pending: Vec<(Value, Value)>,
    met: usize,
    /// A union-find forest of the containers that have been paired.
    parents: IdentityMap,
    steps: &'a mut usize,
}

impl Walk<'_> {
    #[inline(always)]
    fn step(&mut self) -> Result<(), RunError> {
        *self.steps += 1;
        self.view.signal.spend(1)
    }

    fn pair_items(&mut self, a: Gc<List>, b: Gc<List>) -> Result<bool, RunError> {
        if a.len() != b.len() {
            return Ok(false);
        }
        for (a, b) in a.iter().zip(b.iter()) {
            if !self.may_be_equal(a, b)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn pair_entries(&mut self, a: Gc<Map>, b: Gc<Map>) -> Result<bool, RunError> {
        let view = self.view;
        if view.len(a) != view.len(b) {
            return Ok(false);
        }
        let mut in_order = view.entries(&b).filter(|entry| entry.key.is_container());
        for Entry { key, value } in view.entries(&a) {
            let other = if key.is_container() && view.key_nesting >= MAX_KEY_NESTING {
                match in_order.next() {
                    Some(other) if self.may_be_equal(key, other.key)? => Some(other.value),
                    _ => None,
                }
            } else {
                let working_room = view.working_room.saturating_sub(self.bytes());
                View {
                    working_room,
                    ..*view
                }
                .get(b, key)?
            };
            match other {
                Some(other) if self.may_be_equal(value, other)? => {}
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    /// False if the values surely differ. Two containers may be put off until later.
    #[inline(always)]
    fn may_be_equal(&mut self, a: Value, b: Value) -> Result<bool, RunError> {
        self.step()?;
        match self.view.equal_unless_containers(a, b)? {
            Some(are_equal) => Ok(are_equal),
            None => self.meet(a, b),
        }
    }

    #[inline(never)]
    fn meet(&mut self, a: Value, b: Value) -> Result<bool, RunError> {
        if let (Some(a), Some(b)) = (a.list(), b.list())
            && a.len() <= MAX_UNREMEMBERED_ITEMS
            && !a.iter().any(Value::is_container)
        {
            return self.pair_items(a, b);
        }
        self.met += 1;
        if self.met <= PAIRS_WITHOUT_MEMORY {
            self.pending.push((a, b));
        } else if self.unite(a, b) {
            self.pending.push((a, b));
            if self.bytes() > self.view.working_room {
                return Err(RunError::out_of_memory());
            }
        }
        Ok(true)
    }

    fn bytes(&self) -> usize {
        self.parents.bytes() + size_of_val(&self.pending[..])
    }

    /// Says whether the two were apart.
    fn unite(&mut self, a: Value, b: Value) -> bool {
        let (a, b) = (self.root(a), self.root(b));
        if a != b {
            self.parents.set(a, b);
        }
        a != b
    }

    /// Halves the path on the way.
    fn root(&mut self, mut node: Value) -> Value {
        while let Some(parent) = self.parents.get(node) {
            let above = self.parents.get(parent).unwrap_or(parent);
            self.parents.set(node, above);
            node = above;
        }
        node
    }
}
