//! The string object, and all that can be read from one.

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::backing::Backing;
use super::utf8;
use crate::runtime::heap::{Gc, Trace, Tracer};
use crate::runtime::work;

const WORD: usize = size_of::<u64>();

/// The tail of a short string has its bytes, and zeros up to a whole word. That of a long one has a [`Long`].
#[repr(C)]
pub(crate) struct Str {
    len: u32,
    chars: u32,
    /// Zero until it is first needed. It is atomic only because constants are shared between threads. Those are
    /// never written.
    hash: AtomicU32,
    /// Whether it is a program's constant.
    pub(super) is_interned: bool,
}

/// Where a long string's bytes are.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Long {
    /// It comes first, since compiled code reads it.
    bytes: *const u8,
    backing: Gc<Backing>,
    /// The backing's number for the first character, unless the string is ASCII.
    first: usize,
}

impl Trace for Str {
    /// A backing is marked by [`Gc::<Str>::mark`], which spares the short strings a turn on the work list.
    const IS_LEAF: bool = true;

    fn trace(&self, _: &mut Tracer) {}
}

impl Str {
    /// The most bytes in a short string. The object then fills the largest cell that wastes nothing.
    pub const MAX_SHORT: usize = 256 - Gc::<Self>::SIZE;

    #[cfg(feature = "jit")]
    pub const LEN_OFFSET: usize =
        crate::runtime::heap::HEADER_SIZE + std::mem::offset_of!(Self, len);
    #[cfg(feature = "jit")]
    pub const CHARS_OFFSET: usize =
        crate::runtime::heap::HEADER_SIZE + std::mem::offset_of!(Self, chars);

    /// A string whose tail is yet to be filled, and the size of that.
    #[inline(always)]
    pub(super) fn blank(len: usize, chars: usize) -> (Self, usize) {
        let head = Self {
            len: len as u32,
            chars: chars as u32,
            hash: 0.into(),
            is_interned: false,
        };
        let tail = match len {
            ..=Self::MAX_SHORT => len.next_multiple_of(WORD),
            _ => size_of::<Long>(),
        };
        (head, tail)
    }

    /// Whether it is a program's constant, and so outlives every heap that points to it.
    #[inline(always)]
    pub fn is_interned(&self) -> bool {
        self.is_interned
    }

    /// The length in characters.
    #[inline(always)]
    pub fn chars(&self) -> usize {
        self.chars as usize
    }

    #[inline(always)]
    fn is_ascii(&self) -> bool {
        self.len == self.chars
    }

    #[inline(always)]
    fn is_short(&self) -> bool {
        self.len as usize <= Self::MAX_SHORT
    }
}

impl Gc<Str> {
    /// # Safety
    /// The string must be [blank](Str::blank) and short, and `parts` must add up to its text.
    #[inline(always)]
    pub(super) unsafe fn fill_short<'a>(self, parts: impl IntoIterator<Item = &'a str>) {
        debug_assert!(self.is_short());
        let mut target = self.tail();
        // SAFETY: the tail has room for the text, rounded up to a word.
        unsafe {
            if let Some(last) = (self.len as usize).checked_sub(1) {
                target.cast::<u64>().add(last / WORD).write(0);
            }
            for part in parts {
                copy_few(part.as_bytes(), target);
                target = target.add(part.len());
            }
        }
        debug_assert_eq!(target.addr() - self.tail().addr(), self.len as usize);
    }

    /// Has a [blank](Str::blank) long string show the text of `backing` from `offset` on. That must be whole
    /// characters, as many as the string is to have.
    #[inline]
    pub(super) fn fill_long(self, backing: Gc<Backing>, offset: usize) {
        assert!(!self.is_short());
        let long = Long {
            bytes: backing.get(offset..offset + self.len as usize).as_ptr(),
            backing,
            first: if self.is_ascii() {
                0
            } else {
                backing.number_at(offset)
            },
        };
        // SAFETY: a long string's tail has room for this.
        unsafe { self.tail().cast::<Long>().write(long) }
    }

    #[inline(always)]
    fn long(self) -> Option<Long> {
        // SAFETY: a long string's tail was filled when it was made.
        (!self.is_short()).then(|| unsafe { self.tail().cast::<Long>().read() })
    }

    /// Keeps the string alive.
    #[inline(always)]
    pub fn mark(self, tracer: &mut Tracer) {
        tracer.mark(self);
        if let Some(long) = self.long() {
            tracer.mark(long.backing);
        }
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        let start = self
            .long()
            .map_or(self.tail().cast_const(), |long| long.bytes);
        // SAFETY: `len` bytes lie there. They never change, and last until a collection misses them.
        unsafe { std::slice::from_raw_parts(start, self.len as usize) }
    }

    #[inline(always)]
    pub fn text(&self) -> &str {
        // Checking all of a long string at each use would make loops over it quadratic.
        debug_assert!(self.len > 64 || std::str::from_utf8(self.bytes()).is_ok());
        // SAFETY: strings are made of whole characters of other strings.
        unsafe { std::str::from_utf8_unchecked(self.bytes()) }
    }

    #[inline(always)]
    pub fn hash(self) -> u32 {
        match self.hash.load(Relaxed) {
            0 => {
                let hash = hash_text(self.text());
                self.hash.store(hash, Relaxed);
                hash
            }
            hash => hash,
        }
    }

    /// Whether the two have the same text, for strings that are used as keys again and again.
    #[inline(always)]
    pub fn is_same_key(self, other: Self) -> bool {
        if self == other || self.len != other.len {
            return self == other;
        }
        if !self.is_short() {
            return self.is_same_long_key(other);
        }
        // SAFETY: both tails have this many words, with zeros behind the text.
        let word = |string: Self, at: usize| unsafe { string.tail().cast::<u64>().add(at).read() };
        (0..(self.len as usize).div_ceil(WORD)).all(|at| word(self, at) == word(other, at))
    }

    /// Two that are equal come to share their bytes, so that they need not be compared again.
    #[inline(never)]
    fn is_same_long_key(self, other: Self) -> bool {
        if std::ptr::eq(self.bytes(), other.bytes()) {
            return true;
        }
        if self.hash() != other.hash() {
            return false;
        }
        work::note(self.bytes().len());
        if self.bytes() != other.bytes() {
            return false;
        }
        // A fixed order makes any number of equal strings settle on one copy. It puts an old backing first, so an
        // old string, whose own backing is old, never comes to point to a young one, and needs no write barrier.
        let has_young_backing = |string: Self| string.long().is_some_and(|it| !it.backing.is_old());
        let mut pair = [self, other];
        pair.sort_by_key(|&string| {
            (
                !string.is_interned,
                has_young_backing(string),
                string.bytes().as_ptr(),
            )
        });
        if let [keeper, follower] = pair
            && !follower.is_interned
            && let Some(long) = keeper.long()
        {
            debug_assert!(long.backing.is_old() || !follower.is_old());
            // SAFETY: both are long and have the same text, and no other thread sees the follower. Its old bytes
            // last until the next collection.
            unsafe { follower.tail().cast::<Long>().write(long) }
        }
        true
    }

    #[inline(always)]
    pub fn piece(&self) -> Piece<'_> {
        self.piece_of(self.text(), self.chars())
    }

    /// The characters in `range`, which must lie within the string.
    #[inline]
    pub fn part(&self, range: Range<usize>) -> Piece<'_> {
        let text = &self.text()[self.offset_of(range.start)..self.offset_of(range.end)];
        self.piece_of(text, range.len())
    }

    /// The characters from one byte offset to another.
    #[inline]
    pub fn between(&self, offsets: Range<usize>) -> Piece<'_> {
        let text = &self.text()[offsets];
        let chars = match self.long() {
            _ if self.is_ascii() => text.len(),
            Some(Long { backing, .. }) if text.len() > Str::MAX_SHORT => {
                let Range { start, end } = backing.range_of(text.as_bytes());
                backing.number_at(end) - backing.number_at(start)
            }
            _ => utf8::count(text.as_bytes()),
        };
        self.piece_of(text, chars)
    }

    #[inline(always)]
    fn piece_of<'a>(self, text: &'a str, chars: usize) -> Piece<'a> {
        Piece {
            text,
            chars,
            backing: self.long().map(|long| long.backing),
        }
    }

    /// Where the character at `index` starts. `index` may be the length.
    #[inline]
    pub fn offset_of(self, index: usize) -> usize {
        assert!(index <= self.chars());
        match self.long() {
            _ if self.is_ascii() => index,
            Some(long) => long.backing.offset_in(self.bytes(), long.first, index),
            None => utf8::offset_of(self.bytes(), index),
        }
    }
}

/// Most strings are a few bytes long, and a call of `memcpy` takes longer than copying those does.
///
/// # Safety
/// `target` must have room for the bytes, and lie apart from them.
#[inline(always)]
unsafe fn copy_few(bytes: &[u8], target: *mut u8) {
    let (source, len) = (bytes.as_ptr(), bytes.len());
    // SAFETY: the caller's promise. Two pieces of one size, from the front and from the back, stay within the bytes.
    unsafe {
        let both_ends = |size: usize| {
            target.copy_from_nonoverlapping(source, size);
            target
                .add(len - size)
                .copy_from_nonoverlapping(source.add(len - size), size);
        };
        match len {
            0 => {}
            1 => target.write(*source),
            2..4 => both_ends(2),
            4..8 => both_ends(4),
            8..=16 => both_ends(8),
            _ => target.copy_from_nonoverlapping(source, len),
        }
    }
}

/// The hash of the string with this text. It is never zero, and the same in every run.
#[inline]
pub(crate) fn hash_text(text: &str) -> u32 {
    work::note(text.len());
    let mut hasher = foldhash::quality::FixedState::default().build_hasher();
    hasher.write(text.as_bytes());
    (hasher.finish() as u32).max(1)
}

/// A hash table looks at both ends of a 64-bit hash.
#[inline(always)]
pub(crate) fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

/// Text whose length in characters is known.
#[derive(Clone, Copy)]
pub(crate) struct Piece<'a> {
    pub(super) text: &'a str,
    pub(super) chars: usize,
    /// The backing that the text lies in, if it lies in one.
    pub(super) backing: Option<Gc<Backing>>,
}

impl Piece<'_> {
    #[inline(always)]
    pub fn chars(self) -> usize {
        self.chars
    }

    #[inline(always)]
    pub(super) fn is_ascii(self) -> bool {
        self.text.len() == self.chars
    }
}

impl<'a> From<&'a str> for Piece<'a> {
    #[inline]
    fn from(text: &'a str) -> Self {
        Self {
            text,
            chars: if text.is_ascii() {
                text.len()
            } else {
                utf8::count(text.as_bytes())
            },
            backing: None,
        }
    }
}
