//! Making strings on the heap.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::backing::{Backing, Growth};
use super::object::{Piece, Str};
use crate::runtime::error::RunError;
use crate::runtime::heap::{Gc, Heap, OutOfMemory};
use crate::vm::mini::bytecode::MAX_STRING_BYTES;

/// The most items and delimiters that are joined without a buffer.
const MAX_JOINED_PARTS: usize = 64;

/// The room to leave beside a string of `len` bytes that has been copied `times` times to be added to there. One
/// that is joined once gets none, and one that keeps growing gets enough to make that linear in total.
fn spare_room(len: usize, times: u8) -> usize {
    match times {
        0 | 1 => 0,
        2 => len / 32,
        3 => len / 8,
        // Scripts keep many strings of this size, and copying one is quick.
        _ if len < 64 << 10 => len / 8,
        _ => len / 2,
    }
}

/// How the string that `left` and `right` make has grown so far.
fn growth_of_join(left: Piece<'_>, right: Piece<'_>) -> Growth {
    let is_appended = left.text.len() >= right.text.len();
    let (base, added) = if is_appended {
        (left, right)
    } else {
        (right, left)
    };
    // Steps that are this large are linear in total by themselves.
    if added.text.len() > base.text.len() / 2 {
        return Growth::default();
    }
    let continued = if is_appended {
        base.ended_backing()
    } else {
        base.begun_backing()
    };
    let mut growth = continued.map_or(Growth::default(), |backing| backing.growth);
    let times = if is_appended {
        &mut growth.back
    } else {
        &mut growth.front
    };
    *times = times.saturating_add(1);
    growth
}

impl Piece<'_> {
    /// Its backing, if the text there ends with this piece.
    #[inline]
    fn ended_backing(self) -> Option<Gc<Backing>> {
        self.backing
            .filter(|backing| backing.range_of(self.text.as_bytes()).end == backing.used().end)
    }

    /// Its backing, if the text there begins with this piece.
    #[inline]
    fn begun_backing(self) -> Option<Gc<Backing>> {
        self.backing
            .filter(|backing| backing.range_of(self.text.as_bytes()).start == backing.used().start)
    }
}

/// An empty backing for a text of `len` bytes, with as much spare room as `growth` asks for and the limit allows.
fn new_backing(
    heap: &mut Heap,
    len: usize,
    is_ascii: bool,
    growth: Growth,
) -> Result<Gc<Backing>, OutOfMemory> {
    if len > MAX_STRING_BYTES {
        return Err(OutOfMemory);
    }
    let free = heap
        .room()
        .checked_sub(Backing::size(len, is_ascii))
        .ok_or(OutOfMemory)?;
    let most = (free / 4).min((Backing::MAX_CAPACITY - len) / 2);
    let [front, back] = [growth.front, growth.back].map(|times| spare_room(len, times).min(most));
    Backing::alloc(heap, front + len + back, front, is_ascii, growth)
}

impl Str {
    /// A string with this text. If that is most of a backing, the two share it.
    #[inline]
    pub fn alloc<'a>(heap: &mut Heap, text: impl Into<Piece<'a>>) -> Result<Gc<Self>, RunError> {
        let piece = text.into();
        match piece.text.as_bytes() {
            &[byte] => Ok(Self::ascii(byte)),
            bytes if bytes.len() <= Self::MAX_SHORT => {
                Ok(Self::short(heap, bytes.len(), piece.chars, [piece.text])?)
            }
            _ => Self::concat_long(heap, piece, Piece::from("")),
        }
    }

    /// A string that takes over the memory of `text`, if it is long.
    pub fn adopt(heap: &mut Heap, text: String) -> Result<Gc<Self>, RunError> {
        let len = text.len();
        if len <= Self::MAX_SHORT {
            return Self::alloc(heap, text.as_str());
        }
        if len > MAX_STRING_BYTES {
            return Err(RunError::out_of_memory());
        }
        let backing = Backing::of(text, heap.signal())?;
        let backing = heap.alloc(backing)?;
        Ok(Self::view(heap, backing, 0, len, backing.number_at(len))?)
    }

    #[inline]
    pub fn concat(
        heap: &mut Heap,
        left: Piece<'_>,
        right: Piece<'_>,
    ) -> Result<Gc<Self>, RunError> {
        let (len, chars) = (left.text.len() + right.text.len(), left.chars + right.chars);
        if len <= Self::MAX_SHORT {
            Ok(Self::short(heap, len, chars, [left.text, right.text])?)
        } else {
            Self::concat_long(heap, left, right)
        }
    }

    #[inline(never)]
    fn concat_long(
        heap: &mut Heap,
        left: Piece<'_>,
        right: Piece<'_>,
    ) -> Result<Gc<Self>, RunError> {
        let (front, back) = (left.text.as_bytes(), right.text.as_bytes());
        let (len, chars) = (front.len() + back.len(), left.chars + right.chars);
        if len > MAX_STRING_BYTES {
            return Err(RunError::out_of_memory());
        }
        // A string keeps all of its backing alive, so it shares only one that it fills a good part of.
        let is_snug = |backing: &Gc<Backing>| len >= backing.capacity() / 2;

        if let Some(backing) = left.backing.filter(is_snug) {
            let Range { start, end } = backing.range_of(front);
            let used = backing.used().end;
            // The very same join may have been made before, perhaps only to see how long it gets.
            let is_there = end + back.len() <= used
                && heap
                    .signal()
                    .compare(backing.get(end..end + back.len()), back)?
                    .is_eq();
            let fits = end == used
                && back.len() <= backing.capacity() - used
                && backing.takes(right.is_ascii());
            if fits {
                backing.append(back, heap.signal())?;
            }
            if is_there || fits {
                return Ok(Self::view(heap, backing, start, len, chars)?);
            }
        }
        if let Some(backing) = right.begun_backing().filter(is_snug)
            && front.len() <= backing.used().start
            && backing.takes(left.is_ascii())
        {
            backing.prepend(front, left.chars, heap.signal())?;
            return Ok(Self::view(heap, backing, backing.used().start, len, chars)?);
        }

        let growth = match front.len().min(back.len()) {
            0 => Growth::default(),
            _ => growth_of_join(left, right),
        };
        let backing = new_backing(heap, len, len == chars, growth)?;
        backing.append(front, heap.signal())?;
        backing.append(back, heap.signal())?;
        Ok(Self::view(heap, backing, backing.used().start, len, chars)?)
    }

    /// The items with `delimiter` between them, if they are all strings and the result is short.
    #[inline]
    pub fn join_short(
        heap: &mut Heap,
        items: impl Iterator<Item = Option<Gc<Self>>>,
        delimiter: Gc<Self>,
    ) -> Option<Result<Gc<Self>, OutOfMemory>> {
        let mut parts = ArrayVec::<Gc<Self>, MAX_JOINED_PARTS>::new();
        let (mut len, mut chars) = (0, 0);
        for item in items {
            let delimiter = Some(delimiter).filter(|_| !parts.is_empty());
            for part in delimiter.into_iter().chain([item?]) {
                (len, chars) = (len + part.bytes().len(), chars + part.chars());
                parts.try_push(part).ok()?;
            }
        }
        (len <= Self::MAX_SHORT)
            .then(|| Self::short(heap, len, chars, parts.iter().map(|part| part.text())))
    }

    /// The first `chars` characters of `pattern` repeated for ever. The pattern must not be empty.
    pub fn repeat(heap: &mut Heap, pattern: Gc<Self>, chars: usize) -> Result<Gc<Self>, RunError> {
        let (copies, rest) = (
            chars / pattern.chars(),
            pattern.part(0..chars % pattern.chars()),
        );
        let len = copies
            .saturating_mul(pattern.bytes().len())
            .saturating_add(rest.text.len());
        if copies == 0 {
            return Self::alloc(heap, rest);
        }
        if len <= Self::MAX_SHORT {
            let parts = std::iter::repeat_n(pattern.text(), copies).chain([rest.text]);
            return Ok(Self::short(heap, len, chars, parts)?);
        }
        let backing = new_backing(heap, len, pattern.piece().is_ascii(), Growth::default())?;
        backing.append(pattern.bytes(), heap.signal())?;
        while let filled = backing.used().end
            && filled < len
        {
            backing.append(backing.get(0..filled.min(len - filled)), heap.signal())?;
        }
        Ok(Self::view(heap, backing, 0, len, chars)?)
    }

    /// `parts` must add up to `len` bytes and `chars` characters.
    #[inline(always)]
    fn short<'a>(
        heap: &mut Heap,
        len: usize,
        chars: usize,
        parts: impl IntoIterator<Item = &'a str>,
    ) -> Result<Gc<Self>, OutOfMemory> {
        let (head, tail) = Self::blank(len, chars);
        let string = heap.alloc_with_tail(head, tail)?;
        // SAFETY: each caller in this file has added up its parts, and found them short.
        unsafe { string.fill_short(parts) };
        Ok(match len {
            1 => Self::ascii(string.bytes()[0]),
            _ => string,
        })
    }

    #[inline]
    fn view(
        heap: &mut Heap,
        backing: Gc<Backing>,
        offset: usize,
        len: usize,
        chars: usize,
    ) -> Result<Gc<Self>, OutOfMemory> {
        let (head, tail) = Self::blank(len, chars);
        let string = heap.alloc_with_tail(head, tail)?;
        string.fill_long(backing, offset);
        Ok(string)
    }
}

impl Gc<Str> {
    /// The character at a non-negative index in range, if the whole string is ASCII.
    #[inline(always)]
    pub fn ascii_at(self, index: f64) -> Option<Self> {
        if index >= 0.0 && self.bytes().len() == self.chars() {
            self.bytes().get(index as usize).copied().map(Str::ascii)
        } else {
            None
        }
    }

    /// The character at `index`, which must be in range.
    pub fn character(self, heap: &mut Heap, index: usize) -> Result<Gc<Str>, OutOfMemory> {
        let rest = &self.text()[self.offset_of(index)..];
        match rest.as_bytes()[0] {
            byte @ ..128 => Ok(Str::ascii(byte)),
            lead => {
                let len = lead.leading_ones() as usize;
                Str::short(heap, len, 1, [&rest[..len]])
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Strings are joined, cut and repeated at random, and every one that was ever made must keep its text.
    #[test]
    fn strings_that_share_backings_agree_with_plain_ones() {
        for seed in 0..40 {
            let (mut heap, mut random) =
                (Heap::with_limit(1 << 28), fastrand::Rng::with_seed(seed));
            let alphabet: Vec<char> = ["ab", "aé€😀", "aaaaaaaaaaaaaaaaaaaaaaaaé"]
                [seed as usize % 3]
                .chars()
                .collect();
            let mut made = vec![(Str::alloc(&mut heap, "").unwrap(), String::new())];
            for _ in 0..400 {
                let back = if random.u8(..8) == 0 { made.len() } else { 1 };
                let (old, text) = made[made.len() - 1 - random.usize(..back)].clone();
                let more: String = (0..random.usize(..40))
                    .map(|_| alphabet[random.usize(..alphabet.len())])
                    .collect();
                let cut = random.usize(..=old.chars() / 8);
                let (new, expected) = match random.u8(..12) {
                    0..5 => (
                        Str::concat(&mut heap, old.piece(), more.as_str().into()),
                        text + &more,
                    ),
                    5..8 => (
                        Str::concat(&mut heap, more.as_str().into(), old.piece()),
                        more + &text,
                    ),
                    8 => (
                        Str::alloc(&mut heap, old.part(cut..old.chars())),
                        text.chars().skip(cut).collect(),
                    ),
                    9 => {
                        let end = old.offset_of(old.chars() - cut);
                        (
                            Str::alloc(&mut heap, old.between(0..end)),
                            text[..end].into(),
                        )
                    }
                    10 if old.chars() > 0 => {
                        let chars = old.chars() + cut;
                        (
                            Str::repeat(&mut heap, old, chars),
                            text.chars().cycle().take(chars).collect(),
                        )
                    }
                    _ => {
                        let copy = Str::adopt(&mut heap, text.clone());
                        assert!(copy.as_ref().unwrap().is_same_key(old));
                        (copy, text)
                    }
                };
                made.push((new.unwrap(), expected));
            }
            for (string, text) in made {
                assert_eq!(
                    (string.text(), string.chars()),
                    (&text[..], text.chars().count())
                );
                for (index, (offset, _)) in text.char_indices().enumerate().step_by(7) {
                    assert_eq!(string.offset_of(index), offset);
                }
                assert_eq!(string.offset_of(string.chars()), text.len());
            }
        }
    }
}
