//! An engine's settings, as the VMs see them.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use super::diagnostic::LoadError;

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
    pub background_compilation: bool,
    pub fuel: Option<u64>,
    pub max_memory: usize,
    pub max_depth: usize,
    pub timeout: Option<Duration>,
    pub max_program_size: usize,
    pub max_code_size: usize,
    pub max_region_size: usize,
    pub nano_registers: usize,
    pub collector_stress: bool,
    pub collect_when_idle: bool,
    pub keep_listings: bool,
    pub perf_map: bool,
    pub profile: bool,
    pub yield_time: Duration,
    pub module_loader: Option<ModuleLoader>,
    /// Whether a script's clock and unseeded random numbers are the same in every run.
    pub is_repeatable: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            tier: Tier::Auto,
            background_compilation: true,
            fuel: None,
            max_memory: 1 << 30,
            max_depth: 200_000,
            timeout: None,
            max_program_size: 256 << 20,
            max_code_size: 64 << 20,
            max_region_size: 2_000,
            nano_registers: 16,
            collector_stress: false,
            collect_when_idle: true,
            keep_listings: false,
            perf_map: false,
            profile: false,
            yield_time: Duration::ZERO,
            module_loader: None,
            is_repeatable: false,
        }
    }
}

type LoadModule = dyn Fn(&str) -> io::Result<Vec<u8>> + Send + Sync;

/// The host's function that gives a module's source. If it panics, the instance that called it is
/// poisoned, so settings stay safe to use after an unwind.
#[derive(Clone)]
pub(crate) struct ModuleLoader(Arc<AssertUnwindSafe<Box<LoadModule>>>);

impl ModuleLoader {
    pub fn new(load: impl Fn(&str) -> io::Result<Vec<u8>> + Send + Sync + 'static) -> Self {
        Self(Arc::new(AssertUnwindSafe(Box::new(load))))
    }

    pub fn load(&self, name: &str) -> io::Result<Vec<u8>> {
        (self.0.0)(name)
    }
}

impl fmt::Debug for ModuleLoader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ModuleLoader")
    }
}

impl Config {
    /// Refuses a text or a file that is larger than a program may be. `subject` is what the error calls it.
    pub fn check_program_size(&self, subject: &str, bytes: &[u8]) -> Result<(), LoadError> {
        let (size, limit) = (bytes.len(), self.max_program_size);
        if size > limit {
            return Err(LoadError::new(format!(
                "{subject} has {size} bytes, and the limit is {limit}"
            )));
        }
        Ok(())
    }
}
