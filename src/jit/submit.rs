//! A program's side of the compiler: handing jobs in, and reading the log.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::compiler::Compiler;
use super::fork;
use super::group::{Group, Position};
use super::pending::Pending;
use super::pool::{BACKGROUND, FOREGROUND, Kind, Pool};
use super::queue::ProgramId;
use super::target::Target;
use crate::runtime::config::{Config, Tier};
use crate::runtime::stats::{NotCompiled, Stats};

/// The compiler of one program. It keeps every region alive until it is dropped, which never waits for a job.
pub(crate) struct Jit {
    compiler: Arc<Compiler>,
    pool: &'static Pool,
    /// Given with the first job.
    id: OnceLock<ProgramId>,
}

impl Jit {
    /// A compiler for the VM that profilers are to call `vm`.
    pub fn new(vm: &'static str, config: &Config) -> Self {
        let is_background = config.background_compilation && config.tier != Tier::Jit;
        Self::with_pool(
            vm,
            config,
            if is_background {
                &BACKGROUND
            } else {
                &FOREGROUND
            },
        )
    }

    pub(super) fn with_pool(vm: &'static str, config: &Config, pool: &'static Pool) -> Self {
        Self {
            compiler: Arc::new(Compiler::new(vm, config)),
            pool,
            id: OnceLock::new(),
        }
    }

    /// Whether [`submit`](Self::submit) returns before its job is done.
    pub fn is_background(&self) -> bool {
        self.pool.kind == Kind::Background
    }

    /// Has the group that `translate` builds compiled, and the attempt logged under `position`. A program's jobs are
    /// done in the order of these calls.
    ///
    /// `translate` should not own this `Jit`, or the program would live on until the job is done.
    pub fn submit<T: Send + 'static>(
        &self,
        position: Position,
        translate: impl FnOnce(&Target) -> Result<(Group, T), NotCompiled> + Send + 'static,
    ) -> Pending<T> {
        let (pending, promise) = Pending::new();
        let compiler = self.compiler.clone();
        let job = move |turn| match turn {
            Ok(()) if promise.is_awaited() => {
                promise.fulfil(compiler.compile(position, translate));
            }
            Ok(()) => {}
            Err(why) => compiler.log.refuse(position, why),
        };
        static PROGRAMS: AtomicU64 = AtomicU64::new(0);
        let id = *self.id.get_or_init(|| PROGRAMS.fetch_add(1, Relaxed));
        fork::watch();
        self.pool.submit(id, Box::new(job));
        pending
    }

    /// Logs that the hot code at `position` is left to the interpreter, without starting Cranelift.
    pub fn decline(&self, position: Position, why: impl Into<String>) {
        let why = NotCompiled::Declined(why.into());
        self.compiler.log.refuse(position, why);
    }

    /// Fills in the figures about native code.
    pub fn add_stats(&self, stats: &mut Stats) {
        self.compiler.log.add_stats(stats);
    }
}

impl Drop for Jit {
    fn drop(&mut self) {
        self.compiler.abandon();
        if let Some(&id) = self.id.get() {
            self.pool.cancel(id);
        }
    }
}
