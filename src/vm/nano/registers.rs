//! The register file that system calls work on.

use std::fmt;
use std::ops::Index;
use std::sync::Arc;

use crate::runtime::js;
use crate::runtime::value::Value;

/// A NanoScript instance's registers. There are at least four.
///
/// Like a slice, it panics on an index that is not below [`count`](Self::count).
pub struct Registers {
    /// `None` is undefined. Moving a value shares it, so no instruction takes longer for a large one.
    contents: Box<[Option<Arc<SharedValue>>]>,
}

/// A value, with the bytes that it counts against the memory limit.
pub(super) struct SharedValue {
    pub value: Value,
    bytes: usize,
}

impl SharedValue {
    /// A value that belongs to the program, and so costs an instance nothing.
    pub fn constant(value: Value) -> Arc<Self> {
        Arc::new(Self { value, bytes: 0 })
    }
}

impl Registers {
    pub(super) fn new(count: usize) -> Self {
        Self {
            contents: vec![None; count].into(),
        }
    }

    /// How many registers there are.
    pub fn count(&self) -> usize {
        self.contents.len()
    }

    /// Writes a register.
    pub fn set(&mut self, index: usize, value: impl Into<Value>) {
        let value = value.into();
        self.contents[index] = Some(Arc::new(SharedValue {
            bytes: size(&value),
            value,
        }));
    }

    /// A register as JavaScript's `String(value)` gives it.
    pub fn text(&self, index: usize) -> String {
        to_text(&self[index])
    }

    /// A register as JavaScript's `Number(value)` gives it.
    pub fn number(&self, index: usize) -> f64 {
        match &self[index] {
            Value::Null => 0.0,
            Value::Bool(truth) => f64::from(*truth),
            Value::Number(number) => *number,
            Value::String(text) => js::text_to_number(text),
            other @ (Value::Undefined | Value::List(_) | Value::Map(_) | Value::Handle(_)) => {
                js::text_to_number(&to_text(other))
            }
        }
    }

    #[inline]
    pub(super) fn is_truthy(&self, index: usize) -> bool {
        match &self[index] {
            Value::Undefined | Value::Null => false,
            Value::Bool(truth) => *truth,
            Value::Number(number) => js::is_truthy(*number),
            Value::String(text) => !text.is_empty(),
            Value::List(_) | Value::Map(_) | Value::Handle(_) => true,
        }
    }

    #[inline]
    pub(super) fn load(&mut self, constant: &Arc<SharedValue>, to: usize) {
        self.contents[to] = Some(Arc::clone(constant));
    }

    #[inline]
    pub(super) fn copy(&mut self, from: usize, to: usize) {
        self.contents[to] = self.contents[from].clone();
    }

    /// The memory held, with each shared value counted once.
    pub(super) fn size(&self) -> usize {
        let shares = self
            .contents
            .iter()
            .flatten()
            .map(|held| held.bytes / Arc::strong_count(held));
        size_of_val(&*self.contents) + shares.sum::<usize>()
    }
}

/// The bytes that a value takes, with all that it holds.
fn size(value: &Value) -> usize {
    let held = match value {
        Value::String(text) => text.len(),
        Value::List(items) => items.iter().map(size).sum(),
        Value::Map(entries) => entries
            .iter()
            .map(|(key, value)| size(key) + size(value))
            .sum(),
        Value::Undefined | Value::Null | Value::Bool(_) | Value::Number(_) | Value::Handle(_) => 0,
    };
    size_of::<Value>() + held
}

fn to_text(value: &Value) -> String {
    let element = |item: &Value| {
        if item.is_nothing() {
            String::new()
        } else {
            to_text(item)
        }
    };
    match value {
        Value::Undefined => "undefined".into(),
        Value::Null => "null".into(),
        Value::Bool(truth) => truth.to_string(),
        Value::Number(number) => js::Digits::default().of(*number).into(),
        Value::String(text) => text.clone(),
        Value::List(items) => items.iter().map(element).collect::<Vec<_>>().join(","),
        Value::Map(_) | Value::Handle(_) => "[object Object]".into(),
    }
}

impl Index<usize> for Registers {
    type Output = Value;

    fn index(&self, index: usize) -> &Value {
        self.contents[index]
            .as_ref()
            .map_or(&Value::Undefined, |held| &held.value)
    }
}

impl fmt::Debug for Registers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries((0..self.count()).map(|index| &self[index]))
            .finish()
    }
}
