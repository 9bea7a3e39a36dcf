//! Looking into values. A variable map shows the registers of its running frame, so reading a map,
//! and with that comparing, hashing and printing, takes the stack and the code as well as the value.

use super::boxed::{Kind, Value};
use super::closure::Closure;
use super::handles::Handles;
use super::map::{Entry, Map};
use super::names::{BindingId, Names};
use super::watch::Watchers;
use crate::runtime::error::RunError;
use crate::runtime::heap::{Gc, Heap};
use crate::runtime::signal::Signal;

/// What values need to know about the machine that owns them.
pub(crate) trait Owner {
    /// The name and default of one of a function's parameters.
    fn parameter(&self, function: &Closure, index: usize) -> Option<(&str, Value)>;

    /// The names of a function of the base instruction set.
    fn names(&self, _function: usize) -> Option<&Names> {
        None
    }

    /// The values that the host holds. The base instruction set gives out none.
    fn handles(&self) -> Option<&Handles> {
        None
    }

    /// Those whom a watched map reports to. The base instruction set watches none.
    fn watchers(&self) -> Option<&Watchers> {
        None
    }
}

/// Read access to the values of one machine.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub owner: &'a dyn Owner,
    pub stack: &'a [Value],
    pub signal: &'a Signal,
    /// The most memory that one comparison may use for itself.
    pub working_room: usize,
    /// How many comparisons of map keys this view is nested in.
    pub(super) key_nesting: u32,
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
    pub fn new(owner: &'a dyn Owner, stack: &'a [Value], signal: &'a Signal, heap: &Heap) -> Self {
        Self {
            owner,
            stack,
            signal,
            working_room: heap.working_room(),
            key_nesting: 0,
        }
    }

    /// The same view with another signal.
    pub fn stopped_by(self, signal: &'a Signal) -> Self {
        Self { signal, ..self }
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
        let names = self.owner.names(scope.function)?;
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
        let named = map
            .scope()
            .and_then(|scope| Some((scope, self.owner.names(scope.function)?)));
        named.into_iter().flat_map(move |(scope, names)| {
            names.in_force(scope.bound).map(move |it| Entry {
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
            Kind::Function(_) | Kind::Error(_) => true,
        }
    }
}
