//! What the host offers, as a machine sees it: functions, values, and maps of those.

use super::value::{CopiedLevels, Value};

/// The most parameters that a host function has.
pub(crate) const MAX_HOST_ARITY: usize = 6;

/// One of the things that an instance's host offers. Registering a name again keeps its id.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct BindingId {
    /// 0 for the instance's own functions, and then one number for each set of bindings.
    pub set: u32,
    /// A set has a further table for each map that it makes on demand.
    pub table: u32,
    pub index: u32,
}

#[derive(Debug, Clone)]
pub(crate) struct Binding {
    /// With the names of the maps that it is in, as in `file.open`.
    pub name: Box<str>,
    pub definition: Definition,
}

#[derive(Debug, Clone)]
pub(crate) enum Definition {
    Function {
        signature: HostSignature,
        /// The names and defaults of as many parameters as have them.
        parameters: Vec<(Box<str>, Value)>,
    },
    Value(Value),
    /// Its indexes lie in its own set.
    Map {
        members: Vec<(Box<str>, u32)>,
        /// The function that is asked before a script assigns to a key.
        on_assign: Option<u32>,
    },
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct HostSignature {
    pub arity: usize,
    /// For each parameter.
    pub copied_levels: [CopiedLevels; MAX_HOST_ARITY],
}

/// What it takes to call a host function.
#[derive(Debug, Clone, Copy)]
pub(crate) struct HostFunction {
    pub id: BindingId,
    pub signature: HostSignature,
}

/// What a host function gave back.
pub(crate) struct Reply {
    pub value: Value,
    /// The script is to pause once the calling instruction is complete.
    pub pause: bool,
}

/// All the names that the host offers one instance.
pub(crate) trait Catalog {
    /// Changes whenever a name may have got a new meaning, so that a machine knows when to look again.
    fn generation(&self) -> u64;

    fn look_up(&self, name: &str) -> Option<BindingId>;

    /// All the names that `look_up` finds. Some may come twice.
    fn names(&self) -> Vec<&str>;

    fn binding(&self, id: BindingId) -> &Binding;

    /// `None` if the binding is no function.
    fn function(&self, id: BindingId) -> Option<HostFunction> {
        match self.binding(id).definition {
            Definition::Function { signature, .. } => Some(HostFunction { id, signature }),
            Definition::Value(_) | Definition::Map { .. } => None,
        }
    }

    /// The function of this name.
    fn find(&self, name: &str) -> Option<HostFunction> {
        self.function(self.look_up(name)?)
    }
}
