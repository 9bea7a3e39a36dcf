//! The exit codes.

use std::process::ExitCode;

use tierup::RunError;

/// How a command ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Success,
    /// The program failed, or the tiers differ.
    Error,
    /// Bad usage, or a file that did not load.
    Invalid,
    /// A limit stopped the program.
    Limit,
    /// The script called `exit`.
    Chosen(i32),
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit.code())
    }
}

impl Exit {
    pub fn code(self) -> u8 {
        match self {
            Self::Success => 0,
            Self::Error => 1,
            Self::Invalid => 2,
            Self::Limit => 3,
            // The system keeps only the lowest byte.
            Self::Chosen(code) => code as u8,
        }
    }

    /// The exit code of a run that ended so, and perhaps chose one.
    pub fn of(ending: &Result<(), RunError>, chosen: Option<i32>) -> Self {
        match ending {
            Ok(()) => chosen.map_or(Self::Success, Self::Chosen),
            Err(error) if error.kind().is_limit() => Self::Limit,
            Err(_) => Self::Error,
        }
    }
}
