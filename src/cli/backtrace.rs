//! Telling the user why a run stopped.

use std::error::Error;
use std::io;

use tierup::RunError;

use super::places::Places;
use super::style::{BAD, FAINT, STRONG, note};

/// Shows why a script stopped, with a line for each frame. Repeated frames are counted, not listed.
pub fn report_run_error(places: &Places, error: &RunError) {
    let class = if error.kind().is_limit() {
        "limit"
    } else {
        "error"
    };
    note(headline(class, error.kind().name(), error.message()));
    if let (Some(text), Some(line)) = (error.source_line(), error.location().and_then(|at| at.line))
    {
        note(format!("{FAINT}{line:>5} |{FAINT:#} {}", printable(text)));
    }
    for frames in error.backtrace().chunk_by(|a, b| a == b) {
        let repeats = if frames.len() > 1 {
            format!(", {} times", frames.len())
        } else {
            String::new()
        };
        note(format!("  at {}{repeats}", places.describe(&frames[0])));
    }
}

/// The first line of an error message, in the form `class[kind]: message`.
pub fn headline(class: &str, kind: &str, message: &str) -> String {
    format!("{BAD}{class}[{kind}]{BAD:#}{STRONG}: {message}{STRONG:#}")
}

/// The start of a source line, without the characters that a terminal would obey.
fn printable(line: &str) -> String {
    const MAX_CHARS: usize = 160;
    let mut characters = line
        .trim()
        .chars()
        .map(|it| if it.is_control() { ' ' } else { it });
    let shown: String = characters.by_ref().take(MAX_CHARS).collect();
    if characters.next().is_some() {
        shown + "..."
    } else {
        shown
    }
}

/// Whether the reader of the output has gone away.
pub fn is_closed_pipe(error: &RunError) -> bool {
    let mut causes = std::iter::successors(error.source(), |&cause| cause.source());
    causes.any(|cause| {
        cause
            .downcast_ref::<io::Error>()
            .is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe)
    })
}
