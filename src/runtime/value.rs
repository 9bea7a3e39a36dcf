//! Values as the host sees them.

use super::error::{ErrorKind, RunError};
use super::handle::Handle;

/// A copy of a script's value. It owns its contents, so it stays valid whatever the script does next.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// JavaScript's `undefined`. VMs without it take it as null.
    Undefined,
    /// Null.
    #[default]
    Null,
    /// A boolean. The register VM takes it as 1 or 0.
    Bool(bool),
    /// A number.
    Number(f64),
    /// A string.
    String(String),
    /// A list or an array.
    List(Vec<Value>),
    /// A map or an object, in its own order.
    Map(Vec<(Value, Value)>),
    /// A value that stays in its script. A host gets one only where it asks for a [`Handle`].
    Handle(Handle),
}

/// How many levels of lists and maps are copied for the host. The values below them come as handles.
pub(crate) type CopiedLevels = u8;

/// More levels than any copy has.
pub(crate) const ALL_LEVELS: CopiedLevels = CopiedLevels::MAX;
const _: () = assert!(Value::MAX_DEPTH < ALL_LEVELS as usize);

/// The error for a handle that reaches another machine than its own.
#[cold]
pub(crate) fn foreign_handle() -> RunError {
    RunError::new(ErrorKind::Usage, "the handle belongs to another instance")
}

impl Value {
    /// The deepest nesting that is copied between host and script. It also ends the copy of a cycle.
    pub(crate) const MAX_DEPTH: usize = 128;

    /// Whether it is null or undefined.
    pub(crate) fn is_nothing(&self) -> bool {
        matches!(self, Self::Null | Self::Undefined)
    }
}

/// Bounds one copy between host and script. Shared parts are copied each time that they are met, so a
/// small heap can stand for a huge value, or an endless one.
pub(crate) struct CopyBudget {
    bytes: usize,
    depth: usize,
}

impl CopyBudget {
    pub fn new(bytes: usize) -> Self {
        Self { bytes, depth: 0 }
    }

    pub fn spend(&mut self, bytes: usize) -> Result<(), RunError> {
        self.bytes = self
            .bytes
            .checked_sub(bytes)
            .ok_or_else(RunError::out_of_memory)?;
        Ok(())
    }

    /// Pays for `values` host values, then has `fill` copy them, one level further down.
    pub fn container<T>(
        &mut self,
        values: usize,
        fill: impl FnOnce(&mut Self) -> Result<T, RunError>,
    ) -> Result<T, RunError> {
        if self.depth == Value::MAX_DEPTH {
            let message = format!(
                "a value that is cyclic, or nested over {} deep, cannot be copied",
                self.depth
            );
            return Err(RunError::new(ErrorKind::Type, message));
        }
        self.spend(values.saturating_mul(size_of::<Value>()))?;
        self.depth += 1;
        let filled = fill(self);
        self.depth -= 1;
        filled
    }
}
