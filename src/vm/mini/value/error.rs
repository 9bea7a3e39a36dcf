//! Error values, which a script makes with `err`.

use super::boxed::Value;
use crate::runtime::heap::{Trace, Tracer};

/// An error as a value. It never changes.
pub(crate) struct ErrorValue {
    /// A string.
    pub message: Value,
    /// The error that caused it, or null.
    pub inner: Value,
    /// What `stackTrace` gave when it was made.
    pub stack: Value,
    /// The more general error that it is a kind of, or null.
    pub parent: Value,
}

impl Trace for ErrorValue {
    fn trace(&self, tracer: &mut Tracer) {
        for value in [self.message, self.inner, self.stack, self.parent] {
            value.trace(tracer);
        }
    }
}
