//! The built-in functions. `table` declares them all, and each family's file has their code.
//!
//! The floors below do not import this one. A program is handed [`SIGNATURES`], and a run
//! [`FUNCTIONS`].

mod containers;
mod control;
mod conversions;
mod dates;
mod editing;
mod finding;
mod freezing;
mod io;
mod math;
mod reflection;
mod searching;
mod sorting;
mod strings;
mod table;

pub(crate) use table::{FUNCTIONS, Intrinsic, SIGNATURES};
