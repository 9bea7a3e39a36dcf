//! The collected heap of the dynamic VMs: precise, non-moving, mark and sweep.
//!
//! Allocation never collects. It fails when the limit would be passed, and it makes a collection *due*
//! once the heap has doubled, or sooner near the limit. The VM collects between instructions, where it knows all its roots, so
//! no code inside an instruction has to protect its temporaries. An instruction that runs out of
//! memory should have changed nothing, so that it can be tried again after a collection.
//!
//! A [`Gc`] is a bare pointer. It is valid until a collection that does not reach it, which is why
//! [`Heap::collect`] is unsafe, as is each VM's function around it. A `Gc` never leaves the machine that
//! owns its heap, and with it the program that owns any [`Immortal`] that it points to.

#![allow(unsafe_code)]

mod block;
mod budget;
mod cells;
mod collector;
mod object;
mod shrinking;
mod system;
mod thrashing;

pub(crate) use budget::OutOfMemory;
pub(crate) use cells::MAX_CELL;
#[cfg(feature = "jit")]
pub(crate) use cells::size_class;
pub(crate) use collector::Heap;
#[cfg(feature = "jit")]
pub(crate) use object::{FROZEN, HEADER_SIZE};
pub(crate) use object::{Gc, Immortal, Trace, Tracer};
pub(crate) use shrinking::{shrink, shrunk_capacity};
pub(crate) use system::block_size;
