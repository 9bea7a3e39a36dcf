//! Function values.

use super::map::Map;
use crate::runtime::heap::{Gc, Trace, Tracer};

/// A function reference.
#[repr(C)]
pub(crate) struct Closure {
    pub function: usize,
    /// The variable map of the frame that made it.
    pub outer: Gc<Map>,
}

#[cfg(feature = "jit")]
impl Closure {
    pub const FUNCTION_OFFSET: usize =
        crate::runtime::heap::HEADER_SIZE + std::mem::offset_of!(Self, function);
    pub const OUTER_OFFSET: usize =
        crate::runtime::heap::HEADER_SIZE + std::mem::offset_of!(Self, outer);
}

impl Trace for Closure {
    fn trace(&self, tracer: &mut Tracer) {
        tracer.mark(self.outer);
    }
}
