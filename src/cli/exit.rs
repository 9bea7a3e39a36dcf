//! The exit codes.

use std::process::ExitCode;

use tierup::RunError;

/// How a command ended. The discriminant is the exit code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Success = 0,
    /// The program failed, or the tiers differ.
    Error = 1,
    /// Bad usage, or a file that did not load.
    Invalid = 2,
    /// A limit stopped the program.
    Limit = 3,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}

impl Exit {
    /// The exit code of a run that ended so.
    pub fn of(ending: &Result<(), RunError>) -> Self {
        match ending {
            Ok(()) => Self::Success,
            Err(error) if error.kind().is_limit() => Self::Limit,
            Err(_) => Self::Error,
        }
    }
}
