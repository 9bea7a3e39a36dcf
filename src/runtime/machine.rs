//! The two traits that a VM implements, and what the engine hands it for a run.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use super::access::Access;
use super::config::Config;
use super::error::{ErrorKind, Location, RunError};
use super::host_calls::{Host, Surroundings};
use super::io::Io;
use super::signal::Signal;
use super::stats::Stats;
use super::value::{CopiedLevels, Value};

/// How a run that did not fail ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use = "a paused script has not finished"]
pub enum Status {
    /// The script has ended.
    Halted,
    /// The script stopped between two instructions. Running it again continues from there.
    Paused(Pause),
}

/// Why a script paused.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pause {
    /// The fuel given for this run is used up.
    Fuel,
    /// It was interrupted.
    Interrupt,
    /// A host function asked for the pause.
    Host,
    /// The script called `yield`: it has done its work for this frame.
    Yield,
    /// The script called `wait`. [`Instance::wait_time`](crate::Instance::wait_time) says for how long.
    Wait,
}

/// What a machine may use while it runs.
pub(crate) struct Context<'a> {
    pub config: &'a Config,
    /// Whether `fuel` is to be counted.
    pub metered: bool,
    /// How many more instructions may run. When one more is needed, the machine pauses before it.
    /// An instruction that fails costs nothing.
    pub fuel: u64,
    pub signal: &'a Signal,
    pub io: &'a mut Io,
    pub host: &'a mut dyn Host,
}

impl Context<'_> {
    /// The host, and what its functions are given.
    #[inline]
    pub fn host_and_surroundings<'s>(
        &'s mut self,
        values: Option<&'s mut (dyn Access + 'static)>,
    ) -> (&'s mut dyn Host, Surroundings<'s>) {
        let around = Surroundings {
            config: self.config,
            signal: self.signal,
            io: self.io,
            values,
        };
        (self.host, around)
    }

    /// Why the next instruction must not run, if it must not.
    #[inline]
    pub fn due_pause(&self) -> Option<Pause> {
        if self.signal.is_raised() {
            Some(Pause::Interrupt)
        } else {
            (self.fuel == 0).then_some(Pause::Fuel)
        }
    }
}

/// A verified program, with whatever native code it has gained.
pub(crate) trait Executable: Send + Sync {
    /// A machine that stands before the first instruction.
    fn start(self: Arc<Self>, config: &Config, signal: Arc<Signal>) -> Box<dyn Machine>;

    /// The contents of the VM's bytecode file.
    fn bytecode(&self) -> Vec<u8>;

    /// Text that assembles to the same bytecode.
    fn disassemble(&self) -> String;

    /// Every instruction, with where it may go next.
    fn listing(&self) -> Vec<Listed>;

    /// Whether it is in the instruction set that MiniScript source compiles to.
    fn is_miniscript(&self) -> bool {
        false
    }

    /// The program after the VM's bytecode optimiser, if it has one.
    fn optimized(&self, _config: &Config) -> Option<Arc<dyn Executable>> {
        None
    }

    /// Fills in the figures about native code.
    fn add_stats(&self, _stats: &mut Stats) {}
}

/// One instruction of a listing.
pub(crate) struct Listed {
    pub location: Location,
    pub text: String,
    /// The instructions that may follow, as indexes into the listing. A call is followed by its return.
    pub successors: Vec<usize>,
}

/// The state of one run of a program. Between calls it is plain data, with no native frames alive.
pub(crate) trait Machine: Any + Send {
    /// Runs until the program halts, pauses or fails. It is not called again after a halt or an error,
    /// unless `prepare_call` or `prepare_source` came between, or the error came from `Signal::spend`. A raised
    /// signal gives `Pause::Interrupt`. After an error the machine stands at the failing instruction.
    fn run(&mut self, cx: &mut Context<'_>) -> Result<Status, RunError>;

    /// The script has ended, or waits. If it has just used much memory, this gives up what it no longer needs.
    fn rest(&mut self) {}

    /// The instruction that the machine stands at, then its callers: `RunError::MAX_BACKTRACE` at most.
    fn backtrace(&self) -> Vec<Location>;

    /// The text of the source line that the machine stands at, if the program has it.
    fn source_line(&self) -> Option<String> {
        None
    }

    /// After `Pause::Wait`: how long the script asked for.
    fn wait_time(&self) -> Duration {
        Duration::ZERO
    }

    /// The next instruction and the state, for tracing and for comparing tiers.
    fn state_text(&self) -> StateText;

    /// Fills in the figures about memory.
    fn add_stats(&self, stats: &mut Stats);

    /// After a halt: whether there is a result that is neither null nor undefined.
    fn has_result(&self) -> bool {
        false
    }

    /// After a halt: appends the result as the VM prints it, and says whether the VM has results. On an error, part
    /// of the text has been appended.
    fn print_result(&self, _text: &mut String, _signal: &Signal) -> Result<bool, RunError> {
        Ok(false)
    }

    /// After a halt: a copy of the result.
    fn result(&self, _levels: CopiedLevels) -> Result<Value, RunError> {
        Ok(Value::Null)
    }

    /// A copy of a global variable, if it exists.
    fn global(&self, _name: &str, _levels: CopiedLevels) -> Result<Option<Value>, RunError> {
        Err(unsupported("named globals"))
    }

    fn set_global(&mut self, _name: &str, _value: &Value) -> Result<(), RunError> {
        Err(unsupported("named globals"))
    }

    /// After a halt or an error: sets the machine before the first instruction of a function.
    fn prepare_call(&mut self, _name: &str, _arguments: &[Value]) -> Result<(), RunError> {
        Err(unsupported("functions that the host can call"))
    }

    /// After a halt or an error: sets the machine before the first instruction of more source.
    fn prepare_source(
        &mut self,
        _name: &str,
        _text: &[u8],
        _config: &Config,
    ) -> Result<(), RunError> {
        Err(only_for_source("run more source"))
    }

    /// Its values, if it has handles.
    fn access(&mut self) -> Option<&mut (dyn Access + 'static)> {
        None
    }
}

pub(crate) fn only_for_source(ability: &str) -> RunError {
    RunError::new(
        ErrorKind::Usage,
        format!("only an instance of MiniScript source can {ability}"),
    )
}

fn unsupported(what: &str) -> RunError {
    RunError::new(ErrorKind::Usage, format!("this VM has no {what}"))
}

/// A machine's state in words.
#[derive(Debug, Clone, Default)]
pub(crate) struct StateText {
    /// The next instruction as assembly text. Empty if there is none.
    pub instruction: String,
    pub cells: Vec<StateCell>,
}

/// One register, stack slot or variable.
#[derive(Debug, Clone)]
pub(crate) struct StateCell {
    pub name: String,
    /// Short, but different for any two different numbers.
    pub value: String,
    /// False if the program can never read the value again, in which case tiers may disagree on it.
    pub live: bool,
}
