//! What a run cost.

use std::time::Duration;

use super::error::Location;

/// Figures about a program's native code and an instance's memory.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Stats {
    /// How many regions were compiled.
    pub regions: usize,
    /// The time spent compiling them.
    pub compile_time: Duration,
    /// How often compiled code handed an instruction back to the interpreter.
    pub side_exits: u64,
    /// How often the collector ran.
    pub collections: u64,
    /// How many of those collections looked at the whole heap. The others looked only at the newest objects.
    pub full_collections: u64,
    /// The most memory, in bytes, that was counted against the limit at one time.
    pub peak_memory: usize,
    /// Each attempt to compile a region, oldest first.
    pub attempts: Vec<RegionStats>,
    /// Where the instance's time went, the most first. `None` unless the engine [profiles](crate::EngineBuilder::profile),
    /// and the program is MiniScript source or was compiled from it.
    pub profile: Option<Vec<LineTime>>,
}

/// The time that was spent in one way on one line, without that of the script's functions that it called.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LineTime {
    /// The line, with its function and module.
    pub location: Location,
    /// What was being done.
    pub activity: Activity,
    /// An estimate, from samples.
    pub time: Duration,
}

/// What an instance does while it runs. Intrinsics and host functions count for the tier that calls them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Activity {
    /// Running in the interpreter.
    Interpreting,
    /// Running native code.
    Native,
    /// Compiling hot code.
    Compiling,
    /// Collecting garbage.
    Collecting,
}

/// One attempt to compile a hot part of a program, and how its code has fared since.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RegionStats {
    /// The function that the region starts in, on a VM that has functions.
    pub function: Option<String>,
    /// The imported module that it lies in, if it is not in the program's own file.
    pub module: Option<String>,
    /// The position at which the region is entered.
    pub pc: usize,
    /// The source line of that position, if the program came from assembly.
    pub line: Option<u32>,
    /// How many bytecode instructions were compiled.
    pub instructions: usize,
    /// The size of the machine code in bytes.
    pub code_bytes: usize,
    /// How long the attempt took.
    pub compile_time: Duration,
    /// How often the interpreter entered the code.
    pub entries: u64,
    /// The ways out of the code that were taken, the most frequent first.
    pub exits: Vec<ExitStats>,
    /// Why the region has no code, if it has none.
    pub not_compiled: Option<NotCompiled>,
    /// The region at each stage of compilation, if the engine keeps listings.
    pub listing: Option<Listing>,
}

/// How often compiled code handed control back to the interpreter at one place, for one reason.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExitStats {
    /// What compiled code met, in a few words.
    pub reason: &'static str,
    /// The position of the instruction that the interpreter took over at.
    pub pc: usize,
    /// The source line of that position, if the program came from assembly.
    pub line: Option<u32>,
    /// How often it happened.
    pub count: u64,
}

/// Why a hot region stays in the interpreter.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NotCompiled {
    /// Cranelift has no back end for this machine.
    #[error("this host is not supported: {0}")]
    UnsupportedHost(String),
    /// The program's native code has reached its size limit.
    #[error("the limit on native code is reached")]
    CodeLimit,
    /// The JIT judged the region not worth compiling, or too large.
    #[error("{0}")]
    Declined(String),
    /// Compilation went wrong: the host refused memory or a thread, or the JIT has a bug.
    #[error("compilation failed: {0}")]
    Failed(String),
}

#[cfg(feature = "jit")]
impl NotCompiled {
    pub(crate) fn failed(cause: impl ToString) -> Self {
        Self::Failed(cause.to_string())
    }
}

/// A compiled region as text.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Listing {
    /// The instructions that were compiled.
    pub bytecode: String,
    /// The Cranelift IR, after optimisation.
    pub ir: String,
    /// The machine code, as Cranelift's back end prints it.
    pub machine_code: String,
}
