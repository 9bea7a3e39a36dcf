//! What compiled code and the runtime agree on.
//!
//! A compiled function is an ordinary native one, and calls others on the host's stack. It keeps no interpreter's
//! frame up to date. Before it calls out, it saves its live values in its own frame, after a [`FrameHeader`], and
//! notes the number of the *site*. The runtime can then find the roots, or rebuild the interpreter's frames.

use crate::runtime::heap::Heap;
use crate::vm::mini::exec::NativeEntry;
use crate::vm::mini::value::{Callable, Value};

/// The most arguments that compiled code passes or takes.
pub(crate) const MAX_ARGUMENTS: usize = 24;

/// The most words of a function that is called so as to preserve all registers.
pub(super) const STUB_WORDS: usize = 4;

/// A compiled function, or the runtime's stand-in for one. It takes the context, its own entry, its caller's frame,
/// how many more frames the depth limit allows, the number of its arguments, and the receiver or an absent value.
/// In the base set the last is the address of its `r0`, and its arguments are in their registers.
pub(crate) type Code = unsafe extern "C" fn(
    *mut Context,
    *const NativeEntry,
    *const FrameHeader,
    usize,
    usize,
    u64,
) -> Value;

/// Where a function's code begins.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Start {
    /// With a call. If it has a `count`, that must be the call's, and if it `takes_receiver` is false, none may come with one.
    Call {
        count: Option<usize>,
        takes_receiver: bool,
    },
    /// At a loop. In place of a receiver, it gets the address of the interpreter's registers.
    Loop,
}

/// How a function is entered, and where its cells are.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Interface {
    pub start: Start,
    /// In the base set: how many registers of the stack it may touch. They are its cells.
    pub registers: Option<u32>,
}

#[repr(C)]
pub(crate) struct Context {
    /// How many more instructions may run. It is up to date only while the runtime has control.
    pub fuel: i64,
    /// Compiled code calls the runtime when too little fuel is left above one of these. The first is for any
    /// poll. The second is for those that may collect, and is raised when that is due. The third is checked after a
    /// call, and is raised when the caller must not go on.
    pub poll_floor: i64,
    pub collect_floor: i64,
    pub return_floor: i64,
    /// The lowest address that a frame may have.
    pub stack_limit: usize,
    pub heap: *mut Heap,
    /// For each function, zero or an address that its entry lies at a fixed offset from.
    pub functions: *const usize,
    pub function_count: usize,
    /// In the base set: where the stack of registers starts and ends. Compiled code stops when that has moved.
    pub registers: usize,
    pub registers_end: usize,
    /// The profiler's word. Only code that was compiled for profiling uses it, and then there is one.
    pub sampled: *mut usize,
    /// For a call that preserves all registers: the function, its words after the context, and what it gave.
    pub rare_call: [u64; STUB_WORDS],
    pub result: u64,
    /// A helper's second result.
    pub second: Value,
    /// What a call passes besides its registers: the address of the callee's outer map, `super`, and the arguments.
    pub outer: usize,
    pub parent: Value,
    pub arguments: [Value; MAX_ARGUMENTS],
    /// In the base set, the address of its variable map, or if it has none, a mask for the names of its parameters.
    pub scope: usize,
    pub names: u64,
}

impl Context {
    /// It has no fuel yet, and passes nothing.
    #[inline]
    pub fn new(heap: *mut Heap, stack_limit: usize) -> Self {
        Self {
            fuel: 0,
            poll_floor: 0,
            collect_floor: 0,
            return_floor: 0,
            stack_limit,
            heap,
            functions: std::ptr::null(),
            function_count: 0,
            registers: 0,
            registers_end: 0,
            sampled: std::ptr::null_mut(),
            rare_call: [0; STUB_WORDS],
            result: 0,
            second: Value::NULL,
            outer: 0,
            parent: Value::ABSENT,
            arguments: [Value::NULL; MAX_ARGUMENTS],
            scope: 0,
            names: 0,
        }
    }
}

/// The start of a compiled function's frame. Its saved values follow.
#[repr(C)]
pub(crate) struct FrameHeader {
    /// Null if the interpreter has called it.
    pub caller: *const FrameHeader,
    pub table: *const TableEntry,
    /// How many more frames the depth limit allowed when it was called.
    pub room: usize,
    pub site: usize,
    /// Its own address. Computed where it is needed, that would be shared, and take up a machine register throughout.
    pub address: usize,
}

/// One of the things that a compiled function knows of its instance. The first entry of a table is the runtime's own.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct TableEntry {
    pub value: Value,
    pub address: usize,
}

/// The addresses of the functions that any compiled code needs. Each takes the context first.
#[derive(Clone, Copy)]
pub(crate) struct Runtime {
    /// The kind of the closures that compiled code calls, and the offset that goes with [`Context::functions`].
    pub callable: Callable,
    pub entry_offset: usize,
    /// A [`Code`], for a call that the function's own code cannot start.
    pub enter_slowly: usize,
    /// (frame) Deoptimises, and gives what the function returns.
    pub leave: usize,
    /// (frame, value) The same after a call or a step that gave this value.
    pub leave_after_call: usize,
    /// (frame) Gives zero if the code must deoptimise.
    pub poll: usize,
    /// (frame) Gives the instruction's result. The base set has no use for it.
    pub step: Option<usize>,
    /// (size) Gives an unused cell.
    pub allocate: usize,
    /// (container, value) The write barrier.
    pub remember: usize,
    /// (list, value) and (map, name, value): for when there is no room. They may refuse.
    pub push: usize,
    pub add_key: usize,
    /// (map, key) Each gives the address of the key's value or zero, or refuses.
    pub find_number: usize,
    pub find_string: usize,
    /// (a, b) Takes and gives the bits of doubles.
    pub modulo: usize,
}
