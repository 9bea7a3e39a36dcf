//! One run of a program.

use std::fmt;
use std::io::{BufRead, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Program;
use super::hosts::Hosts;
use crate::runtime::deadline::Deadline;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::io::Io;
use crate::runtime::machine::{Context, Machine, Pause, Status};
use crate::runtime::signal::Signal;
use crate::runtime::stats::Stats;

/// All the mutable state of a script: its stacks, heap, streams and host functions, and the host's
/// own state `T` for those functions. It is `Send` if `T` is.
///
/// If a host function or a stream panics, the panic reaches whoever ran the script, and the instance
/// refuses all further work with [`ErrorKind::Usage`].
pub struct Instance<T = ()> {
    pub(super) machine: Box<dyn Machine>,
    pub(super) program: Program,
    io: Io,
    pub(super) hosts: Hosts<T>,
    pub(super) signal: Arc<Signal>,
    /// What `set_deadline` was given.
    host_deadline: Option<Instant>,
    fuel_used: Option<u64>,
    pub(super) phase: Phase,
}

/// Where an instance is in its life.
#[derive(Debug)]
pub(super) enum Phase {
    /// Nothing has run.
    Fresh,
    /// The main program or a call is under way.
    Paused,
    /// Set while the machine runs, so it is only ever seen after a panic.
    Poisoned,
    Halted,
    /// A host function ended the script.
    Exited,
    Failed(RunError),
}

impl Program {
    /// A fresh run, standing before the first instruction.
    pub fn instantiate(&self) -> Instance {
        self.instantiate_with(())
    }

    /// A fresh run that carries `state` for its host functions.
    pub fn instantiate_with<T>(&self, state: T) -> Instance<T> {
        Instance::new(self.clone(), state)
    }
}

impl<T> Instance<T> {
    fn new(program: Program, state: T) -> Self {
        let signal = Arc::<Signal>::default();
        Self {
            machine: Arc::clone(&program.code).start(&program.config, Arc::clone(&signal)),
            io: Io::new(program.config.max_memory, Some(Arc::clone(&signal))),
            program,
            hosts: Hosts::new(state),
            signal,
            host_deadline: None,
            fuel_used: None,
            phase: Phase::Fresh,
        }
    }

    /// Sets where the script reads from. By default its input is empty.
    pub fn set_input(&mut self, input: impl BufRead + Send + 'static) {
        self.io.set_input(Box::new(input));
    }

    /// Sets where the script writes to. By default its output is captured.
    pub fn set_output(&mut self, output: impl Write + Send + 'static) {
        self.io.set_output(Box::new(output));
    }

    /// Takes the output captured so far. Bytes that are not UTF-8 are replaced.
    pub fn take_output(&mut self) -> String {
        String::from_utf8(self.io.take_captured())
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
    }

    /// Runs until the script halts, pauses or fails. Once it has ended, this repeats how.
    pub fn run(&mut self) -> Result<Status, RunError> {
        self.advance(None, self.deadline())
    }

    /// As [`run`](Self::run), but pauses after at most `fuel` instructions.
    pub fn run_for(&mut self, fuel: u64) -> Result<Status, RunError> {
        self.advance(Some(fuel), self.deadline())
    }

    /// Runs until the script halts or fails, and goes on after each pause. The thread sleeps while the
    /// script is in a `wait`. The engine's timeout applies to all of that together, and only an
    /// interrupt makes it return [`Status::Paused`].
    pub fn finish(&mut self) -> Result<Status, RunError> {
        let deadline = self.deadline();
        loop {
            match self.advance(None, deadline)? {
                Status::Paused(Pause::Wait) => self.sleep(self.wait_time(), deadline),
                Status::Paused(Pause::Yield) => {
                    self.sleep(self.program.config.yield_time, deadline)
                }
                status @ (Status::Halted | Status::Paused(Pause::Interrupt)) => return Ok(status),
                Status::Paused(_) => {}
            }
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                let error = self.located(RunError::timed_out());
                self.phase = Phase::Failed(error.clone());
                return Err(error);
            }
        }
    }

    /// After [`Pause::Wait`]: how long the script wants to wait before it is run again.
    pub fn wait_time(&self) -> Duration {
        self.machine.wait_time()
    }

    /// Lets time pass, but not beyond the deadline or an interrupt.
    pub(super) fn sleep(&self, time: Duration, deadline: Option<Instant>) {
        /// How long an interrupt may go unnoticed.
        const NAP: Duration = Duration::from_millis(10);
        let end = Instant::now()
            .checked_add(time)
            .into_iter()
            .chain(deadline)
            .min();
        while !self.signal.is_raised() {
            match end.map_or(NAP, |end| end.saturating_duration_since(Instant::now())) {
                Duration::ZERO => break,
                left => std::thread::sleep(left.min(NAP)),
            }
        }
    }

    /// Sets a moment at which any run of this instance, and the making of its result's text, ends with
    /// [`ErrorKind::Timeout`]. It holds beside the engine's [`timeout`](crate::EngineBuilder::timeout), which
    /// starts anew each time.
    pub fn set_deadline(&mut self, deadline: Option<Instant>) {
        self.host_deadline = deadline;
    }

    /// When a run that starts now must end.
    pub(super) fn deadline(&self) -> Option<Instant> {
        let timeout = self.program.config.timeout;
        let own = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        own.into_iter().chain(self.host_deadline).min()
    }

    /// Has the signal time out at `deadline`, until the result is dropped.
    pub(super) fn keep_to(&self, deadline: Option<Instant>) -> Result<Option<Deadline>, RunError> {
        deadline
            .map(|at| Deadline::set(at, &self.signal))
            .transpose()
    }

    /// Adds the place that the machine stands at.
    pub(super) fn located(&self, error: RunError) -> RunError {
        error
            .at(self.machine.backtrace())
            .on_line(self.machine.source_line())
    }

    /// Gives up a paused run, so that functions can be called again. Globals keep their values.
    pub fn abandon(&mut self) {
        if let Phase::Paused = self.phase {
            let error = RunError::new(ErrorKind::Usage, "the run was abandoned");
            self.phase = Phase::Failed(error.at(self.machine.backtrace()));
        }
    }

    /// Whether the main program or a call has begun, and has neither halted nor failed.
    pub fn is_paused(&self) -> bool {
        matches!(self.phase, Phase::Paused)
    }

    fn advance(
        &mut self,
        slice: Option<u64>,
        deadline: Option<Instant>,
    ) -> Result<Status, RunError> {
        match &self.phase {
            Phase::Fresh | Phase::Paused => self.phase = Phase::Poisoned,
            Phase::Poisoned => return Err(poisoned()),
            Phase::Halted | Phase::Exited => return Ok(Status::Halted),
            Phase::Failed(error) => return Err(error.clone()),
        }
        let status = self.run_machine(slice, deadline);
        let flushed = self.io.flush();
        let status = status.and_then(|status| flushed.map(|()| status));
        let status = status.map_err(|error| self.located(error));
        if std::mem::take(&mut self.hosts.wants_halt) && status.is_ok() {
            self.phase = Phase::Exited;
            return Ok(Status::Halted);
        }
        self.phase = match &status {
            Ok(Status::Paused(_)) => Phase::Paused,
            Ok(Status::Halted) => Phase::Halted,
            Err(error) => Phase::Failed(error.clone()),
        };
        status
    }

    fn run_machine(
        &mut self,
        slice: Option<u64>,
        deadline: Option<Instant>,
    ) -> Result<Status, RunError> {
        let _deadline = self.keep_to(deadline)?;
        let allowed = self
            .program
            .config
            .fuel
            .map(|limit| limit - self.fuel_used.unwrap_or(0));
        let fuel = slice.into_iter().chain(allowed).min();
        let mut cx = Context {
            config: &self.program.config,
            metered: fuel.is_some(),
            fuel: fuel.unwrap_or(u64::MAX),
            signal: &self.signal,
            io: &mut self.io,
            host: &mut self.hosts,
        };
        let status = self.signal.watch_over(|| self.machine.run(&mut cx));
        let status = status.unwrap_or(Ok(Status::Paused(Pause::Interrupt)));
        let left = cx.fuel;
        if let Some(fuel) = fuel {
            *self.fuel_used.get_or_insert(0) += fuel - left;
        }
        if self.program.config.collect_when_idle && falls_idle(&status) {
            self.machine.rest();
        }
        match status? {
            Status::Paused(Pause::Fuel) if fuel == allowed => {
                Err(RunError::new(ErrorKind::Fuel, "the fuel limit was reached"))
            }
            Status::Paused(Pause::Interrupt) => {
                self.signal.check_timeout()?;
                self.signal.acknowledge();
                Ok(Status::Paused(Pause::Interrupt))
            }
            status => Ok(status),
        }
    }

    /// A handle with which another thread can pause this script.
    pub fn interrupt_handle(&self) -> InterruptHandle {
        InterruptHandle(Arc::clone(&self.signal))
    }

    /// The instructions executed under a fuel limit or in [`run_for`](Self::run_for). Other runs are
    /// not counted; `None` if there were only those.
    pub fn fuel_used(&self) -> Option<u64> {
        self.fuel_used
    }

    /// Once the script has halted: its result as the VM prints it, if the VM has results. A text that passes the
    /// memory limit, or takes longer than the timeout, is cut off with `...`.
    pub fn result_text(&self) -> Option<String> {
        let mut text = String::new();
        match self.print_result(&mut text) {
            Ok(exists) => exists.then_some(text),
            Err(_) => Some(text + "..."),
        }
    }

    /// As [`result_text`](Self::result_text), but a text that meets a limit is an error.
    pub fn try_result_text(&self) -> Result<Option<String>, RunError> {
        let mut text = String::new();
        Ok(self.print_result(&mut text)?.then_some(text))
    }

    fn print_result(&self, text: &mut String) -> Result<bool, RunError> {
        if !matches!(self.phase, Phase::Halted) {
            return Ok(false);
        }
        let _deadline = self.keep_to(self.deadline())?;
        self.machine.print_result(text, &self.signal)
    }

    /// Whether the script has halted with a result that is neither null nor undefined.
    pub fn has_result(&self) -> bool {
        matches!(self.phase, Phase::Halted) && self.machine.has_result()
    }

    /// What the program's native code and this instance's memory have cost so far.
    pub fn stats(&self) -> Stats {
        let mut stats = Stats::default();
        self.program.code.add_stats(&mut stats);
        self.machine.add_stats(&mut stats);
        stats
    }
}

/// Whether a run that ended so is the last for a while. The other pauses only slice a longer run.
#[inline]
fn falls_idle(status: &Result<Status, RunError>) -> bool {
    match status {
        Ok(Status::Halted | Status::Paused(Pause::Yield | Pause::Wait)) => true,
        Ok(Status::Paused(_)) => false,
        Err(error) => error.kind() != ErrorKind::Timeout,
    }
}

#[cold]
pub(super) fn poisoned() -> RunError {
    RunError::new(
        ErrorKind::Usage,
        "the instance cannot be used, since the host panicked while it ran",
    )
}

impl<T> fmt::Debug for Instance<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Instance")
            .field("vm", &self.program.vm())
            .field("phase", &self.phase)
            .finish_non_exhaustive()
    }
}

/// Pauses a running script from any thread.
#[derive(Debug, Clone)]
pub struct InterruptHandle(Arc<Signal>);

impl InterruptHandle {
    /// Makes the script pause soon with [`Pause::Interrupt`]: in this run or, if none is under way, the next.
    /// An instruction that would take long is given up, and the next run starts it again.
    pub fn interrupt(&self) {
        self.0.interrupt();
    }
}
