//! Looking into values. A variable map shows the registers of its running frame, so reading a map,
//! and with that comparing, hashing and printing, takes the stack and the code as well as the value.

use foldhash::HashMap;

use super::names::Names;
use super::{Entry, Keys, Kind, Map, Value};
use crate::runtime::error::RunError;
use crate::runtime::heap::Gc;
use crate::runtime::signal::Signal;
use crate::vm::mini::code::{BindingId, Code};

/// How many levels of a list or map go into its hash, and how many items of each level below the top.
const HASHED_LEVELS: u32 = 3;
const HASHED_ITEMS: usize = 8;

/// Comparing maps looks keys up, which compares keys, which may be maps. Past this depth the keys
/// that are containers are paired in insertion order instead, so the recursion is bounded.
const MAX_KEY_NESTING: u32 = 3;

/// Pairs of containers that a comparison looks at before it starts to watch for cycles.
const PAIRS_WITHOUT_MEMORY: usize = 32;

#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub code: &'a Code,
    pub stack: &'a [Value],
    pub signal: &'a Signal,
    key_nesting: u32,
}

/// Where a map keeps the value of a key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    Entry(usize),
    /// An index into the stack.
    Register(usize),
}

impl<'a> View<'a> {
    #[inline(always)]
    pub fn new(code: &'a Code, stack: &'a [Value], signal: &'a Signal) -> Self {
        Self {
            code,
            stack,
            signal,
            key_nesting: 0,
        }
    }

    #[inline(always)]
    pub fn find(&self, map: Gc<Map>, key: Value) -> Result<Option<Place>, RunError> {
        if let Some(register) = self.register_named(map, key) {
            return Ok(Some(Place::Register(register)));
        }
        Ok(map.find(key, self)?.map(Place::Entry))
    }

    pub fn find_text(&self, map: Gc<Map>, text: &str) -> Option<Place> {
        let register = self.variable(map, |names| names.of_text(text));
        register
            .map(Place::Register)
            .or_else(|| map.find_text(text).map(Place::Entry))
    }

    /// The index in the stack of the register that a variable map shows under `key`.
    #[inline(always)]
    pub fn register_named(&self, map: Gc<Map>, key: Value) -> Option<usize> {
        self.variable(map, |names| names.of_name(key))
    }

    #[inline(always)]
    fn variable(&self, map: Gc<Map>, candidates: impl Fn(&Names) -> &[BindingId]) -> Option<usize> {
        let scope = map.scope()?;
        let names = &self.code.function(scope.function).names;
        Some(scope.base + usize::from(names.register(scope.bound, candidates(names))?))
    }

    #[inline(always)]
    pub fn read(&self, map: Gc<Map>, place: Place) -> Value {
        match place {
            Place::Entry(position) => map.entry(position).value,
            Place::Register(index) => self.stack[index],
        }
    }

    /// Reads what was found under a constant string, which the map then keeps as its key.
    #[inline(always)]
    pub fn read_constant(&self, map: Gc<Map>, place: Place, constant: Value) -> Value {
        if let Place::Entry(position) = place {
            map.intern_key(position, constant);
        }
        self.read(map, place)
    }

    #[inline(always)]
    pub fn get(&self, map: Gc<Map>, key: Value) -> Result<Option<Value>, RunError> {
        Ok(self.find(map, key)?.map(|place| self.read(map, place)))
    }

    /// The named registers that a variable map shows.
    pub fn variables(&self, map: &Gc<Map>) -> impl Iterator<Item = Entry> {
        map.scope().into_iter().flat_map(move |scope| {
            let bindings = self
                .code
                .function(scope.function)
                .names
                .in_force(scope.bound);
            bindings.map(move |it| Entry {
                key: it.name,
                value: self.stack[scope.base + usize::from(it.reg)],
            })
        })
    }

    pub fn entries(&self, map: &Gc<Map>) -> impl Iterator<Item = Entry> {
        self.variables(map).chain(map.iter())
    }

    #[inline]
    pub fn len(&self, map: Gc<Map>) -> usize {
        let bound = map.scope().map_or(0, |scope| {
            scope.bound.iter().map(|word| word.get().count_ones()).sum()
        });
        map.len() + bound as usize
    }

    #[inline]
    pub fn is_true(&self, value: Value) -> bool {
        match value.kind() {
            Kind::Null => false,
            Kind::Number(number) => number != 0.0,
            Kind::String(string) => string.chars() > 0,
            Kind::List(list) => list.len() > 0,
            Kind::Map(map) => self.len(map) > 0,
            Kind::Function(_) => true,
        }
    }

    #[inline]
    pub fn equal(&self, a: Value, b: Value) -> Result<bool, RunError> {
        a.shallow_equal(b)
            .map_or_else(|| self.equal_contents(a, b), Ok)
    }

    /// Containers that have been paired, also by way of others, are taken to be equal (Hopcroft and
    /// Karp's test for automata). That ends cycles, and bounds the work by the size of the two values.
    fn equal_contents(&self, a: Value, b: Value) -> Result<bool, RunError> {
        let mut walk = Walk::default();
        let mut next = Some((a, b));
        while let Some((a, b)) = next {
            self.signal.check_timeout()?;
            let same = match (a.kind(), b.kind()) {
                (Kind::List(a), Kind::List(b)) => {
                    a.len() == b.len()
                        && a.iter().zip(b.iter()).all(|(a, b)| walk.may_be_equal(a, b))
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

    fn pair_entries(&self, a: Gc<Map>, b: Gc<Map>, walk: &mut Walk) -> Result<bool, RunError> {
        let is_container = |key: Value| key.list().is_some() || key.map().is_some();
        let mut in_order = self.entries(&b).filter(|entry| is_container(entry.key));
        for Entry { key, value } in self.entries(&a) {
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
            // Adding zero turns -0 into 0.
            Kind::Number(number) => mix((number + 0.0).to_bits()),
            Kind::String(string) => string.hash(),
            Kind::Null => 0,
            Kind::Function(closure) => mix(closure.function as u64),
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
