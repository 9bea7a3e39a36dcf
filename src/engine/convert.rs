//! Conversions between Rust's types and [`Value`].

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, Hash};

use crate::runtime::handle::Handle;
use crate::runtime::js::Digits;
use crate::runtime::value::{ALL_LEVELS, Value};

/// A type that a script's value can be read as. The other direction is `Into<Value>`.
///
/// Nothing is coerced, but for what the VMs' own types call for: `bool` also takes a number, since
/// the register VM has no booleans, and an integer takes a number that it holds exactly.
///
/// ```
/// use tierup::{FromValue, Mismatch, Value};
///
/// struct Point(f64, f64);
///
/// impl FromValue for Point {
///     fn from_value(value: Value) -> Result<Self, Mismatch> {
///         <[f64; 2]>::from_value(value).map(|[x, y]| Point(x, y))
///     }
/// }
///
/// let problem = Point::from_value("north".into()).err().unwrap();
/// assert_eq!(problem.to_string(), "expected a list, found a string");
/// ```
pub trait FromValue: Sized {
    /// How many levels of lists and maps are copied for it. What lies below comes as [`Value::Handle`], but
    /// for null and the keys of maps. So this is 0 for a [`Handle`], and 1 for a `Vec<Handle>`.
    const COPIED_LEVELS: u8 = ALL_LEVELS;

    /// Converts `value`, or says what it should have been.
    fn from_value(value: Value) -> Result<Self, Mismatch>;
}

/// A value was not of the type asked for.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Mismatch(Box<str>);

impl Mismatch {
    /// `expected` completes "expected ...", as "a list of two numbers" does.
    #[cold]
    pub fn new(expected: &str, found: &Value) -> Self {
        let found = match found {
            Value::Undefined => "undefined".into(),
            Value::Null => "null".into(),
            Value::Bool(truth) => truth.to_string(),
            Value::Number(number) => format!("the number {}", Digits::default().of(*number)),
            Value::String(_) => "a string".into(),
            Value::List(items) => format!("a list of length {}", items.len()),
            Value::Map(_) => "a map".into(),
            Value::Handle(_) => "a handle".into(),
        };
        Self(format!("expected {expected}, found {found}").into())
    }
}

impl FromValue for Value {
    #[inline]
    fn from_value(value: Value) -> Result<Self, Mismatch> {
        Ok(value)
    }
}

impl FromValue for Handle {
    const COPIED_LEVELS: u8 = 0;

    fn from_value(value: Value) -> Result<Self, Mismatch> {
        match value {
            Value::Handle(handle) => Ok(handle),
            Value::Null | Value::Undefined => Err(Mismatch::new("a value", &value)),
            other => Err(Mismatch::new(
                "a handle, which only MiniScript source has",
                &other,
            )),
        }
    }
}

impl From<Handle> for Value {
    fn from(handle: Handle) -> Self {
        Self::Handle(handle)
    }
}

impl From<&Handle> for Value {
    fn from(handle: &Handle) -> Self {
        Self::Handle(handle.clone())
    }
}

/// Ignores the value.
impl FromValue for () {
    const COPIED_LEVELS: u8 = 0;

    #[inline]
    fn from_value(_: Value) -> Result<Self, Mismatch> {
        Ok(())
    }
}

impl FromValue for bool {
    #[inline]
    fn from_value(value: Value) -> Result<Self, Mismatch> {
        match value {
            Value::Bool(truth) => Ok(truth),
            Value::Number(number) => Ok(number != 0.0),
            other => Err(Mismatch::new("a boolean", &other)),
        }
    }
}

impl FromValue for f64 {
    #[inline]
    fn from_value(value: Value) -> Result<Self, Mismatch> {
        match value {
            Value::Number(number) => Ok(number),
            other => Err(Mismatch::new("a number", &other)),
        }
    }
}

impl FromValue for f32 {
    #[inline]
    fn from_value(value: Value) -> Result<Self, Mismatch> {
        f64::from_value(value).map(|number| number as f32)
    }
}

impl FromValue for String {
    fn from_value(value: Value) -> Result<Self, Mismatch> {
        match value {
            Value::String(text) => Ok(text),
            other => Err(Mismatch::new("a string", &other)),
        }
    }
}

/// Null and undefined are `None`.
impl<T: FromValue> FromValue for Option<T> {
    const COPIED_LEVELS: u8 = T::COPIED_LEVELS;

    fn from_value(value: Value) -> Result<Self, Mismatch> {
        if value.is_nothing() {
            Ok(None)
        } else {
            T::from_value(value).map(Some)
        }
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    const COPIED_LEVELS: u8 = T::COPIED_LEVELS.saturating_add(1);

    fn from_value(value: Value) -> Result<Self, Mismatch> {
        match value {
            Value::List(items) => items.into_iter().map(T::from_value).collect(),
            other => Err(Mismatch::new("a list", &other)),
        }
    }
}

impl<T: FromValue, const N: usize> FromValue for [T; N] {
    const COPIED_LEVELS: u8 = T::COPIED_LEVELS.saturating_add(1);

    fn from_value(value: Value) -> Result<Self, Mismatch> {
        Vec::from_value(value)?.try_into().map_err(|items: Vec<T>| {
            Mismatch(
                format!(
                    "expected a list of length {N}, found one of length {}",
                    items.len()
                )
                .into(),
            )
        })
    }
}

fn entries<K: FromValue, V: FromValue, M: FromIterator<(K, V)>>(
    value: Value,
) -> Result<M, Mismatch> {
    let Value::Map(entries) = value else {
        return Err(Mismatch::new("a map", &value));
    };
    entries
        .into_iter()
        .map(|(key, value)| Ok((K::from_value(key)?, V::from_value(value)?)))
        .collect()
}

impl<K: FromValue + Eq + Hash, V: FromValue, S: BuildHasher + Default> FromValue
    for HashMap<K, V, S>
{
    const COPIED_LEVELS: u8 = V::COPIED_LEVELS.saturating_add(1);

    fn from_value(value: Value) -> Result<Self, Mismatch> {
        entries(value)
    }
}

impl<K: FromValue + Ord, V: FromValue> FromValue for BTreeMap<K, V> {
    const COPIED_LEVELS: u8 = V::COPIED_LEVELS.saturating_add(1);

    fn from_value(value: Value) -> Result<Self, Mismatch> {
        entries(value)
    }
}

macro_rules! integers {
    ($($integer:ty)*) => {$(
        impl FromValue for $integer {
            #[inline]
            fn from_value(value: Value) -> Result<Self, Mismatch> {
                match value {
                    // The cast saturates, and a 64-bit maximum rounds up on its way back.
                    Value::Number(number) if number as Self as f64 == number && number < Self::MAX as f64 + 1.0 => {
                        Ok(number as Self)
                    }
                    other => Err(Mismatch::new(concat!("a whole number that fits ", stringify!($integer)), &other)),
                }
            }
        }

        /// Scripts' numbers are doubles, so a magnitude above 2⁵³ is rounded.
        impl From<$integer> for Value {
            #[inline]
            fn from(integer: $integer) -> Self {
                Self::Number(integer as f64)
            }
        }
    )*};
}

integers!(i8 i16 i32 i64 isize u8 u16 u32 u64 usize);

impl From<()> for Value {
    #[inline]
    fn from((): ()) -> Self {
        Self::Null
    }
}

impl From<bool> for Value {
    #[inline]
    fn from(truth: bool) -> Self {
        Self::Bool(truth)
    }
}

impl From<f64> for Value {
    #[inline]
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<f32> for Value {
    #[inline]
    fn from(number: f32) -> Self {
        Self::Number(number.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::String(text)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::String(text.into())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(option: Option<T>) -> Self {
        option.map_or(Self::Null, T::into)
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(T::into).collect())
    }
}

impl<T: Into<Value>, const N: usize> From<[T; N]> for Value {
    fn from(items: [T; N]) -> Self {
        Vec::from(items).into()
    }
}

fn map(entries: impl IntoIterator<Item = (impl Into<Value>, impl Into<Value>)>) -> Value {
    Value::Map(
        entries
            .into_iter()
            .map(|(key, value)| (key.into(), value.into()))
            .collect(),
    )
}

impl<K: Into<Value>, V: Into<Value>, S> From<HashMap<K, V, S>> for Value {
    fn from(entries: HashMap<K, V, S>) -> Self {
        map(entries)
    }
}

impl<K: Into<Value>, V: Into<Value>> From<BTreeMap<K, V>> for Value {
    fn from(entries: BTreeMap<K, V>) -> Self {
        map(entries)
    }
}
