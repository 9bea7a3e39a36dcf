//! Holding the whole command to `--timeout`.
//!
//! The script stops by itself at the deadline, with a report of where it was. This is for what cannot: loading a
//! huge program, or a read or a write that blocks.

use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use tierup::shell::Shell;

use super::exit::Exit;
use super::{backtrace, json, output, streams, style};

/// How long after the deadline the command is ended by force.
const GRACE: Duration = Duration::from_millis(250);

/// How long the last words may take. Their streams may be the ones that are blocked.
const LAST_WORDS: Duration = Duration::from_millis(50);

/// How long a report may wait for its reader once the time is up.
const STALL: Duration = Duration::from_secs(1);

const MESSAGE: &str = "the time limit was reached";

/// Whether the command has begun to report how it ended. The watchdog keeps the lock once it strikes.
static IS_REPORTING: Mutex<bool> = Mutex::new(false);

static SHELL: OnceLock<Shell> = OnceLock::new();

/// Starts the command's time, and gives the moment when that is up.
pub fn start(timeout: Option<Duration>, is_json: bool) -> Option<Instant> {
    let deadline = Instant::now().checked_add(timeout?)?;
    let watch = move || {
        thread::sleep(
            deadline
                .saturating_duration_since(Instant::now())
                .saturating_add(GRACE),
        );
        let is_reporting = IS_REPORTING.lock().unwrap_or_else(PoisonError::into_inner);
        if *is_reporting {
            drop(is_reporting);
            await_stalled_output();
        } else {
            say_last_words(is_json);
        }
        std::process::exit(Exit::Limit.code().into())
    };
    // Without the thread, the script is still held to the deadline.
    _ = thread::Builder::new()
        .name("tierup-watchdog".into())
        .spawn(watch);
    Some(deadline)
}

/// Names the shell whose terminal is to be put back.
pub fn look_after(shell: &Shell) {
    _ = SHELL.set(shell.clone());
}

/// Comes before a report, which is then written whole for as long as its reader keeps reading.
pub fn stand_down() {
    *IS_REPORTING.lock().unwrap_or_else(PoisonError::into_inner) = true;
}

fn await_stalled_output() {
    let mut writes = None;
    while writes.replace(output::writes()) != writes {
        thread::sleep(STALL);
    }
}

fn say_last_words(is_json: bool) {
    streams::write_out(LAST_WORDS);
    SHELL.get().inspect(|shell| shell.restore_terminal());
    streams::within(LAST_WORDS, move || {
        if is_json {
            _ = output::print(json::timed_out(MESSAGE));
        } else {
            style::note(backtrace::headline("limit", "timeout", MESSAGE));
        }
    });
}
