//! The classes of values that the profile tells apart.

use std::ops::BitOr;

use crate::vm::mini::value::{Kind, Tag, Value};

/// Up to here, every integer is a double.
pub(super) const MAX_INT: i64 = 1 << 53;

/// A set of classes of values.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Seen(u16);

impl Seen {
    pub const NOTHING: Self = Self(0);
    /// The integers from 0 to `i32::MAX`.
    pub const SMALL: Self = Self(1);
    /// Those down to `i32::MIN`.
    pub const NEGATIVE: Self = Self(1 << 1);
    /// The others up to 2^53, and down to -2^53.
    pub const LARGE: Self = Self(1 << 2);
    pub const LARGE_NEGATIVE: Self = Self(1 << 3);
    /// Those between 2^53 and 2^63.
    pub const HUGE: Self = Self(1 << 4);
    /// Any other number but NaN. That includes -0.
    pub const FRACTION: Self = Self(1 << 5);
    pub const NAN: Self = Self(1 << 6);
    pub const NULL: Self = Self(1 << 7);
    pub const STRING: Self = Self(1 << 8);
    pub const LIST: Self = Self(1 << 9);
    pub const MAP: Self = Self(1 << 10);
    pub const FUNCTION: Self = Self(1 << 11);

    pub const BELOW_ZERO: Self = Self(Self::NEGATIVE.0 | Self::LARGE_NEGATIVE.0);
    pub const INTS: Self = Self(Self::SMALL.0 | Self::LARGE.0 | Self::BELOW_ZERO.0);
    pub const NUMBERS: Self = Self(Self::INTS.0 | Self::HUGE.0 | Self::FRACTION.0 | Self::NAN.0);
    pub const ANYTHING: Self = Self(u16::MAX);

    pub fn of(value: Value) -> Self {
        match value.kind() {
            Kind::Number(number) if number.is_nan() => Self::NAN,
            Kind::Number(number) => match number as i64 {
                whole if (whole as f64).to_bits() != number.to_bits() => Self::FRACTION,
                whole if whole < -MAX_INT || whole == i64::MAX => Self::FRACTION,
                ..-0x8000_0000 => Self::LARGE_NEGATIVE,
                -0x8000_0000..0 => Self::NEGATIVE,
                0..0x8000_0000 => Self::SMALL,
                0x8000_0000..=MAX_INT => Self::LARGE,
                _ => Self::HUGE,
            },
            Kind::Null => Self::NULL,
            Kind::String(_) => Self::STRING,
            Kind::List(_) => Self::LIST,
            Kind::Map(_) => Self::MAP,
            Kind::Function(_) => Self::FUNCTION,
            Kind::Error(_) => unreachable!("the base set has no error values"),
        }
    }

    /// Whether something was seen, and nothing outside `classes`.
    pub fn only(self, classes: Self) -> bool {
        self != Self::NOTHING && self.without(classes) == Self::NOTHING
    }

    pub fn any(self, classes: Self) -> bool {
        self.0 & classes.0 != 0
    }

    pub fn without(self, classes: Self) -> Self {
        Self(self.0 & !classes.0)
    }

    /// The one kind of object that was seen, if nothing else was.
    pub fn object(self) -> Option<Tag> {
        match self {
            Self::STRING => Some(Tag::String),
            Self::LIST => Some(Tag::List),
            Self::MAP => Some(Tag::Map),
            Self::FUNCTION => Some(Tag::Function),
            _ => None,
        }
    }
}

impl BitOr for Seen {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
