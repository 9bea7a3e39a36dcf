//! The text of a value, for the operators and intrinsics that need it.

use super::store::Rules;
use crate::runtime::error::RunError;
use crate::runtime::heap::{Gc, MAX_CELL};
use crate::vm::mini::value::{Kind, Piece, Printer, Str, Value};

/// The most that `Store::scratch`, which no limit counts, keeps between instructions.
const SCRATCH_BYTES: usize = 1024;

impl Rules<'_, '_> {
    /// Calls `then` with the value's text, as `print` shows it. That may take all the free memory without being
    /// charged, so `then` must not copy it to the heap.
    #[inline(always)]
    pub fn with_text<T>(
        &mut self,
        value: Value,
        then: impl FnOnce(&mut Self, &str) -> Result<T, RunError>,
    ) -> Result<T, RunError> {
        if let Some(string) = value.string() {
            return then(self, string.text());
        }
        if let Some(whole) = value
            .number()
            .filter(|&number| f64::from(number as i32) == number)
        {
            return then(self, itoa::Buffer::new().format(whole as i32));
        }
        let text = self.printed(|printer| printer.plain(value))?;
        let result = then(self, &text);
        self.keep_for_reuse(text);
        result
    }

    /// The same, for a `then` that may copy the text.
    #[inline(always)]
    pub(super) fn with_piece<T>(
        &mut self,
        value: Value,
        then: impl FnOnce(&mut Self, Piece<'_>) -> Result<T, RunError>,
    ) -> Result<T, RunError> {
        if value.number().is_some() {
            return self.with_text(value, |rules, text| then(rules, text.into()));
        }
        let string = self.as_string(value)?;
        then(self, string.piece())
    }

    /// What `print` writes, which the free memory limits.
    #[inline(always)]
    fn printed(
        &mut self,
        print: impl FnOnce(&mut Printer<'_>) -> Result<(), RunError>,
    ) -> Result<String, RunError> {
        let mut text = std::mem::take(&mut self.store.scratch);
        text.clear();
        let limit = self.store.heap.room().max(SCRATCH_BYTES);
        print(&mut Printer {
            view: self.view(),
            out: &mut text,
            limit,
        })?;
        Ok(text)
    }

    #[inline(always)]
    fn keep_for_reuse(&mut self, text: String) {
        if text.capacity() <= SCRATCH_BYTES {
            self.store.scratch = text;
        }
    }

    /// The string of what `print` writes.
    pub fn build_string(
        &mut self,
        print: impl FnOnce(&mut Printer<'_>) -> Result<(), RunError>,
    ) -> Result<Gc<Str>, RunError> {
        let text = self.printed(print)?;
        if text.len() > MAX_CELL {
            return Str::adopt(&mut self.store.heap, text);
        }
        let string = Str::alloc(&mut self.store.heap, text.as_str());
        self.keep_for_reuse(text);
        string
    }

    /// The value's text as a string. That of null is empty.
    #[inline]
    pub fn as_string(&mut self, value: Value) -> Result<Gc<Str>, RunError> {
        match value.kind() {
            Kind::String(string) => Ok(string),
            Kind::Null => Str::alloc(&mut self.store.heap, ""),
            Kind::Number(_) => {
                self.with_text(value, |rules, text| Str::alloc(&mut rules.store.heap, text))
            }
            _ => self.build_string(|printer| printer.plain(value)),
        }
    }
}
