//! What is declared about an intrinsic, apart from its function, and the side effects that intrinsics
//! and instructions can have.

use crate::vm::mini::value::{Kind, Value};

/// The most parameters that an intrinsic has.
pub(crate) const MAX_INTRINSIC_ARITY: usize = 4;

/// An intrinsic's arguments. Those beyond its arity are null.
pub(crate) type Arguments = [Value; MAX_INTRINSIC_ARITY];

/// A row of the table of intrinsics.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct IntrinsicId(pub u8);

impl IntrinsicId {
    pub fn index(self) -> usize {
        self.0.into()
    }
}

bitflags::bitflags! {
    /// What an instruction or an intrinsic may do besides reading and writing its own registers.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(crate) struct May: u8 {
        /// Take memory, which can fail or make a collection due.
        const ALLOCATE = 1;
        /// Add items to a list or map, remove some, or move them in memory.
        const RESHAPE = 1 << 1;
        /// Overwrite a register of any frame, through that frame's variable map.
        const WRITE_VARIABLE = 1 << 2;
        /// Give a register a name, or take one away.
        const RENAME = 1 << 3;
        /// Look a variable up by its name.
        const LOOK_UP = 1 << 4;
        /// Hand out the frame's own variable map, so the frame must have one.
        const CAPTURE = 1 << 5;
        /// Run the host's code, which cannot be undone and may panic.
        const CALL_HOST = 1 << 6;
        /// Change something else that a script can see: an item, what is frozen, or the random numbers.
        const MODIFY = 1 << 7;
    }

    /// The instruction sets that have an intrinsic. The base set must not gain any, since an intrinsic
    /// hides an assembly program's own function of the same name.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(crate) struct Sets: u8 {
        const BASE = 1;
        const SCRIPT = 1 << 1;
        const BOTH = Self::BASE.bits() | Self::SCRIPT.bits();
    }
}

/// An intrinsic as its callers see it.
pub(crate) struct Signature {
    pub name: &'static str,
    pub sets: Sets,
    pub parameters: &'static [Parameter],
    /// Whether its first parameter is named `self`, and so takes the object of a dot call.
    pub takes_receiver: bool,
    /// The types that have it as a method, with the receiver as its first argument.
    pub method_of: &'static [Receiver],
    pub may: May,
}

impl Signature {
    pub fn arity(&self) -> usize {
        self.parameters.len()
    }

    /// Whether it does nothing but give a result.
    pub fn is_pure(&self) -> bool {
        (self.may - May::ALLOCATE).is_empty()
    }
}

/// One of an intrinsic's parameters.
pub(crate) struct Parameter {
    pub name: &'static str,
    pub default: DefaultValue,
    /// Whether an error value is an argument like any other. If not, the intrinsic does not run: a pure
    /// one gives the error back, and any other stops the script.
    pub takes_errors: bool,
}

/// The value of a parameter that is left out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum DefaultValue {
    Null,
    Number(f64),
    Text(&'static str),
}

/// A type that has methods.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Receiver {
    String,
    List,
    Map,
    Number,
    Function,
    Error,
}

impl Receiver {
    pub const ALL: [Self; 6] = [
        Self::String,
        Self::List,
        Self::Map,
        Self::Number,
        Self::Function,
        Self::Error,
    ];

    /// The type of any value but null.
    #[inline]
    pub fn of(value: Value) -> Option<Self> {
        match value.kind() {
            Kind::Null => None,
            Kind::Number(_) => Some(Self::Number),
            Kind::String(_) => Some(Self::String),
            Kind::List(_) => Some(Self::List),
            Kind::Map(_) => Some(Self::Map),
            Kind::Function(_) => Some(Self::Function),
            Kind::Error(_) => Some(Self::Error),
        }
    }

    /// The name of the intrinsic that gives its map of methods.
    pub fn name(self) -> &'static str {
        match self {
            Self::String => "string",
            Self::List => "list",
            Self::Map => "map",
            Self::Number => "number",
            Self::Function => "funcRef",
            Self::Error => "error",
        }
    }
}
