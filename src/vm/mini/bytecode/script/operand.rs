//! The kinds of operand. Each is one 32-bit word.

use crate::vm::mini::bytecode::operator::{Arith, Relation};

/// A register's number, counted from its frame's `r0`.
pub(crate) type Reg = u32;
/// An index into a function's instructions.
pub(crate) type Pc = u32;
/// An index into the module's constants.
pub(crate) type ConstantId = u32;

/// What an operand means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Register,
    /// A register that is one of the function's variables, and may be unassigned.
    Variable,
    Count,
    Constant,
    /// A constant that is a string.
    Name,
    /// An index into the module's functions.
    Function,
    /// A position in the same function.
    Target,
    /// One of a few choices. In assembly text it is these letters at the end of the mnemonic.
    Suffix(&'static [&'static str]),
}

/// A type that an operand is held in.
pub(super) trait Word: Sized {
    fn to_word(self) -> u32;
    fn from_word(word: u32) -> Option<Self>;
}

impl Word for u32 {
    #[inline(always)]
    fn to_word(self) -> u32 {
        self
    }

    #[inline(always)]
    fn from_word(word: u32) -> Option<Self> {
        Some(word)
    }
}

/// How a name is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// `x`: a function is called, without arguments.
    Call,
    /// `@x`.
    Ref,
    /// The `x` of `x += 1`: as `Call`, but it must be a variable of the running function itself.
    Own,
}

/// Whether a function that is read from a container is called, as a method without arguments.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Invoke {
    Call,
    Ref,
}

/// When a function that is found by a computed key gets its container as `self`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Bind {
    /// At the start of a statement, as in MiniScript 1.6.
    Always,
    /// Only if the key is a string.
    ByName,
}

/// The outcome of a condition on which a branch jumps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum When {
    True,
    False,
}

/// What a branch does if its condition is an error value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum OnError {
    Stop,
    /// Takes it as false, as the left side of `or` does.
    False,
}

impl When {
    pub fn opposite(self) -> Self {
        match self {
            Self::True => Self::False,
            Self::False => Self::True,
        }
    }

    #[inline(always)]
    pub fn matches(self, truth: bool) -> bool {
        truth == (self == Self::True)
    }
}

/// Lists each choice in the order of its declaration, with its letters.
macro_rules! suffixes {
    ($($type:ident { $($variant:ident $letters:literal)* })*) => {$(
        impl $type {
            pub(super) const ROLE: Role = Role::Suffix(&[$($letters),*]);
        }

        impl Word for $type {
            #[inline(always)]
            fn to_word(self) -> u32 {
                self as u32
            }

            #[inline(always)]
            fn from_word(word: u32) -> Option<Self> {
                [$(Self::$variant),*].get(word as usize).copied()
            }
        }
    )*};
}

suffixes! {
    Arith { Add "ADD" Sub "SUB" Mul "MULT" Div "DIV" Mod "MOD" }
    Relation { Lt "LT" Le "LE" Gt "GT" Ge "GE" Eq "EQ" Ne "NE" }
    Access { Call "" Ref "REF" Own "OWN" }
    Invoke { Call "" Ref "REF" }
    Bind { Always "" ByName "NAME" }
    When { True "" False "NOT" }
    OnError { Stop "" False "Q" }
}
