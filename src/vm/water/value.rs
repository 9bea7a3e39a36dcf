//! A value in one word. A double stands for itself, and everything else hides among the NaNs that no
//! arithmetic produces: sixteen bits of tag, then a pointer or a small code.

#![allow(unsafe_code)]

use super::object::Object;
use super::string::Str;
use crate::runtime::heap::{Gc, Tracer};
use crate::runtime::js;

const TAG_SHIFT: u32 = 48;
const PAYLOAD: u64 = (1 << TAG_SHIFT) - 1;
const SINGLETON: u64 = 0xfffc << TAG_SHIFT;
const STRING: u64 = 0xfffd << TAG_SHIFT;
const OBJECT: u64 = 0xfffe << TAG_SHIFT;

/// Two are `==` if their bits are, which is none of JavaScript's equalities.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Value(u64);

/// A value, unpacked.
#[derive(Clone, Copy)]
pub(super) enum View {
    Undefined,
    Null,
    Bool(bool),
    Number(f64),
    String(Gc<Str>),
    Object(Gc<Object>),
}

impl Value {
    pub const UNDEFINED: Self = Self(SINGLETON);
    pub const NULL: Self = Self(SINGLETON | 1);
    pub const FALSE: Self = Self(SINGLETON | 2);
    pub const TRUE: Self = Self(SINGLETON | 3);
    /// No value: a hole in an array, or a variable that cannot be read. Scripts never hold it.
    pub const EMPTY: Self = Self(SINGLETON | 4);

    /// The result of arithmetic on values' numbers. That makes no NaN with a payload, as they have none.
    #[inline(always)]
    pub fn computed(number: f64) -> Self {
        debug_assert!(number.to_bits() < SINGLETON);
        Self(number.to_bits())
    }

    #[inline(always)]
    pub fn view(self) -> View {
        if let Some(number) = self.as_number() {
            View::Number(number)
        } else if let Some(string) = self.as_string() {
            View::String(string)
        } else if let Some(object) = self.as_object() {
            View::Object(object)
        } else {
            match self {
                Self::NULL => View::Null,
                Self::FALSE | Self::TRUE => View::Bool(self == Self::TRUE),
                _ => View::Undefined,
            }
        }
    }

    /// `None` if it is [`EMPTY`](Self::EMPTY).
    #[inline(always)]
    pub fn present(self) -> Option<Self> {
        (self != Self::EMPTY).then_some(self)
    }

    #[inline(always)]
    pub fn as_number(self) -> Option<f64> {
        (self.0 < SINGLETON).then(|| f64::from_bits(self.0))
    }

    #[inline(always)]
    pub fn as_string(self) -> Option<Gc<Str>> {
        // SAFETY: only a string's address gets this tag, and the collector traces every value in use.
        (self.0 & !PAYLOAD == STRING)
            .then(|| unsafe { Gc::from_address((self.0 & PAYLOAD) as usize) })
    }

    #[inline(always)]
    pub fn as_object(self) -> Option<Gc<Object>> {
        // SAFETY: as for a string.
        (self.0 & !PAYLOAD == OBJECT)
            .then(|| unsafe { Gc::from_address((self.0 & PAYLOAD) as usize) })
    }

    /// The array index that it is as a number, if it is one.
    #[inline(always)]
    pub fn as_index(self) -> Option<u32> {
        // Every other type reads as a NaN.
        let number = f64::from_bits(self.0);
        Some(number as u32).filter(|&index| f64::from(index) == number && index != u32::MAX)
    }

    pub fn is_nothing(self) -> bool {
        self == Self::UNDEFINED || self == Self::NULL
    }

    #[inline(always)]
    pub fn is_truthy(self) -> bool {
        match self.view() {
            View::Undefined | View::Null => false,
            View::Bool(truth) => truth,
            View::Number(number) => js::is_truthy(number),
            View::String(string) => string.len() > 0,
            View::Object(_) => true,
        }
    }

    pub fn mark(self, tracer: &mut Tracer) {
        match self.view() {
            View::String(string) => tracer.mark(string),
            View::Object(object) => tracer.mark(object),
            _ => {}
        }
    }

    #[inline(always)]
    fn pointer(tag: u64, address: usize) -> Self {
        assert!(address as u64 <= PAYLOAD, "addresses fit in 48 bits");
        Self(tag | address as u64)
    }
}

impl From<f64> for Value {
    #[inline(always)]
    fn from(number: f64) -> Self {
        // A NaN from the host could pass for a tag.
        Self::computed(if number.is_nan() { f64::NAN } else { number })
    }
}

impl From<bool> for Value {
    #[inline(always)]
    fn from(truth: bool) -> Self {
        if truth { Self::TRUE } else { Self::FALSE }
    }
}

impl From<Gc<Str>> for Value {
    #[inline(always)]
    fn from(string: Gc<Str>) -> Self {
        Self::pointer(STRING, string.address())
    }
}

impl From<Gc<Object>> for Value {
    #[inline(always)]
    fn from(object: Gc<Object>) -> Self {
        Self::pointer(OBJECT, object.address())
    }
}
