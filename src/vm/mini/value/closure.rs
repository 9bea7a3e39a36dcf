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
    /// A closure's function and kind, as compiled code reads them in one word at [`Self::FUNCTION_OFFSET`].
    pub fn code_of(kind: Callable, function: u32) -> u64 {
        const { assert!(Self::KIND_OFFSET == Self::FUNCTION_OFFSET + size_of::<u32>()) };
        const { assert!(cfg!(target_endian = "little")) };
        (kind as u64) << u32::BITS | u64::from(function)
    }

    /// The kind and the function that [`code_of`](Self::code_of) was given.
    pub fn parts_of(code: u64) -> (Callable, u32) {
        use Callable::{Base, Host, Intrinsic, Object, Script};
        let kind = [Base, Script, Intrinsic, Host, Object][(code >> u32::BITS) as usize];
        (kind, code as u32)
    }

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
