//! The integration tests, linked as one binary.

#[cfg(feature = "jit")]
mod background;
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
mod memory;
mod mini;
mod programs;
mod released;
mod script_check;
mod script_embedding;
mod script_errors;
mod script_hosting;
#[cfg(feature = "cli")]
mod script_imports;
mod script_inputs;
// These start the command through GNU `env` and util-linux's `setsid`.
#[cfg(all(feature = "cli", target_os = "linux"))]
mod shell;
mod support;
#[cfg(all(feature = "cli", feature = "jit"))]
mod transcripts;
