//! Where each function's variables live, as `resolve` has decided.

use foldhash::HashMap;

use super::symbols::Symbol;
use crate::vm::mini::bytecode::script::{Reg, VariableKind};

/// Where a function finds a name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Home {
    /// A register that is assigned before every read, and never holds a function.
    Plain(Reg),
    /// A register that must be checked when it is read.
    Checked(Reg),
    /// The function's own variable map, which is in this register.
    Map(Reg),
    /// The variable map of the function that defined this one, or else the globals.
    Enclosing,
    Global,
}

/// The variables of one function.
#[derive(Default)]
pub(super) struct Scope {
    /// The function's lowest registers. A parameter's default is not filled in.
    pub registers: Vec<(Symbol, VariableKind)>,
    /// The register of its variable map, if it has one.
    pub map: Option<Reg>,
    /// How many variables are known to live in the map.
    pub map_size: usize,
    /// Whether all names are looked for in its variable map first.
    pub is_open: bool,
    pub homes: HashMap<Symbol, Home>,
    /// The function that defines it.
    pub parent: Option<usize>,
}

/// The scope of each of a file's functions.
pub(super) struct Scopes(pub Vec<Scope>);

impl Scopes {
    pub fn of(&self, function: usize) -> &Scope {
        &self.0[function]
    }

    pub fn home(&self, function: usize, name: Symbol) -> Home {
        let scope = self.of(function);
        scope.own(name).unwrap_or_else(|| {
            match scope.parent.and_then(|parent| self.of(parent).own(name)) {
                Some(Home::Map(_)) => Home::Enclosing,
                _ => Home::Global,
            }
        })
    }
}

impl Scope {
    fn own(&self, name: Symbol) -> Option<Home> {
        match self.map {
            Some(map) if self.is_open => Some(Home::Map(map)),
            _ => self.homes.get(&name).copied(),
        }
    }
}

impl Scope {
    pub fn add_register(&mut self, name: Symbol, kind: VariableKind) -> Reg {
        self.registers.push((name, kind));
        self.registers.len() as Reg - 1
    }
}
