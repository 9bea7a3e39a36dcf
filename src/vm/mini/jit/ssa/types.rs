//! What is known about a node's value: how the machine holds it, its type, and its range.

use crate::vm::mini::rules::Receiver;
use crate::vm::mini::value::{Tag, Value};

/// How a node's value is held.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Repr {
    /// It has none.
    Void,
    /// A [`Value`].
    Boxed,
    Float,
    /// A number that is whole and not -0, in 64 bits.
    Int,
    Bool,
    /// The address of an object.
    Object(Tag),
    /// Any other word, such as the address of a list's items. No script sees one.
    Word,
}

impl Repr {
    pub const STRING: Self = Self::Object(Tag::String);
    pub const LIST: Self = Self::Object(Tag::List);
    pub const MAP: Self = Self::Object(Tag::Map);
    pub const FUNCTION: Self = Self::Object(Tag::Function);

    /// The types that a value in this form can have.
    pub fn types(self) -> Types {
        match self {
            Self::Float | Self::Int | Self::Bool => Types::NUMBER,
            Self::Object(tag) => Types::of_tag(tag),
            Self::Void | Self::Boxed | Self::Word => Types::all(),
        }
    }
}

bitflags::bitflags! {
    /// A set of types. The bits are in the order of the values' own bits.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
    pub(crate) struct Types: u8 {
        const NUMBER = 1;
        const NULL = 1 << 1;
        const STRING = 1 << 2;
        const LIST = 1 << 3;
        const MAP = 1 << 4;
        const ERROR = 1 << 5;
        const FUNCTION = 1 << 6;
        const ABSENT = 1 << 7;
    }
}

impl Types {
    /// What reading a variable just gives.
    pub const PLAIN: Self = Self::FUNCTION.union(Self::ABSENT).complement();
    pub const PRESENT: Self = Self::ABSENT.complement();
    pub const OBJECTS: Self = Self::NUMBER
        .union(Self::NULL)
        .union(Self::ABSENT)
        .complement();

    pub fn of_tag(tag: Tag) -> Self {
        Self::of_bits(tag.bits())
    }

    pub fn of(value: Value) -> Self {
        Self::of_bits(value.bits())
    }

    pub fn of_receiver(of: Receiver) -> Self {
        match of {
            Receiver::String => Self::STRING,
            Receiver::List => Self::LIST,
            Receiver::Map => Self::MAP,
            Receiver::Number => Self::NUMBER,
            Receiver::Function => Self::FUNCTION,
            Receiver::Error => Self::ERROR,
        }
    }

    /// The type of the value with these bits.
    pub fn of_bits(bits: u64) -> Self {
        let above_numbers = (bits >> Tag::SHIFT).saturating_sub(Tag::Null as u64 - 1);
        Self::from_bits_retain(1 << above_numbers)
    }

    /// The unboxed form of a value that has just one type, if there is such a form.
    pub fn repr(self) -> Option<Repr> {
        Some(match self {
            Self::NUMBER => Repr::Float,
            Self::STRING => Repr::STRING,
            Self::LIST => Repr::LIST,
            Self::MAP => Repr::MAP,
            Self::FUNCTION => Repr::FUNCTION,
            _ => return None,
        })
    }
}

/// How large the whole numbers at an instruction have been.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Width {
    /// They fit an `i32`, and none is negative.
    Count,
    /// They fit an `i32`.
    Small,
    /// Each of them is a double: their magnitude is 2^53 at most.
    Exact,
}

impl Width {
    /// What to check a number for that comes from outside.
    pub fn of_operands(self) -> Interval {
        if self == Self::Count {
            Interval::LENGTH
        } else {
            self.interval()
        }
    }

    /// What to check a result for. A counter that has never been seen below 0 often ends there.
    pub fn interval(self) -> Interval {
        match self {
            Self::Count | Self::Small => Interval::SMALL,
            Self::Exact => Interval::EXACT,
        }
    }
}

/// The integers from `min` to `max`, both included.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Interval {
    pub min: i64,
    pub max: i64,
}

impl Interval {
    pub const SMALL: Self = Self::new(i32::MIN as i64, i32::MAX as i64);
    /// An `i32` holds the length of any list or string.
    pub const LENGTH: Self = Self::new(0, i32::MAX as i64);
    pub const EXACT: Self = Self::new(-(1 << 53), 1 << 53);
    /// What the operands of a remainder may be.
    pub const NATURAL: Self = Self::new(0, i64::MAX);
    pub const ALL: Self = Self::new(i64::MIN, i64::MAX);

    pub const fn new(min: i64, max: i64) -> Self {
        Self { min, max }
    }

    pub const fn of(value: i64) -> Self {
        Self::new(value, value)
    }

    pub fn contains(self, other: Self) -> bool {
        self.min <= other.min && other.max <= self.max
    }

    pub fn has(self, value: i64) -> bool {
        self.contains(Self::of(value))
    }

    pub fn union(self, other: Self) -> Self {
        Self::new(self.min.min(other.min), self.max.max(other.max))
    }

    /// If the two do not meet, the code is never reached, and any answer is right.
    pub fn intersection(self, other: Self) -> Self {
        let min = self.min.clamp(other.min, other.max);
        Self::new(min, self.max.clamp(min, other.max))
    }
}
