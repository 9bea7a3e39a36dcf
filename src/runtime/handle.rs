//! The host's references to a script's values.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

/// A script's value itself, where a [`Value`](crate::Value) is a copy. It can be anything but null.
///
/// Ask for one wherever a [`FromValue`](crate::FromValue) type is expected: as a parameter of a host
/// function, as a global or as a result. It keeps its value alive until the last clone is dropped. Using
/// it with another instance than its own is an [`ErrorKind::Usage`](crate::ErrorKind::Usage). Only
/// instances of MiniScript source have handles.
///
/// ```
/// use tierup::{Engine, Handle, Source};
///
/// let program = Engine::default().compile(Source::miniscript("hero = {\"health\": 10}"))?;
/// let mut script = program.instantiate();
/// script.finish()?;
/// let hero: Handle = script.global("hero")?;
/// hero.set(&mut script, "health", 7)?;
/// assert_eq!(script.eval::<i32>("console", "hero.health")?, 7);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Handle(pub(crate) Arc<Root>);

/// What the clones of a handle share with their machine.
pub(crate) struct Root {
    /// The number of the machine, which no other in this process has.
    pub owner: u64,
    /// Where the machine keeps the value. Only the machine reads or changes it.
    pub index: AtomicUsize,
    /// The same for all handles to one value, while any of them lives.
    pub identity: u64,
    pub type_name: &'static str,
}

impl Handle {
    /// The name that a script has for the value's type: `number`, `string`, `list`, `map`, `funcRef` or
    /// `error`.
    pub fn type_name(&self) -> &'static str {
        self.0.type_name
    }
}

/// Handles are equal if they refer to the very same list, map or function.
impl PartialEq for Handle {
    fn eq(&self, other: &Self) -> bool {
        (self.0.owner, self.0.identity) == (other.0.owner, other.0.identity)
    }
}

impl Eq for Handle {}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Handle({})", self.type_name())
    }
}
