//! The integration tests, linked as one binary.

#[cfg(feature = "cli")]
mod cli;
mod compile_errors;
#[cfg(feature = "jit")]
mod compiler_limits;
mod differential;
mod embedding;
mod files;
mod footprint;
mod fuzzed;
#[cfg(feature = "jit")]
mod hype;
mod hype_model;
#[cfg(all(feature = "cli", feature = "jit"))]
mod inspect;
mod interpreters;
mod largest_limits;
mod limits;
mod mini;
mod programs;
mod released;
mod script_embedding;
mod script_errors;
#[cfg(feature = "cli")]
mod script_imports;
mod script_inputs;
mod support;
#[cfg(all(feature = "cli", feature = "jit"))]
mod transcripts;
