//! What the runtime is told about each place where compiled code can stop: a guard, a call, a step or a poll.

use crate::vm::mini::jit::ssa::{Form, FrameState, Origin, Reason, Repr};

/// Where a live value is.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Source {
    Constant(u64, Repr),
    /// In the function's table.
    Known(u32),
    /// In the native frame, this many words after its header.
    Saved(u32, Repr),
    /// It is the layout's sunk object with this index.
    Sunk(u32),
}

/// The interpreter's frames that one native frame stands for.
#[derive(Debug, Default)]
pub(crate) struct Layout {
    pub frames: Vec<FrameState>,
    /// For each frame in turn, its outer map and then its registers.
    pub values: Vec<Source>,
    /// The objects that were never made. Each comes after those that it holds.
    pub sunk: Vec<(Form, Vec<Source>)>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Site {
    /// An index into the layouts.
    pub layout: usize,
    pub reason: Reason,
    /// The instruction that the guard is for, which may come later than where the interpreter takes over.
    pub origin: Origin,
    pub is_speculative: bool,
    /// For a poll: whether it may collect.
    pub collects: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Sites {
    pub all: Vec<Site>,
    pub layouts: Vec<Layout>,
    /// The most instructions that run between two checks of the fuel.
    pub fuel_needed: u64,
    /// How many frames the depth limit must allow for the code to start.
    pub room_needed: usize,
    /// In the base set: how many registers the stack must have for it.
    pub registers_needed: usize,
}
