//! Values: a double, or a tag and a pointer hidden in the payload of a NaN.
//!
//! Every bit pattern below [`Tag::Null`]'s is a number. Arithmetic never leaves that range, because
//! the only NaNs that enter are the hardware's own, whose payload is empty. Seen as a double, any
//! other value is a NaN, so a sum that is not NaN proves that both operands were numbers.

#![allow(unsafe_code)]

use super::closure::Closure;
use super::error::ErrorValue;
use super::list::List;
use super::map::Map;
use super::string::Str;
use crate::runtime::heap::{Gc, Tracer};

/// The top 16 bits of a value that is not a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[repr(u16)]
pub(crate) enum Tag {
    Null = 0xFFF9,
    String,
    List,
    Map,
    Error,
    /// This and `Absent` come last, so that one comparison finds both; see [`Value::is_plain`].
    Function,
    /// No value: a removed key, an unassigned variable, or a runtime function's refusal.
    Absent = 0xFFFF,
}

impl Tag {
    pub const SHIFT: u32 = 48;

    pub const fn bits(self) -> u64 {
        (self as u64) << Self::SHIFT
    }
}

/// A register's contents. Equality is of the bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct Value(u64);

/// A value taken apart.
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Null,
    Number(f64),
    String(Gc<Str>),
    List(Gc<List>),
    Map(Gc<Map>),
    Function(Gc<Closure>),
    Error(Gc<ErrorValue>),
}

macro_rules! boxed {
    ($($type:ident as $tag:ident, $accessor:ident;)*) => {$(
        impl From<Gc<$type>> for Value {
            #[inline(always)]
            fn from(object: Gc<$type>) -> Self {
                debug_assert_eq!(object.address() as u64 >> Tag::SHIFT, 0);
                Self(Tag::$tag.bits() | object.address() as u64)
            }
        }

        impl Value {
            #[inline(always)]
            pub fn $accessor(self) -> Option<Gc<$type>> {
                let address = self.0 ^ Tag::$tag.bits();
                // SAFETY: this tag is only put on the address of such an object.
                (address >> Tag::SHIFT == 0).then(|| unsafe { Gc::from_address(address as usize) })
            }
        }
    )*};
}

boxed! {
    Str as String, string;
    List as List, list;
    Map as Map, map;
    Closure as Function, closure;
    ErrorValue as Error, error;
}

impl From<f64> for Value {
    /// For the results of arithmetic. A number from outside goes through [`Value::foreign`].
    #[inline(always)]
    fn from(number: f64) -> Self {
        debug_assert!(number.to_bits() < Tag::Null.bits());
        Self(number.to_bits())
    }
}

impl From<bool> for Value {
    #[inline(always)]
    fn from(truth: bool) -> Self {
        f64::from(u8::from(truth)).into()
    }
}

impl From<usize> for Value {
    #[inline(always)]
    fn from(count: usize) -> Self {
        (count as i64 as f64).into()
    }
}

impl Value {
    pub const NULL: Self = Self(Tag::Null.bits());
    pub const ABSENT: Self = Self(Tag::Absent.bits());

    /// A number whose NaN payload, if it has one, is not to be trusted.
    pub fn foreign(number: f64) -> Self {
        if number.is_nan() { f64::NAN } else { number }.into()
    }

    pub const fn bits(self) -> u64 {
        self.0
    }

    /// # Safety
    /// They must be the [bits](Self::bits) of a value that is still valid.
    #[cfg(feature = "jit")]
    pub const unsafe fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    /// The number, or a NaN for any other value.
    #[inline(always)]
    pub fn as_double(self) -> f64 {
        f64::from_bits(self.0)
    }

    #[inline(always)]
    pub fn number(self) -> Option<f64> {
        (self.0 < Tag::Null.bits()).then_some(self.as_double())
    }

    /// Whether reading a variable that holds this just gives it: it is neither a function nor absent.
    #[inline(always)]
    pub fn is_plain(self) -> bool {
        self.0 < Tag::Function.bits()
    }

    /// Whether it is a list or a map.
    #[inline(always)]
    pub fn is_container(self) -> bool {
        self.list().is_some() || self.map().is_some()
    }

    /// The address of its object, if it has one.
    #[cfg(feature = "jit")]
    pub fn address(self) -> Option<usize> {
        let is_object = (Tag::String.bits()..Tag::Absent.bits()).contains(&self.0);
        is_object.then_some((self.0 & ((1 << Tag::SHIFT) - 1)) as usize)
    }

    /// The value, unless it is absent.
    #[inline(always)]
    pub fn present(self) -> Option<Self> {
        (self != Self::ABSENT).then_some(self)
    }

    /// Whether the two are one object, or equal numbers or strings, or both null.
    pub fn is_identical(self, other: Self) -> bool {
        self.shallow_equal(other) == Some(true)
    }

    /// The whole part of a number from 0 up to `i32::MAX`.
    #[inline(always)]
    pub fn small_index(self) -> Option<usize> {
        if self.0 >= f64::from(i32::MAX).to_bits() {
            return None;
        }
        debug_assert!((0.0..f64::from(i32::MAX)).contains(&self.as_double()));
        // SAFETY: only the doubles from 0 up to `i32::MAX` have smaller bits.
        Some(unsafe { self.as_double().to_int_unchecked::<i64>() } as usize)
    }

    #[inline(always)]
    pub fn kind(self) -> Kind {
        (self.number().map(Kind::Number))
            .or_else(|| self.string().map(Kind::String))
            .or_else(|| self.list().map(Kind::List))
            .or_else(|| self.map().map(Kind::Map))
            .or_else(|| self.closure().map(Kind::Function))
            .or_else(|| self.error().map(Kind::Error))
            .unwrap_or(Kind::Null)
    }

    /// The type's name, as it stands in a sentence.
    pub fn type_name(self) -> &'static str {
        match self.kind() {
            Kind::Null => "null",
            Kind::Number(_) => "a number",
            Kind::String(_) => "a string",
            Kind::List(_) => "a list",
            Kind::Map(_) => "a map",
            Kind::Function(_) => "a function",
            Kind::Error(_) => "an error",
        }
    }

    /// Whether two values of a script are equal, if their bits or their lengths show it.
    #[inline(always)]
    pub fn quickly_equal(self, other: Self) -> Option<bool> {
        if let Some(number) = self.number() {
            return Some(number == other.as_double());
        }
        if self == other || (self.0 ^ other.0) >> Tag::SHIFT != 0 {
            return Some(self == other);
        }
        // Strings of one byte are shared, so two of them that are not the same object differ.
        let (a, b) = (self.string()?.bytes().len(), other.string()?.bytes().len());
        (a != b || a == 1).then_some(false)
    }

    /// Whether two values are equal, unless that depends on the contents of two lists or two maps.
    #[inline(always)]
    pub fn shallow_equal(self, other: Self) -> Option<bool> {
        if let Some(number) = self.number() {
            return Some(number == other.as_double());
        }
        if self == other || (self.0 ^ other.0) >> Tag::SHIFT != 0 {
            return Some(self == other);
        }
        match (self.kind(), other.kind()) {
            (Kind::String(a), Kind::String(b)) => Some(a.bytes() == b.bytes()),
            (Kind::Function(a), Kind::Function(b)) => Some(a.equals_another(&b)),
            (Kind::Error(_), _) => Some(false),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn trace(self, tracer: &mut Tracer) {
        match self.kind() {
            Kind::Null | Kind::Number(_) => {}
            Kind::String(string) => string.mark(tracer),
            Kind::List(list) => tracer.mark(list),
            Kind::Map(map) => tracer.mark(map),
            Kind::Function(closure) => tracer.mark(closure),
            Kind::Error(error) => tracer.mark(error),
        }
    }
}
