//! The collected heap of the dynamic VMs: precise, non-moving, generational mark and sweep.
//!
//! Allocation never collects. It fails when the limit would be passed, and it makes a collection *due*
//! once an allowance is spent. The VM collects between instructions, where it knows all its roots, so
//! no code inside an instruction has to protect its temporaries. An instruction that runs out of
//! memory should have changed nothing, so that it can be tried again after a full collection.
//!
//! Marks are sticky: an object that has survived a collection stays marked, and is *old*. A *minor*
//! collection stops at old objects, and sweeps only the cells that were allocated since the last
//! collection. It finds the young objects that only old ones point to through the *remembered set*, which
//! [the write barrier](Heap::note_store) fills. A *full* collection marks and sweeps everything. A VM
//! without a barrier has only those.
//!
//! A [`Gc`] is a bare pointer. It is valid until a collection that does not reach it, which is why
//! [`Heap::collect`] is unsafe, as is each VM's function around it. A `Gc` never leaves the machine that
//! owns its heap, and with it the program that owns any [`Immortal`] that it points to.

#![allow(unsafe_code)]

mod allocation;
mod block;
mod budget;
mod cells;
mod collector;
#[cfg(feature = "jit")]
pub(crate) mod compiled;
mod gaps;
mod header;
mod large;
mod log;
mod object;
mod pacing;
mod remembered;
mod shrinking;
mod size_class;
mod system;
#[cfg(test)]
mod tests;
mod thrashing;

pub(crate) use budget::OutOfMemory;
pub(crate) use collector::{Collection, Heap};
#[cfg(feature = "jit")]
pub(crate) use header::{FROZEN, HEADER_SIZE};
pub(crate) use object::{AnyGc, Gc, Immortal, Trace, Tracer};
pub(crate) use shrinking::{shrink, shrunk_capacity};
pub(crate) use size_class::MAX_CELL;
pub(crate) use system::block_size;
