//! What the JITs share: the host's instruction set, the compiler's threads, code memory, and the log of regions.
//!
//! A program that can be compiled owns one [`Jit`]. Making it costs nothing: Cranelift starts when
//! the first region gets hot. The VM then calls [`Jit::submit`] with a closure that translates
//! bytecode to a [`Group`] of Cranelift functions, goes on interpreting, and now and then asks the
//! [`Pending`] for a [`Region`] to enter.
//!
//! A job waits in the [`queue`] until a thread of the [`pool`] takes it. The program's [`compiler`] then turns
//! each function into [`unlinked`] machine code, [`link`]s them, and packs them into its code [`memory`].
//! None of this ever runs on the host's thread: Cranelift needs more stack than that may have.

mod code;
mod compiler;
mod fork;
mod group;
mod link;
mod log;
mod memory;
mod pending;
mod perf_map;
mod pool;
mod queue;
mod region;
mod submit;
mod target;
#[cfg(test)]
mod tests;
mod thread;
mod unlinked;

pub(crate) use group::{ExitSite, Function, Group, Position};
pub(crate) use pending::Pending;
pub(crate) use region::Region;
pub(crate) use submit::Jit;
pub(crate) use target::Target;
