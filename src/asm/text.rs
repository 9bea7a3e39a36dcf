//! From the bytes of a file to its text. An encoding is taken from a byte-order mark, never guessed.

use std::borrow::Cow;

use super::file_kind::{FileKind, looks_like_text, refuse};
use crate::runtime::diagnostic::{Diagnostic, LoadError, Span};

const SAVE_AS_UTF8: &str = "save the file as UTF-8";
pub(super) const MAYBE_BYTECODE: &str =
    "if this file is bytecode, give it the VM's bytecode extension";

/// The text in `bytes`: UTF-8 with or without a byte-order mark, or UTF-16 with one.
pub(crate) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, LoadError> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            Err(refuse("the text is UTF-32", SAVE_AS_UTF8))
        }
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes).map(Cow::Owned),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes).map(Cow::Owned),
        [0xef, 0xbb, 0xbf, rest @ ..] => utf8(rest).map(Cow::Borrowed),
        _ => check_unmarked(bytes)
            .and_then(|()| utf8(bytes))
            .map(Cow::Borrowed),
    }
}

/// The line with this number, without its ending.
pub(crate) fn line_of(text: &str, number: u32) -> Option<&str> {
    split_lines(text)
        .find(|line| line.1 == number)
        .map(|line| line.0)
}

/// Each line with its number. LF, CRLF and CR all end a line.
pub(super) fn split_lines(text: &str) -> impl Iterator<Item = (&str, u32)> {
    let lines = text
        .split('\n')
        .flat_map(|line| line.strip_suffix('\r').unwrap_or(line).split('\r'));
    lines.zip(1..=u32::MAX)
}

fn check_unmarked(bytes: &[u8]) -> Result<(), LoadError> {
    if let Some(kind) = FileKind::of(bytes).filter(|_| !looks_like_text(bytes)) {
        let message = format!("this is {} bytecode, not assembly text", kind.vm);
        return Err(refuse(&message, &kind.advice()));
    }
    let is_text = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    match *bytes {
        [a, 0, b, 0, ..] | [0, a, 0, b, ..] if is_text(a) && is_text(b) => Err(refuse(
            "the text seems to be UTF-16 without a byte-order mark",
            SAVE_AS_UTF8,
        )),
        _ => Ok(()),
    }
}

fn utf8(bytes: &[u8]) -> Result<&str, LoadError> {
    str::from_utf8(bytes).map_err(|error| {
        if !looks_like_text(bytes) || !bytes.iter().any(u8::is_ascii_whitespace) {
            return refuse("this is a binary file, not assembly text", MAYBE_BYTECODE);
        }
        let (valid, rest) = bytes.split_at(error.valid_up_to());
        let message = format!(
            "the byte {:#04x} is not UTF-8: the file may be in a legacy code page",
            rest[0]
        );
        fault_after(&String::from_utf8_lossy(valid), message)
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, LoadError> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().map(|&pair| unit(pair))) {
        text.push(
            character
                .map_err(|_| fault_after(&text, "the UTF-16 text has half a surrogate pair"))?,
        );
    }
    if odd_byte.is_empty() {
        Ok(text)
    } else {
        Err(fault_after(&text, "the UTF-16 text is cut short"))
    }
}

/// An error at the character that follows `valid`.
fn fault_after(valid: &str, message: impl Into<String>) -> LoadError {
    let (text, line) = split_lines(valid).last().unwrap_or(("", 1));
    let column = u32::try_from(text.chars().count() + 1).unwrap_or(u32::MAX);
    let span = Span {
        line,
        column,
        width: 1,
        text: format!("{text}{}", char::REPLACEMENT_CHARACTER),
    };
    Diagnostic {
        message: message.into(),
        help: Some(SAVE_AS_UTF8.into()),
        span: Some(span),
        is_premature_end: false,
    }
    .into()
}
