//! Why a run failed.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

macro_rules! error_kinds {
    ($($(#[$doc:meta])* $kind:ident = $name:literal,)*) => {
        /// The class of a [`RunError`].
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum ErrorKind {
            $($(#[$doc])* $kind,)*
        }

        impl ErrorKind {
            /// The name used in reports, such as `divide-by-zero`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$kind => $name,)*
                }
            }
        }
    };
}

error_kinds! {
    /// Limit: the next instruction needed more fuel than the engine allows.
    Fuel = "fuel",
    /// Limit: the script needed more memory than the engine allows.
    Memory = "memory",
    /// Limit: calls nested deeper than the engine allows.
    CallDepth = "call-depth",
    /// Limit: the run took longer than the engine allows.
    Timeout = "timeout",
    /// The input ended, failed or did not hold what was asked for.
    Input = "input",
    /// The output could not be written.
    Output = "output",
    /// A host function failed. Its error is the [`source`](Error::source).
    Host = "host",
    /// The host asked for something that this VM, or this instance right now, cannot do.
    Usage = "usage",
    /// The script paused where the host wanted an answer. It has not failed, and can be run on.
    Paused = "paused",
    /// An instruction needed more values than the stack held.
    StackUnderflow = "stack-underflow",
    /// A variable index lay outside the variable array.
    VariableOutOfBounds = "variable-out-of-bounds",
    /// An integer was divided by zero.
    DivideByZero = "divide-by-zero",
    /// The program ended in the middle of a literal.
    IncompleteLiteral = "incomplete-literal",
    /// An instruction that cannot run was reached.
    InvalidInstruction = "invalid-instruction",
    /// An operation was given a value of the wrong type.
    Type = "type-error",
    /// A name was not defined.
    Name = "name-error",
    /// A list or string index was out of range.
    Index = "index-error",
    /// A map lacked a key.
    Key = "key-error",
    /// A variable or a place to assign to was missing.
    Reference = "reference-error",
    /// A number was outside the range allowed for it.
    Range = "range-error",
    /// A name was declared twice, or the text given to [`Instance::eval`](crate::Instance::eval) does not compile.
    Syntax = "syntax-error",
    /// Any other failure of a script.
    Runtime = "runtime-error",
    /// A module could not be found, read or compiled. The [`source`](Error::source) is the loader's
    /// error, or a [`LoadError`](crate::LoadError).
    Import = "import-error",
}

impl ErrorKind {
    /// Whether one of the engine's limits stopped the script, as opposed to a fault in it.
    pub fn is_limit(self) -> bool {
        matches!(
            self,
            Self::Fuel | Self::Memory | Self::CallDepth | Self::Timeout
        )
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A place in a program. Each part is there if the VM and the program's format record it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The function's name.
    pub function: Option<String>,
    /// The instruction's address, in the VM's own unit.
    pub pc: Option<u64>,
    /// The source line, from 1.
    pub line: Option<u32>,
    /// The source column, from 1.
    pub column: Option<u32>,
    /// The imported module that it lies in, if it is not in the program's own file.
    pub module: Option<String>,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = [
            self.module
                .as_ref()
                .map(|module| format!("module {module}")),
            self.function.clone(),
            self.pc.map(|pc| format!("pc {pc}")),
            self.line.map(|line| format!("line {line}")),
            self.column.map(|column| format!("column {column}")),
        ];
        f.write_str(&parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}

/// A script failed, or a limit stopped it.
#[derive(Debug, Clone)]
pub struct RunError(Box<Details>);

#[derive(Debug, Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    backtrace: Vec<Location>,
    source_line: Option<String>,
    source: Option<Arc<dyn Error + Send + Sync>>,
}

impl RunError {
    /// The most frames that a backtrace lists.
    pub(crate) const MAX_BACKTRACE: usize = 64;

    /// An error that has no place yet. The engine asks the machine for it.
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            backtrace: Vec::new(),
            source_line: None,
            source: None,
        }))
    }

    #[cold]
    pub(crate) fn out_of_memory() -> Self {
        Self::new(ErrorKind::Memory, "the memory limit was reached")
    }

    #[cold]
    pub(crate) fn too_deep(max_depth: usize) -> Self {
        Self::new(
            ErrorKind::CallDepth,
            format!("calls nested deeper than {max_depth} frames"),
        )
    }

    #[cold]
    pub(crate) fn timed_out() -> Self {
        Self::new(ErrorKind::Timeout, "the time limit was reached")
    }

    pub(crate) fn caused_by(mut self, source: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        self.0.source = Some(source.into().into());
        self
    }

    pub(crate) fn at(mut self, backtrace: Vec<Location>) -> Self {
        self.0.backtrace = backtrace;
        self
    }

    pub(crate) fn on_line(mut self, text: Option<String>) -> Self {
        self.0.source_line = text;
        self
    }

    /// The text of the line that failed, if the program came from MiniScript source.
    pub fn source_line(&self) -> Option<&str> {
        self.0.source_line.as_deref()
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What went wrong, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The instruction that failed or, at a limit, did not run.
    pub fn location(&self) -> Option<&Location> {
        self.0.backtrace.first()
    }

    /// The failing instruction, then the calls that led to it: the innermost 64 at most.
    pub fn backtrace(&self) -> &[Location] {
        &self.0.backtrace
    }
}

/// Errors are equal if their kinds, messages and backtraces are.
impl PartialEq for RunError {
    fn eq(&self, other: &Self) -> bool {
        (self.kind(), self.message(), self.backtrace())
            == (other.kind(), other.message(), other.backtrace())
    }
}

impl Eq for RunError {}

impl fmt::Display for RunError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind(), self.message())?;
        match self.location() {
            Some(location) if *location != Location::default() => write!(f, " ({location})"),
            _ => Ok(()),
        }
    }
}

impl Error for RunError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}
