//! The way into a function for compiled code.

use std::cell::Cell;

/// How compiled code calls a function.
#[repr(C)]
pub(crate) struct NativeEntry {
    /// The addresses of the function's own code and of the table that goes with that, or of the runtime's stand-in.
    pub code: Cell<usize>,
    pub table: Cell<usize>,
    pub function: u32,
    /// The most arguments that a call may have without a receiver, and with one.
    pub most_arguments: [u32; 2],
}
