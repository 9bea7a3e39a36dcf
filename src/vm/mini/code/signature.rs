//! What is declared about an intrinsic, apart from its function, and the side effects that intrinsics
//! and instructions can have.

/// The most parameters that an intrinsic has.
pub(crate) const MAX_INTRINSIC_ARITY: usize = 2;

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
    }
}

/// An intrinsic as its callers see it.
pub(crate) struct Signature {
    pub name: &'static str,
    /// Each parameter's name and default.
    pub parameters: &'static [(&'static str, DefaultValue)],
    /// The types that have it as a method, with the receiver as its first argument.
    pub method_of: &'static [Receiver],
    pub may: May,
}

impl Signature {
    pub fn arity(&self) -> usize {
        self.parameters.len()
    }
}

/// The value of a parameter that is left out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum DefaultValue {
    Null,
    Number(f64),
    Text(&'static str),
}

/// A type that has methods.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Receiver {
    String,
    List,
    Map,
}
