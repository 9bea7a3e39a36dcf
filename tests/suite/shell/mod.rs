//! What the command line adds for users of MiniScript, through the real binary.

mod check;
mod files;
mod invocation;
mod profile;
mod programs;
mod repl;
mod sandbox;
mod signals;
mod terminal;
mod timeout;

use crate::cli::{Desk, Done};

/// Runs `tierup FLAGS -c CODE` on the desk.
fn run_code(desk: &Desk, flags: &str, code: &str) -> Done {
    let arguments = flags.split_whitespace().chain(["-c", code]);
    desk.run_with(arguments, "")
}
