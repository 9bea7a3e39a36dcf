//! The classes of values that a profile tells apart.

use super::ssa::{Interval, Types, Width, exact_integer};
use crate::vm::mini::value::{Kind, Str, Value};

bitflags::bitflags! {
    /// A set of classes of values.
    #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
    pub(crate) struct Seen: u32 {
        const NONE = 0;
        const ZERO = 1;
        const ONE = 1 << 1;
        /// The other integers up to `i32::MAX`, and those down to `i32::MIN`.
        const SMALL = 1 << 2;
        const SMALL_NEGATIVE = 1 << 3;
        /// The others up to 2^53, and down to -2^53.
        const LARGE = 1 << 4;
        const LARGE_NEGATIVE = 1 << 5;
        /// Those between 2^53 and 2^63.
        const HUGE = 1 << 6;
        /// Any other number, by its sign. They include -0 and NaN.
        const FRACTION = 1 << 7;
        const NEGATIVE_FRACTION = 1 << 8;
        const NULL = 1 << 9;
        /// A string of one byte, any other that is ASCII, and the rest.
        const CHARACTER = 1 << 10;
        const ASCII = 1 << 11;
        const UNICODE = 1 << 12;
        const LIST = 1 << 13;
        /// A record that has keys, and any other map.
        const RECORD = 1 << 14;
        const DICTIONARY = 1 << 15;
        const ERROR = 1 << 16;
        const FUNCTION = 1 << 17;
        const ABSENT = 1 << 18;
        /// It comes with the class of a string that is too long to be a quick key.
        const LONG = 1 << 19;

        const BITS = Self::ZERO.bits() | Self::ONE.bits();
        const COUNTS = Self::BITS.bits() | Self::SMALL.bits();
        const NATURALS = Self::COUNTS.bits() | Self::LARGE.bits();
        const NEGATIVES = Self::SMALL_NEGATIVE.bits() | Self::LARGE_NEGATIVE.bits() | Self::NEGATIVE_FRACTION.bits();
        const NUMBERS = Self::NATURALS.bits() | Self::NEGATIVES.bits() | Self::HUGE.bits() | Self::FRACTION.bits();
        const STRINGS = Self::CHARACTER.bits() | Self::ASCII.bits() | Self::UNICODE.bits() | Self::LONG.bits();
        const MAPS = Self::RECORD.bits() | Self::DICTIONARY.bits();
    }
}

const BY_TYPE: [(Types, Seen); 8] = [
    (Types::NUMBER, Seen::NUMBERS),
    (Types::NULL, Seen::NULL),
    (Types::STRING, Seen::STRINGS),
    (Types::LIST, Seen::LIST),
    (Types::MAP, Seen::MAPS),
    (Types::ERROR, Seen::ERROR),
    (Types::FUNCTION, Seen::FUNCTION),
    (Types::ABSENT, Seen::ABSENT),
];

impl Seen {
    #[inline]
    pub fn of(value: Value) -> Self {
        match value.kind() {
            Kind::Number(number) => Self::of_number(number),
            Kind::Null if value == Value::ABSENT => Self::ABSENT,
            Kind::Null => Self::NULL,
            Kind::String(string) if string.bytes().len() == 1 => Self::CHARACTER,
            Kind::String(string) => {
                let bytes = string.bytes().len();
                let class = if bytes == string.chars() {
                    Self::ASCII
                } else {
                    Self::UNICODE
                };
                if bytes > Str::MAX_SHORT {
                    class | Self::LONG
                } else {
                    class
                }
            }
            Kind::List(_) => Self::LIST,
            Kind::Map(map) if map.layout().is_some_and(|it| !it.keys().is_empty()) => Self::RECORD,
            Kind::Map(_) => Self::DICTIONARY,
            Kind::Function(_) => Self::FUNCTION,
            Kind::Error(_) => Self::ERROR,
        }
    }

    pub fn of_number(number: f64) -> Self {
        match exact_integer(number) {
            Some(0) => Self::ZERO,
            Some(1) => Self::ONE,
            Some(whole) if Interval::SMALL.has(whole) && whole > 0 => Self::SMALL,
            Some(whole) if Interval::SMALL.has(whole) => Self::SMALL_NEGATIVE,
            Some(whole) if Interval::EXACT.has(whole) && whole > 0 => Self::LARGE,
            Some(whole) if Interval::EXACT.has(whole) => Self::LARGE_NEGATIVE,
            Some(1..) => Self::HUGE,
            _ if number.is_sign_negative() => Self::NEGATIVE_FRACTION,
            _ => Self::FRACTION,
        }
    }

    /// All classes of these types.
    pub fn of_types(types: Types) -> Self {
        let rows = BY_TYPE.into_iter().filter(|row| types.contains(row.0));
        rows.map(|row| row.1).collect()
    }

    pub fn types(self) -> Types {
        let rows = BY_TYPE.into_iter().filter(|row| self.intersects(row.1));
        rows.map(|row| row.0).collect()
    }

    /// Whether something was seen, and nothing outside `classes`.
    pub fn only(self, classes: Self) -> bool {
        !self.is_empty() && classes.contains(self)
    }

    /// How large its numbers are, if they are all whole.
    pub fn width(self) -> Option<Width> {
        let (numbers, small) = (self & Self::NUMBERS, Self::COUNTS | Self::SMALL_NEGATIVE);
        if numbers.only(Self::COUNTS) {
            return Some(Width::Count);
        }
        if numbers.only(small) {
            return Some(Width::Small);
        }
        numbers
            .only(small | Self::LARGE | Self::LARGE_NEGATIVE)
            .then_some(Width::Exact)
    }
}
