//! The engine, which loads programs, and its settings.

use std::io::{self, Cursor};
use std::sync::Arc;
use std::time::Duration;

use super::program::Program;
use super::source::Source;
use crate::runtime::config::{Config, ModuleLoader, Tier};
use crate::runtime::diagnostic::{Diagnostic, LoadError};
use crate::runtime::error::RunError;
use crate::runtime::stats::Stats;

/// Loads programs, under one tier and one set of limits. Cheap to clone.
#[derive(Debug, Clone, Default)]
pub struct Engine {
    config: Arc<Config>,
}

impl Engine {
    /// Starts from the default settings.
    pub fn builder() -> EngineBuilder {
        EngineBuilder::default()
    }

    /// Assembles or reads a program, and verifies it. Native code is made later, as it gets hot.
    pub fn compile(&self, source: Source<'_>) -> Result<Program, LoadError> {
        Ok(Program::new(
            source.vm(),
            source.load(&self.config)?,
            Arc::clone(&self.config),
        ))
    }

    /// Looks for mistakes in a program without running it. Where [`compile`](Self::compile) gives the first error of
    /// MiniScript source, this gives all. If there are none, it gives the warnings. `host_names` are the names that the
    /// host will define, such as [`Bindings::names`](crate::Bindings::names). The module loader is asked for the imports.
    pub fn check<'n>(
        &self,
        source: Source<'_>,
        host_names: impl IntoIterator<Item = &'n str>,
    ) -> Result<Vec<Diagnostic>, LoadError> {
        source.check(&Vec::from_iter(host_names), &self.config)
    }

    /// Loads a program and runs it to its end on `input`, as [`Instance::finish`](crate::Instance::finish) does.
    pub fn compile_and_run(
        &self,
        source: Source<'_>,
        input: impl AsRef<[u8]>,
    ) -> Result<Outcome, Error> {
        let mut instance = self.compile(source)?.instantiate();
        instance.set_input(Cursor::new(input.as_ref().to_vec()));
        let ending = instance.finish();
        let output = instance.take_output();
        match ending {
            Ok(_) => Ok(Outcome {
                output,
                result: instance.result_text(),
                fuel_used: instance.fuel_used(),
                stats: instance.stats(),
            }),
            Err(error) => Err(Error::Run { error, output }),
        }
    }
}

/// The settings of an [`Engine`].
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct EngineBuilder {
    pub(super) config: Config,
}

impl EngineBuilder {
    /// When to compile to native code. VMs and hosts without a JIT always interpret.
    pub fn tier(mut self, tier: Tier) -> Self {
        self.config.tier = tier;
        self
    }

    /// Whether a script runs on in the interpreter while its hot code is compiled on another thread. Default: on.
    ///
    /// When it is off, the script waits for each compilation, so the same code is compiled at the same point in every
    /// run. The compiler still has a thread, for the sake of its large stack. [`Tier::Jit`] always waits.
    pub fn background_compilation(mut self, on: bool) -> Self {
        self.config.background_compilation = on;
        self
    }

    /// How many instructions an instance may run in all. Default: no limit.
    pub fn fuel(mut self, instructions: u64) -> Self {
        self.config.fuel = Some(instructions);
        self
    }

    /// How much memory an instance may use. Default: 1 GiB.
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.config.max_memory = bytes;
        self
    }

    /// How many frames may be active at once, the main program's included. Default: 200,000.
    pub fn max_depth(mut self, frames: usize) -> Self {
        self.config.max_depth = frames;
        self
    }

    /// How long one call into an instance may take. Default: no limit.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.config.timeout = Some(timeout);
        self
    }

    /// The largest source that is loaded. Default: 256 MiB.
    pub fn max_program_size(mut self, bytes: usize) -> Self {
        self.config.max_program_size = bytes;
        self
    }

    /// How much native code a program may gain; the rest of it stays interpreted. Default: 64 MiB.
    pub fn max_code_size(mut self, bytes: usize) -> Self {
        self.config.max_code_size = bytes;
        self
    }

    /// How many instructions are compiled as one region. Default: 2,000.
    pub fn max_region_size(mut self, instructions: usize) -> Self {
        self.config.max_region_size = instructions;
        self
    }

    /// Lets MiniScript's `import "name"` load modules: `load` gets the name, and gives the module's
    /// source. Default: every `import` fails.
    ///
    /// The name is whatever the script says, so a loader that reads files must check it. The loader is
    /// asked on every `import`, and a text that it has given before is not compiled again.
    pub fn module_loader(
        mut self,
        load: impl Fn(&str) -> io::Result<Vec<u8>> + Send + Sync + 'static,
    ) -> Self {
        self.config.module_loader = Some(ModuleLoader::new(load));
        self
    }

    /// How long [`Instance::finish`](crate::Instance::finish) sleeps after each `yield`. Default: not at all.
    pub fn yield_time(mut self, time: Duration) -> Self {
        self.config.yield_time = time;
        self
    }

    /// Gives scripts a simulated clock and a fixed seed, and has them wait for the compiler, so that two runs can be
    /// compared.
    pub(crate) fn repeatable(mut self) -> Self {
        self.config.is_repeatable = true;
        self.background_compilation(false)
    }

    /// How many registers NanoScript has, from 4 to 128. Default: 16.
    pub fn nano_registers(mut self, count: usize) -> Self {
        self.config.nano_registers = count;
        self
    }

    /// Whether an instance that has just allocated much collects its garbage when the script ends, yields or
    /// waits, so that it does not sit on its peak. The default is true. A host that drops each instance after
    /// one run can save the time.
    pub fn collect_when_idle(mut self, on: bool) -> Self {
        self.config.collect_when_idle = on;
        self
    }

    /// Collects garbage after every instruction that allocates. Very slow: for testing.
    pub fn collector_stress(mut self, on: bool) -> Self {
        self.config.collector_stress = on;
        self
    }

    /// The engine with these settings.
    pub fn build(self) -> Engine {
        Engine {
            config: Arc::new(self.config),
        }
    }
}

/// What a program that ran to its end left behind.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// All that it printed.
    pub output: String,
    /// Its result as the VM prints it, if the VM has results.
    pub result: Option<String>,
    /// The instructions executed, if the engine has a fuel limit.
    pub fuel_used: Option<u64>,
    /// What the run cost.
    pub stats: Stats,
}

/// Why [`Engine::compile_and_run`] failed.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The program did not load.
    #[error(transparent)]
    Load(#[from] LoadError),
    /// The program failed, or a limit stopped it.
    #[error("{error}")]
    #[non_exhaustive]
    Run {
        /// What happened.
        error: RunError,
        /// What the program had printed by then.
        output: String,
    },
}
