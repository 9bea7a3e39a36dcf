//! What an instruction tells the loop that runs it.

use crate::runtime::machine::Pause;

/// Where an instruction left the machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flow {
    Next,
    /// At a place where hotness is counted: the target of a backward jump, or a function's entry.
    Site,
    Pause(Pause),
    Halt,
    /// Nothing has run. The compiled functions that are suspended must first become the interpreter's frames.
    NeedsFrames,
}
