//! Which registers of a function can have which names.
//!
//! Each pair of a register and a name that the function's text mentions is a *binding*, with a number.
//! A frame's names are then just a set of bits, one for each binding that is in force, so that naming
//! a register and finding a variable take a few bit operations, and a call copies one word.

use std::cell::Cell;
use std::ops::Range;

use hashbrown::HashTable;

use super::boxed::Value;
use super::string::{hash_text, spread};
use crate::vm::mini::bytecode::base::Reg;

/// An index into a function's bindings.
pub(crate) type BindingId = u16;

/// The most bindings in one function.
pub(crate) const MAX_BINDINGS: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Binding {
    pub reg: Reg,
    /// An interned string.
    pub name: Value,
}

impl Binding {
    fn order(self) -> (Reg, u64) {
        (self.reg, self.name.bits())
    }
}

/// A function's bindings, in the order of their registers.
pub(crate) struct Names {
    bindings: Vec<Binding>,
    /// The bindings of each name.
    by_name: HashTable<Vec<BindingId>>,
}

/// The word of a set of bindings that has this one's bit, and that bit.
#[inline(always)]
pub(crate) fn bit(binding: BindingId) -> (usize, u64) {
    (usize::from(binding / 64), 1 << (binding % 64))
}

#[inline(always)]
pub(crate) fn is_bound(bound: &[Cell<u64>], binding: BindingId) -> bool {
    let (word, bit) = bit(binding);
    bound[word].get() & bit != 0
}

pub(crate) fn unbind(bound: &[Cell<u64>], bindings: impl IntoIterator<Item = BindingId>) {
    for (word, bit) in bindings.into_iter().map(bit) {
        bound[word].set(bound[word].get() & !bit);
    }
}

fn hash(name: Value) -> u64 {
    spread(name.string().map_or(0, |string| string.hash()))
}

impl Names {
    /// `None` if there are too many.
    pub fn new(mut bindings: Vec<Binding>) -> Option<Self> {
        bindings.sort_by_key(|binding| binding.order());
        bindings.dedup();
        if bindings.len() > MAX_BINDINGS {
            return None;
        }
        let mut by_name = HashTable::<Vec<BindingId>>::new();
        let name_of = |ids: &Vec<BindingId>| bindings[usize::from(ids[0])].name;
        for (id, &Binding { name, .. }) in (0..).zip(&bindings) {
            let entry = by_name.entry(
                hash(name),
                |ids| name_of(ids) == name,
                |ids| hash(name_of(ids)),
            );
            entry
                .and_modify(|ids| ids.push(id))
                .or_insert_with(|| vec![id]);
        }
        Some(Self { bindings, by_name })
    }

    /// How many words a set of these bindings takes.
    pub fn words(&self) -> usize {
        self.bindings.len().div_ceil(64)
    }

    pub fn all(&self) -> &[Binding] {
        &self.bindings
    }

    #[inline(always)]
    pub fn get(&self, id: BindingId) -> Binding {
        self.bindings[usize::from(id)]
    }

    /// The number of one of the bindings that `new` was given.
    pub fn id(&self, binding: Binding) -> BindingId {
        let id = self
            .bindings
            .partition_point(|other| other.order() < binding.order());
        debug_assert_eq!(self.bindings[id], binding);
        id as BindingId
    }

    pub fn of_register(&self, reg: Reg) -> Range<BindingId> {
        let start = self.bindings.partition_point(|binding| binding.reg < reg);
        start as BindingId..self.bindings.partition_point(|binding| binding.reg <= reg) as BindingId
    }

    /// The bindings whose name equals `key`, which may be any value.
    #[inline]
    pub fn of_name(&self, key: Value) -> &[BindingId] {
        self.search(hash(key), |name| name.shallow_equal(key) == Some(true))
    }

    pub fn of_text(&self, text: &str) -> &[BindingId] {
        self.search(spread(hash_text(text)), |name| {
            name.string().is_some_and(|name| name.text() == text)
        })
    }

    #[inline]
    fn search(&self, hash: u64, matches: impl Fn(Value) -> bool) -> &[BindingId] {
        self.by_name
            .find(hash, |ids| matches(self.get(ids[0]).name))
            .map_or(&[], Vec::as_slice)
    }

    /// The bindings that end when this one begins: those of its register, and those of its name.
    pub fn rivals(&self, id: BindingId) -> impl Iterator<Item = BindingId> {
        let Binding { reg, name } = self.get(id);
        self.of_register(reg)
            .chain(self.of_name(name).iter().copied())
            .filter(move |&other| other != id)
    }

    pub fn bind(&self, bound: &[Cell<u64>], id: BindingId) {
        if !is_bound(bound, id) {
            unbind(bound, self.rivals(id));
            let (word, bit) = bit(id);
            bound[word].set(bound[word].get() | bit);
        }
    }

    /// The binding in force for a name.
    pub fn find(&self, bound: &[Cell<u64>], name: Value) -> Option<BindingId> {
        self.of_name(name)
            .iter()
            .copied()
            .find(|&id| is_bound(bound, id))
    }

    /// The register of the one of `candidates` that is in force.
    #[inline]
    pub fn register(&self, bound: &[Cell<u64>], candidates: &[BindingId]) -> Option<Reg> {
        candidates
            .iter()
            .find(|&&id| is_bound(bound, id))
            .map(|&id| self.get(id).reg)
    }

    /// The bindings in force, in the order of their registers.
    pub fn in_force(&self, bound: &[Cell<u64>]) -> impl Iterator<Item = Binding> {
        bound.iter().enumerate().flat_map(move |(word, bits)| {
            let rest = |&bits: &u64| Some(bits & (bits - 1)).filter(|&rest| rest != 0);
            let remaining = std::iter::successors(Some(bits.get()).filter(|&bits| bits != 0), rest);
            remaining.map(move |bits| self.bindings[word * 64 + bits.trailing_zeros() as usize])
        })
    }
}
