//! Function values.

use super::map::Map;
use crate::runtime::heap::{Gc, Trace, Tracer};

/// A function reference.
#[repr(C)]
pub(crate) struct Closure {
    /// The function's number among those of its kind.
    pub function: u32,
    pub kind: Callable,
    /// The variable map of the frame that made it, or the globals.
    pub outer: Gc<Map>,
}

/// What a function reference refers to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u32)]
pub(crate) enum Callable {
    /// A function in the base instruction set.
    Base,
    /// A function in the script instruction set.
    Script,
    Intrinsic,
    Host,
    /// No function, but what stands for a Rust value in a host object. Calling it gives itself.
    Object,
}

impl Closure {
    /// Whether it equals a closure that is not the same object. Only the base set has such pairs.
    pub fn equals_another(&self, other: &Self) -> bool {
        self.kind == Callable::Base && self.function == other.function
    }
}

#[cfg(feature = "jit")]
impl Closure {
    pub const FUNCTION_OFFSET: usize =
        crate::runtime::heap::HEADER_SIZE + std::mem::offset_of!(Self, function);
    pub const KIND_OFFSET: usize =
        crate::runtime::heap::HEADER_SIZE + std::mem::offset_of!(Self, kind);
    pub const OUTER_OFFSET: usize =
        crate::runtime::heap::HEADER_SIZE + std::mem::offset_of!(Self, outer);
}

impl Trace for Closure {
    fn trace(&self, tracer: &mut Tracer) {
        tracer.mark(self.outer);
    }
}
