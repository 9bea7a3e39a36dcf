//! Accounting for work inside one instruction, such as comparing two long lists.
//!
//! Such work reports its steps to `Signal::spend` as it goes, a [`PIECE`] at most at a time. That costs one
//! load while nobody wants the script to stop. After a timeout it fails at once.
//!
//! After an interrupt it first allows some more steps, so that a short instruction just ends. A long one
//! is given up, and starts again in the next run. Each time that happens the allowance doubles, so the
//! instruction gets done even for a host that interrupts every frame, and the tries together take a small
//! multiple of its time.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};

/// The most steps between two looks at the signal. The slowest steps take about 100 ns.
pub(crate) const PIECE: usize = 1 << 14;

/// The steps that are allowed after an interrupt, unless an instruction was just given up.
const FIRST_ALLOWANCE: u64 = 2 * PIECE as u64;

/// How long an instruction may go on after an interrupt. Only the thread that runs the script uses it.
/// The fields are atomic because they lie beside the word that other threads set.
#[derive(Debug)]
pub(super) struct Patience {
    /// False between runs, and while the instruction could not start again.
    can_run_out: AtomicBool,
    has_run_out: AtomicBool,
    /// How often in a row it has run out.
    doublings: AtomicU32,
    /// The steps since this run was interrupted.
    steps: AtomicU64,
}

impl Default for Patience {
    fn default() -> Self {
        Self::new()
    }
}

impl Patience {
    pub const fn new() -> Self {
        Self {
            can_run_out: AtomicBool::new(false),
            has_run_out: AtomicBool::new(false),
            doublings: AtomicU32::new(0),
            steps: AtomicU64::new(0),
        }
    }

    #[inline(always)]
    pub fn begin_run(&self) {
        self.can_run_out.store(true, Relaxed);
        self.has_run_out.store(false, Relaxed);
        self.steps.store(0, Relaxed);
    }

    /// Says whether it ran out. A run that was interrupted before it began says nothing about the
    /// instruction that is waiting, and so leaves the allowance as it is.
    #[inline(always)]
    pub fn end_run(&self, could_begin: bool) -> bool {
        self.can_run_out.store(false, Relaxed);
        let has_run_out = self.has_run_out.load(Relaxed);
        if has_run_out {
            self.doublings.fetch_add(1, Relaxed);
        } else if could_begin {
            self.doublings.store(0, Relaxed);
        }
        has_run_out
    }

    /// Counts steps that follow an interrupt, and says whether they may be taken.
    pub fn allows(&self, steps: usize) -> bool {
        if !self.can_run_out.load(Relaxed) {
            return true;
        }
        let total = self.steps.load(Relaxed).saturating_add(steps as u64);
        self.steps.store(total, Relaxed);
        let factor = 2u64.saturating_pow(self.doublings.load(Relaxed));
        let is_allowed = total <= FIRST_ALLOWANCE.saturating_mul(factor);
        self.has_run_out.store(!is_allowed, Relaxed);
        is_allowed
    }

    /// Allows any number of steps, until the result is dropped.
    #[inline(always)]
    pub fn make_endless(&self) -> impl Drop {
        struct Restore<'a>(&'a AtomicBool, bool);

        impl Drop for Restore<'_> {
            #[inline(always)]
            fn drop(&mut self) {
                self.0.store(self.1, Relaxed);
            }
        }

        let restore = Restore(&self.can_run_out, self.can_run_out.load(Relaxed));
        self.can_run_out.store(false, Relaxed);
        restore
    }
}

/// Reports steps to the tests, which count work in place of timing it. Work that cannot be stopped, such
/// as moving a list's items, calls this by itself.
#[inline(always)]
pub(crate) fn note(_steps: usize) {
    #[cfg(test)]
    gauge::add(_steps);
}

/// This thread's count of steps.
#[cfg(test)]
pub(crate) mod gauge {
    use std::cell::{Cell, RefCell};

    thread_local! {
        static STEPS: Cell<usize> = const { Cell::new(0) };
        static ALARM_AT: Cell<usize> = const { Cell::new(usize::MAX) };
        static ALARM: RefCell<Option<Box<dyn FnOnce()>>> = const { RefCell::new(None) };
    }

    pub fn steps() -> usize {
        STEPS.get()
    }

    /// Has `action` called after `steps` more steps.
    pub fn set_alarm(steps: usize, action: impl FnOnce() + 'static) {
        ALARM_AT.set(STEPS.get() + steps);
        ALARM.set(Some(Box::new(action)));
    }

    pub(super) fn add(steps: usize) {
        STEPS.set(STEPS.get() + steps);
        if STEPS.get() >= ALARM_AT.get()
            && let Some(action) = ALARM.take()
        {
            action();
        }
    }
}
