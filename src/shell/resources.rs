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

/// Appends the first piece of `bytes` to `text`, and gives the number of bytes that it took. What is not UTF-8 is replaced.
pub(super) fn decode_piece(bytes: &[u8], text: &mut String) -> usize {
    // A piece ends before the first byte of a character, which has three more at most.
    let starts_character = |&end: &usize| bytes.get(end).is_none_or(|byte| byte & 0xC0 != 0x80);
    let end = (PIECE..PIECE + 3)
        .find(starts_character)
        .unwrap_or(PIECE + 3)
        .min(bytes.len());
    text.push_str(&String::from_utf8_lossy(&bytes[..end]));
    end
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decoding_in_pieces_gives_what_decoding_at_once_does() {
        let endings: [&[u8]; 3] = ["é€😀é".as_bytes(), b"\xf0\x9f\x98a\xff", &[0x80; 9]];
        for (ending, start) in endings
            .iter()
            .flat_map(|it| (PIECE - 9..=PIECE).map(move |start| (it, start)))
        {
            let bytes = [&vec![b'a'; start], *ending].concat();
            let mut text = String::new();
            let first = decode_piece(&bytes, &mut text);
            assert!((PIECE.min(bytes.len())..=PIECE + 3).contains(&first));
            assert_eq!(
                first + decode_piece(&bytes[first..], &mut text),
                bytes.len()
            );
            assert!(
                text == String::from_utf8_lossy(&bytes),
                "{ending:?} at {start}"
            );
        }
    }
}
