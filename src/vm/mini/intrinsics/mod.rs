//! The built-in functions. `table` declares them all, and each family's file has their code.
//!
//! The floors below do not import this one. A program is handed [`SIGNATURES`], and a run
//! [`FUNCTIONS`].

mod containers;
mod conversions;
mod io;
mod math;
mod table;

#[cfg(feature = "jit")]
pub(crate) use table::Intrinsic;
pub(crate) use table::{FUNCTIONS, SIGNATURES};
