//! The process's compiler threads. They start when there is work, and end when there has been none for a
//! while. Nobody ever joins them.
//!
//! The pool's lock is never held while a job runs or is dropped. A job may own the last reference to a program, whose
//! drop comes back here.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use super::queue::{ProgramId, Queue};
use super::thread;
use crate::runtime::stats::NotCompiled;

/// The most background threads, on a machine that has a core to spare for each.
const MAX_WORKERS: usize = 4;

/// How long a thread waits for more work.
const IDLE_TIME: Duration = Duration::from_secs(1);

/// Is called with `Ok` on a compiler thread, or on any thread with the reason why it will never get one.
pub(super) type Job = Box<dyn FnOnce(Result<(), NotCompiled>) + Send>;

pub(super) static BACKGROUND: Pool = Pool::new(Kind::Background, thread::builder);
pub(super) static FOREGROUND: Pool = Pool::new(Kind::Foreground, thread::builder);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Scripts run on beside the threads, which are few and give way to them.
    Background,
    /// Each script waits for its job, so it gets a thread at once. Keeping that for the next job halves the time of a
    /// small one.
    Foreground,
}

struct Entry {
    job: Job,
    /// Nothing is sent. It is dropped when the job is over and its thread is free again.
    is_over: Option<mpsc::Sender<()>>,
}

pub(super) struct Pool {
    pub kind: Kind,
    state: Mutex<State>,
    /// Wakes idle workers.
    has_work: Condvar,
    /// Wakes those who wait in [`Pool::pause`].
    is_quiet: Condvar,
    /// Set in a forked child, which inherits the waiting jobs and none of the threads.
    has_lost_workers: AtomicBool,
    thread_builder: fn() -> std::thread::Builder,
}

struct State {
    queue: Queue<Entry>,
    workers: usize,
    /// The workers that are starting up or running a job. The others are idle.
    starting: usize,
    running: usize,
    /// In the background, the first worker raises this, since counting the cores takes reading files.
    max_workers: usize,
    /// How many threads wait in [`Pool::pause`].
    pauses: usize,
}

impl Pool {
    pub const fn new(kind: Kind, thread_builder: fn() -> std::thread::Builder) -> Self {
        Self {
            kind,
            state: Mutex::new(State {
                queue: Queue::new(),
                workers: 0,
                starting: 0,
                running: 0,
                max_workers: match kind {
                    Kind::Background => 1,
                    Kind::Foreground => usize::MAX,
                },
                pauses: 0,
            }),
            has_work: Condvar::new(),
            is_quiet: Condvar::new(),
            has_lost_workers: AtomicBool::new(false),
            thread_builder,
        }
    }

    /// Has the job done. In the foreground, this returns only when it is over.
    pub fn submit(&'static self, program: ProgramId, job: Job) {
        match self.kind {
            Kind::Background => self.push(program, Entry { job, is_over: None }),
            Kind::Foreground => {
                let (sender, receiver) = mpsc::channel();
                self.push(
                    program,
                    Entry {
                        job,
                        is_over: Some(sender),
                    },
                );
                let _ = receiver.recv();
            }
        }
    }

    fn push(&'static self, program: ProgramId, entry: Entry) {
        let mut state = self.state();
        match state.queue.push(program, entry) {
            Ok(()) => self.find_worker(state),
            Err(entry) => {
                drop(state);
                (entry.job)(Err(NotCompiled::Declined(
                    "too many regions are waiting for the compiler".into(),
                )));
            }
        }
    }

    /// Drops the waiting jobs of a program that is gone.
    pub fn cancel(&self, program: ProgramId) {
        let jobs = self.state().queue.remove(program);
        drop(jobs);
    }

    /// Sees to it that waiting jobs get done in a forked child too. Anywhere else it costs one load.
    pub fn revive(&'static self) {
        if self.has_lost_workers.load(Relaxed)
            && let Ok(state) = self.state.try_lock()
        {
            self.has_lost_workers.store(false, Relaxed);
            self.find_worker(state);
        }
    }

    /// Waits for the running jobs, and starts no other while the result lives.
    #[cfg(unix)]
    pub fn pause(&'static self) -> Paused {
        let mut state = self.state();
        state.pauses += 1;
        let is_busy = |state: &mut State| state.starting + state.running > 0;
        let state = self.is_quiet.wait_while(state, is_busy);
        Paused {
            pool: self,
            state: state.unwrap_or_else(PoisonError::into_inner),
        }
    }

    /// Wakes or starts a thread for the jobs that are ready. If there can be none, it refuses them.
    fn find_worker(&'static self, mut state: MutexGuard<'_, State>) {
        let available = state.workers - state.running;
        if state.queue.ready() > available && state.workers < state.max_workers {
            match (self.thread_builder)().spawn(|| self.work()) {
                Ok(_) => {
                    state.workers += 1;
                    state.starting += 1;
                }
                Err(error) if state.workers == 0 => {
                    let entries = state.queue.drain();
                    drop(state);
                    for entry in entries {
                        (entry.job)(Err(NotCompiled::failed(&error)));
                    }
                    return;
                }
                // The threads that exist will get to them.
                Err(_) => {}
            }
        }
        drop(state);
        self.has_work.notify_one();
    }

    fn work(&self) {
        if self.kind == Kind::Background {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            thread::give_way(cores);
            self.state().max_workers = (cores - 1).clamp(1, MAX_WORKERS);
        }
        let mut state = self.state();
        state.starting -= 1;
        loop {
            if state.pauses > 0 {
                self.is_quiet.notify_all();
            }
            let must_wait = |state: &mut State| state.pauses > 0 || state.queue.ready() == 0;
            (state, _) = self
                .has_work
                .wait_timeout_while(state, IDLE_TIME, must_wait)
                .unwrap_or_else(PoisonError::into_inner);
            if state.pauses > 0 {
                continue;
            }
            let Some((program, Entry { job, is_over })) = state.queue.start() else {
                state.workers -= 1;
                return;
            };
            state.running += 1;
            drop(state);
            // A job catches the compiler's panics itself. This is for what it drops.
            let _ = catch_unwind(AssertUnwindSafe(|| job(Ok(()))));
            state = self.state();
            state.running -= 1;
            state.queue.finish(program);
            drop(is_over);
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A pool in which nothing is under way.
#[cfg(unix)]
pub(super) struct Paused {
    pool: &'static Pool,
    state: MutexGuard<'static, State>,
}

#[cfg(unix)]
impl Paused {
    pub fn resume(mut self) {
        self.state.pauses -= 1;
        self.pool.has_work.notify_all();
    }

    /// Resumes in a forked child, where the calling thread is the only one.
    pub fn resume_alone(mut self) {
        self.state.pauses = 0;
        self.state.workers = 0;
        self.pool.has_lost_workers.store(true, Relaxed);
    }
}
