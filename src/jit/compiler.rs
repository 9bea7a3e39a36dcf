//! What one compilation does, and the budgets that bound all those of a program.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::code::Code;
use super::group::{Group, Position};
use super::log::Log;
use super::memory::CodeMemory;
use super::perf_map;
use super::region::Region;
use super::target::Target;
use super::unlinked::Unlinked;
use crate::runtime::config::Config;
use crate::runtime::stats::{Listing, NotCompiled};

/// How much IR Cranelift is given at once: this much, and more for each instruction that a region may
/// have. Its time grows faster than its input, and nothing can interrupt it. Each JIT aims well below.
const MAX_IR: usize = 10_000;
const MAX_IR_PER_INSTRUCTION: usize = 32;

/// A program's *effort* is the IR that it has had built, whether or not that became code, and a fixed amount for
/// each attempt. It may spend this much, and more for each byte of code that it may have.
const MAX_EFFORT: usize = 100_000;
const CODE_BYTES_PER_EFFORT: usize = 16;
const EFFORT_PER_ATTEMPT: usize = 100;

/// The part of a program's JIT that the compiling threads share with it.
pub(super) struct Compiler {
    vm: &'static str,
    max_region_size: usize,
    max_effort: usize,
    keep_listings: bool,
    perf_map: bool,
    effort: AtomicUsize,
    is_abandoned: AtomicBool,
    /// Only compiling threads take this lock.
    memory: Mutex<CodeMemory>,
    pub log: Log,
}

impl Compiler {
    pub fn new(vm: &'static str, config: &Config) -> Self {
        Self {
            vm,
            max_region_size: config.max_region_size,
            max_effort: MAX_EFFORT + config.max_code_size / CODE_BYTES_PER_EFFORT,
            keep_listings: config.keep_listings,
            perf_map: config.perf_map,
            effort: 0.into(),
            is_abandoned: false.into(),
            memory: Mutex::new(CodeMemory::new(config.max_code_size)),
            log: Log::default(),
        }
    }

    /// Compiles the group that `translate` builds, and logs the attempt. The thread must have a large stack.
    pub fn compile<T>(
        &self,
        position: Position,
        translate: impl FnOnce(&Target) -> Result<(Group, T), NotCompiled>,
    ) -> Option<(Arc<Region>, T)> {
        let started = Instant::now();
        // A panic leaves nothing half done: code memory is only changed once its pages are in place.
        let built = catch_unwind(AssertUnwindSafe(|| self.build(translate)))
            .unwrap_or_else(|_| Err(NotCompiled::failed("the compiler panicked")));
        let outcome = match &built {
            Ok((region, _)) => Ok(region.clone()),
            Err(why) => Err(why.clone()),
        };
        self.log.add(position, started.elapsed(), outcome);
        built.ok()
    }

    /// Has a compilation that is under way stop before its next function.
    pub fn abandon(&self) {
        self.is_abandoned.store(true, Relaxed);
    }

    // The instruction-count bench finds compilation by this function's name.
    #[inline(never)]
    fn build<T>(
        &self,
        translate: impl FnOnce(&Target) -> Result<(Group, T), NotCompiled>,
    ) -> Result<(Arc<Region>, T), NotCompiled> {
        if self.memory().is_full() {
            return Err(NotCompiled::CodeLimit);
        }
        if self.effort.fetch_add(EFFORT_PER_ATTEMPT, Relaxed) >= self.max_effort {
            return Err(NotCompiled::Declined(
                "the program has had its share of the compiler's time".into(),
            ));
        }
        let target = Target::host()?;
        let (group, extra) = translate(target)?;
        let ir_size = group.ir_size();
        self.effort.fetch_add(ir_size, Relaxed);
        if ir_size.saturating_sub(MAX_IR) / MAX_IR_PER_INSTRUCTION > self.max_region_size {
            return Err(NotCompiled::Declined(
                "it would take too long to compile".into(),
            ));
        }
        let mut listing = self.keep_listings.then(|| Listing {
            bytecode: group.bytecode,
            ..Listing::default()
        });
        let mut functions = Vec::new();
        for function in group.functions {
            if self.is_abandoned.load(Relaxed) {
                return Err(NotCompiled::Declined("the program is gone".into()));
            }
            functions.push(Unlinked::compile(target, function, listing.as_mut())?);
        }
        let code = Code::new(target, self.vm, &functions, &mut self.memory())?;
        if self.perf_map {
            perf_map::record(&code.symbols);
        }
        let region = Region::new(code, group.exits, group.instructions, listing);
        Ok((Arc::new(region), extra))
    }

    fn memory(&self) -> MutexGuard<'_, CodeMemory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
