//! What the JITs share: the host's instruction set, code memory, and the log of regions.
//!
//! A program that can be compiled owns one [`Jit`]. Making it costs nothing: Cranelift starts when
//! the first region gets hot. The VM then calls [`Jit::compile`] with a closure that translates
//! bytecode to a [`Group`] of Cranelift functions, and gets a [`Region`] to enter.
//!
//! Compilation runs on a thread of its own while the caller waits. Cranelift needs more stack than
//! a host's thread may have, and a panic there only means that the region is not compiled.

mod code;
mod compiler;
mod group;
mod perf_map;
mod region;
mod target;
#[cfg(test)]
mod tests;

pub(crate) use compiler::Jit;
pub(crate) use group::{ExitSite, Function, Group, Position};
pub(crate) use region::Region;
pub(crate) use target::Target;
