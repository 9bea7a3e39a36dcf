//! Keeping the shell's own work within the script's limits, and within the system's.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::arguments::Outcome;
use super::system::System;
use crate::Caller;

/// The most bytes that are handled between two looks at the clock.
pub(super) const PIECE: usize = 1 << 20;

/// A text in pieces of whole characters.
pub(super) fn pieces(text: &str) -> impl Iterator<Item = &str> {
    let boundary = |offset| text.floor_char_boundary(offset);
    (0..text.len())
        .step_by(PIECE)
        .map(move |start| &text[boundary(start)..boundary(start + PIECE)])
}

/// Calls `read` until it says that the bytes are complete, under the limits on time and memory.
pub(super) fn gather<T>(
    caller: &mut Caller<'_, T>,
    mut read: impl FnMut(&mut Caller<'_, T>, &mut Vec<u8>) -> Outcome<bool>,
) -> Outcome<Vec<u8>> {
    let mut bytes = Vec::new();
    while !read(caller, &mut bytes)? {
        caller.check_timeout()?;
        // The script's own copy needs as much again.
        caller.check_memory(bytes.len().saturating_mul(2))?;
    }
    Ok(bytes)
}

/// The most memory that a text of these bytes takes, with the script's copy of it. What is not UTF-8 is
/// replaced by a character of three.
pub(super) fn lossy_size(bytes: &[u8]) -> usize {
    let size = |chunk: std::str::Utf8Chunk<'_>| chunk.valid().len() + 3 * chunk.invalid().len();
    bytes
        .utf8_chunks()
        .map(size)
        .sum::<usize>()
        .saturating_mul(2)
}

/// Does something that needs file descriptors. If there are none left, the files that the script has forgotten to
/// close are collected, and it is tried again.
pub(super) fn with_descriptors<T, R>(
    caller: &mut Caller<'_, T>,
    work: impl Fn() -> io::Result<R>,
) -> io::Result<R> {
    /// The same on all Unix systems, and without a name in `std`.
    const TOO_MANY_OPEN_FILES: i32 = 24;
    match work() {
        Err(error) if error.raw_os_error() == Some(TOO_MANY_OPEN_FILES) => caller.collect_garbage(),
        outcome => return outcome,
    }
    work()
}

/// How long an intrinsic that waits may sleep between two calls of [`may_wait`].
pub(super) const NAP: Duration = Duration::from_millis(10);

/// Fails once the time is up, or the host has cancelled all waiting.
pub(super) fn may_wait<T>(caller: &Caller<'_, T>, system: &System) -> Outcome<()> {
    caller.check_timeout()?;
    if system.is_cancelled.load(Relaxed) {
        return Err("it was interrupted".into());
    }
    Ok(())
}
