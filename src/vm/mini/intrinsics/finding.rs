//! Finding one string in another, a piece at a time.

use memchr::memmem;

use crate::runtime::error::RunError;
use crate::runtime::signal::Signal;
use crate::runtime::work::PIECE;

/// The base of the rolling hash. Any odd number with mixed bits will do.
const BASE: u64 = 0x100_0000_01B3;

/// Searches texts for one string, in a way that a timeout can stop.
pub(super) struct Finder<'a> {
    wanted: &'a [u8],
    /// `None` for one byte, which needs none, and for a string so long that making one could outlast a timeout.
    quick: Option<memmem::Finder<'a>>,
    signal: &'a Signal,
}

impl<'a> Finder<'a> {
    pub fn new(wanted: &'a [u8], signal: &'a Signal) -> Self {
        let quick =
            (wanted.len() != 1 && wanted.len() <= PIECE).then(|| memmem::Finder::new(wanted));
        Self {
            wanted,
            quick,
            signal,
        }
    }

    /// The first offset in `text`, from `start` on, at which the string lies.
    #[inline]
    pub fn find(&self, text: &[u8], mut start: usize) -> Result<Option<usize>, RunError> {
        if self.wanted.len() > PIECE {
            let found = self.find_by_hash(&text[start..])?;
            return Ok(found.map(|offset| start + offset));
        }
        loop {
            // The pieces overlap by the string's length.
            let piece = &text[start..text.len().min(start + PIECE + self.wanted.len())];
            let found = match &self.quick {
                Some(quick) => quick.find(piece),
                None => find_byte(self.wanted[0], piece),
            };
            self.signal.spend(1 + found.unwrap_or(piece.len()))?;
            if found.is_some() || start + piece.len() == text.len() {
                return Ok(found.map(|offset| start + offset));
            }
            start += PIECE;
        }
    }

    /// Rabin and Karp's search, which can stop at any point.
    #[cold]
    fn find_by_hash(&self, text: &[u8]) -> Result<Option<usize>, RunError> {
        let len = self.wanted.len();
        let Some(last) = text.len().checked_sub(len) else {
            return Ok(None);
        };
        let roll_in = |hash: u64, byte: u8| hash.wrapping_mul(BASE).wrapping_add(byte.into());
        let (mut wanted, mut window) = (0, 0);
        for piece in self.signal.pieces(0..len) {
            for at in piece? {
                (wanted, window) = (roll_in(wanted, self.wanted[at]), roll_in(window, text[at]));
            }
        }
        let weight = BASE.wrapping_pow(len as u32);
        for piece in self.signal.pieces(0..last + 1) {
            for at in piece? {
                if window == wanted
                    && self
                        .signal
                        .compare(&text[at..at + len], self.wanted)?
                        .is_eq()
                {
                    return Ok(Some(at));
                }
                if let Some(&next) = text.get(at + len) {
                    window =
                        roll_in(window, next).wrapping_sub(weight.wrapping_mul(text[at].into()));
                }
            }
        }
        Ok(None)
    }
}

/// The first few bytes are looked at before a call would have started.
#[inline(always)]
fn find_byte(byte: u8, text: &[u8]) -> Option<usize> {
    let (near, far) = text.split_at(text.len().min(12));
    let found = near.iter().position(|&other| other == byte);
    found.or_else(|| Some(near.len() + memchr::memchr(byte, far)?))
}

/// As [`Finder::find`], for one search. Making a `Finder` would take longer than a short one does.
#[inline]
pub(super) fn find_once(
    text: &[u8],
    wanted: &[u8],
    start: usize,
    signal: &Signal,
) -> Result<Option<usize>, RunError> {
    let rest = &text[start..];
    let offset = match wanted {
        _ if wanted.len() > rest.len() => None,
        _ if rest.len() > PIECE => return Finder::new(wanted, signal).find(text, start),
        &[byte] => find_byte(byte, rest),
        _ => memmem::find(rest, wanted),
    };
    signal.spend(offset.unwrap_or(rest.len().min(PIECE)))?;
    Ok(offset.map(|offset| start + offset))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_is_found_wherever_it_lies_among_the_pieces() {
        for len in [1, 2, 100, PIECE, PIECE + 1, 3 * PIECE] {
            let wanted = "a".repeat(len - 1) + "b";
            for before in [
                0,
                1,
                PIECE - 1,
                PIECE,
                PIECE + 1,
                2 * PIECE - len.min(PIECE) / 2,
            ] {
                for after in ["", "ab"] {
                    let text = "a".repeat(before) + &wanted + after;
                    let find = |text: &str, start| {
                        find_once(text.as_bytes(), wanted.as_bytes(), start, Signal::quiet())
                    };
                    assert_eq!(find(&text, 0), Ok(Some(before)));
                    assert_eq!(find(&text, before), Ok(Some(before)));
                    assert_eq!(find(&text[..before + len - 1], 0), Ok(None));
                }
            }
        }
    }
}
