//! A program's compiler: its thread, its budget of code memory, and its log.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Instant;

use super::code::{Code, PAGE_BYTES, failed};
use super::group::{Group, Position};
use super::perf_map;
use super::region::{Attempt, Region};
use super::target::Target;
use crate::runtime::config::Config;
use crate::runtime::stats::{Listing, NotCompiled, Stats};

/// The stack of the compiling thread. Only the pages that it touches are ever backed by memory.
const COMPILER_STACK_BYTES: usize = 32 << 20;

/// How much IR Cranelift is given at once: this much, and more for each instruction that a region may
/// have. Its time grows faster than its input, and nothing can interrupt it. Each JIT aims well below.
const MAX_IR: usize = 10_000;
const MAX_IR_PER_INSTRUCTION: usize = 32;

/// Refusals that are logged for one program. Compiled regions are bounded by the code limit.
const MAX_LOGGED_REFUSALS: usize = 1000;

/// The compiler of one program. It keeps every region alive until the program is dropped.
pub(crate) struct Jit {
    vm: &'static str,
    pinned_reg: bool,
    config: Config,
    log: Mutex<Log>,
}

#[derive(Default)]
struct Log {
    attempts: Vec<Attempt>,
    refusals: usize,
    pages: usize,
}

impl Jit {
    /// A compiler for the VM that profilers are to call `vm`.
    pub fn new(vm: &'static str, config: &Config) -> Self {
        Self {
            vm,
            pinned_reg: false,
            config: config.clone(),
            log: Mutex::default(),
        }
    }

    /// Reserves a machine register for `get_pinned_reg`. Entry functions must save and restore it.
    pub fn with_pinned_reg(self) -> Self {
        Self {
            pinned_reg: true,
            ..self
        }
    }

    /// Compiles the group that `translate` builds, and logs the attempt under `position`.
    ///
    /// Whatever else `translate` returns is handed back beside the region. `None` means that the
    /// caller should go on interpreting; the log has the reason.
    pub fn compile<T: Send>(
        &self,
        position: Position,
        translate: impl FnOnce(&Target) -> Result<(Group, T), NotCompiled> + Send,
    ) -> Option<(Arc<Region>, T)> {
        // Holding the lock throughout keeps two threads from spending the same pages.
        let mut log = self.log();
        let started = Instant::now();
        let free_pages = (self.config.max_code_size / PAGE_BYTES).saturating_sub(log.pages);
        let built = match free_pages {
            0 => Err(NotCompiled::CodeLimit),
            _ => on_compiler_thread(|| self.build(free_pages, translate)),
        };
        match built {
            Ok((region, extra)) => {
                let region = Arc::new(region);
                log.pages += region.code.pages();
                log.attempts.push(Attempt {
                    position,
                    time: started.elapsed(),
                    outcome: Ok(region.clone()),
                });
                Some((region, extra))
            }
            Err(why) => {
                log.refuse(Attempt {
                    position,
                    time: started.elapsed(),
                    outcome: Err(why),
                });
                None
            }
        }
    }

    /// Logs that the hot code at `position` is left to the interpreter, without starting Cranelift.
    pub fn decline(&self, position: Position, why: impl Into<String>) {
        let outcome = Err(NotCompiled::Declined(why.into()));
        self.log().refuse(Attempt {
            position,
            time: Default::default(),
            outcome,
        });
    }

    /// Fills in the figures about native code.
    pub fn add_stats(&self, stats: &mut Stats) {
        for attempt in self.log().attempts.iter().map(Attempt::stats) {
            stats.regions += usize::from(attempt.not_compiled.is_none());
            stats.compile_time += attempt.compile_time;
            stats.side_exits += attempt.exits.iter().map(|exit| exit.count).sum::<u64>();
            stats.attempts.push(attempt);
        }
    }

    // The instruction-count bench finds compilation by this function's name.
    #[inline(never)]
    fn build<T>(
        &self,
        free_pages: usize,
        translate: impl FnOnce(&Target) -> Result<(Group, T), NotCompiled>,
    ) -> Result<(Region, T), NotCompiled> {
        let target = Target::host(self.pinned_reg)?;
        let (
            Group {
                functions,
                exits,
                instructions,
                bytecode,
            },
            extra,
        ) = translate(target)?;
        let ir_size: usize = functions.iter().map(|it| it.ir.dfg.num_insts()).sum();
        if ir_size.saturating_sub(MAX_IR) / MAX_IR_PER_INSTRUCTION > self.config.max_region_size {
            return Err(NotCompiled::Declined(
                "it would take too long to compile".into(),
            ));
        }
        let mut listing = self.config.keep_listings.then(|| Listing {
            bytecode,
            ..Listing::default()
        });
        let code = Code::new(target, self.vm, functions, free_pages, listing.as_mut())?;
        if self.config.perf_map {
            perf_map::record(code.symbols());
        }
        Ok((Region::new(code, exits, instructions, listing), extra))
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Log {
    fn refuse(&mut self, attempt: Attempt) {
        if self.refusals < MAX_LOGGED_REFUSALS {
            self.refusals += 1;
            self.attempts.push(attempt);
        }
    }
}

fn on_compiler_thread<T: Send>(
    job: impl FnOnce() -> Result<T, NotCompiled> + Send,
) -> Result<T, NotCompiled> {
    thread::scope(|scope| {
        let builder = thread::Builder::new()
            .name("tierup-jit".into())
            .stack_size(COMPILER_STACK_BYTES);
        let compiler = builder.spawn_scoped(scope, job).map_err(failed)?;
        compiler
            .join()
            .unwrap_or_else(|_| Err(failed("the compiler panicked")))
    })
}
