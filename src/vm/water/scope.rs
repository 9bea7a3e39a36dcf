//! Variables, by shallow binding.
//!
//! Without closures, scopes come and go as a stack. So each name has one cell, which always holds its
//! innermost binding: a declaration sets the old binding aside, and leaving the block brings it back.
//! Reading a variable never searches.

use super::value::Value;
use crate::runtime::heap::{Heap, OutOfMemory};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum BindingKind {
    /// The outermost binding, while the global object has no such property.
    Missing,
    Mutable,
    Constant,
}

#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub kind: BindingKind,
    /// Twice the depth of its scope, plus one if it is lexical: inner bindings rank higher.
    pub rank: usize,
    /// Tells it from every other binding that the name has had.
    pub serial: u64,
}

/// One binding for good, even once it is hidden or gone.
#[derive(Clone, Copy)]
pub(super) struct BindingId {
    pub name: u32,
    pub kind: BindingKind,
    pub serial: u64,
}

#[derive(Clone)]
pub(super) struct Name {
    pub innermost: Binding,
    /// The others, outermost first.
    pub hidden: Vec<(Binding, Value)>,
}

pub(super) struct Scopes {
    /// By number in the pool.
    pub names: Vec<Name>,
    /// For each open scope but the top level, how long `declared` was when it opened.
    pub open: Vec<usize>,
    /// The depth of the innermost function scope, which never closes.
    pub function_depth: usize,
    /// The names of the lexical bindings, oldest first.
    pub declared: Vec<u32>,
    serials: u64,
}

impl Scopes {
    pub fn new(count: usize, heap: &Heap) -> Result<Self, OutOfMemory> {
        let mut names = Vec::new();
        heap.reserve(&mut names, count)?;
        names.resize(
            count,
            Name {
                innermost: Binding {
                    kind: BindingKind::Missing,
                    rank: 0,
                    serial: 0,
                },
                hidden: Vec::new(),
            },
        );
        Ok(Self {
            names,
            open: Vec::new(),
            function_depth: 0,
            declared: Vec::new(),
            serials: 0,
        })
    }

    pub fn hidden_values(&self) -> impl Iterator<Item = Value> {
        self.names
            .iter()
            .flat_map(|name| &name.hidden)
            .map(|&(_, value)| value)
    }

    /// Whether storing in the name's cell is all that an assignment takes.
    #[inline(always)]
    pub fn is_mutable(&self, name: u32) -> bool {
        self.names[name as usize].innermost.kind == BindingKind::Mutable
    }

    pub fn innermost(&self, name: u32) -> BindingId {
        let Binding { kind, serial, .. } = self.names[name as usize].innermost;
        BindingId { name, kind, serial }
    }

    pub fn new_binding(&mut self, kind: BindingKind, rank: usize) -> Binding {
        self.serials += 1;
        Binding {
            kind,
            rank,
            serial: self.serials,
        }
    }
}
