//! An engine's settings, as the VMs see them.

use std::time::Duration;

/// When programs are compiled to native code. It changes their speed and nothing else.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tier {
    /// Interpret, and compile what gets hot.
    #[default]
    Auto,
    /// Never compile.
    Interp,
    /// Compile as early as possible, to put all it can through the compiler.
    Jit,
}

/// Each field is documented at the `EngineBuilder` method that sets it.
#[derive(Debug, Clone)]
pub(crate) struct Config {
    pub tier: Tier,
    pub fuel: Option<u64>,
    pub max_memory: usize,
    pub max_depth: usize,
    pub timeout: Option<Duration>,
    pub max_program_size: usize,
    pub max_code_size: usize,
    pub max_region_size: usize,
    pub nano_registers: usize,
    pub collector_stress: bool,
    pub keep_listings: bool,
    pub perf_map: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            tier: Tier::Auto,
            fuel: None,
            max_memory: 1 << 30,
            max_depth: 200_000,
            timeout: None,
            max_program_size: 256 << 20,
            max_code_size: 64 << 20,
            max_region_size: 2_000,
            nano_registers: 16,
            collector_stress: false,
            keep_listings: false,
            perf_map: false,
        }
    }
}
