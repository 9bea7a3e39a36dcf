//! Strings: immutable UTF-8, counted in code points.
//!
//! The bytes lie in the object's tail. A string that is not ASCII also has room there for the byte
//! offset of every [`STRIDE`]th character, filled in when it is first indexed, so indexing takes
//! constant time. A string of one byte is always the same shared object.

#![allow(unsafe_code)]

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use hashbrown::HashTable;

use crate::runtime::heap::{Gc, Heap, Immortal, OutOfMemory, Trace, Tracer};
use crate::vm::mini::bytecode::MAX_STRING_BYTES;

const STRIDE: usize = 32;

/// The fields are atomic only because constants are shared between threads. Those are never written.
#[repr(C)]
pub(crate) struct Str {
    len: u32,
    chars: u32,
    /// Zero until it is first needed.
    hash: AtomicU32,
    has_offsets: AtomicBool,
    /// Whether a [`Strings`] owns it.
    is_interned: bool,
}

impl Trace for Str {
    const IS_LEAF: bool = true;

    fn trace(&self, _: &mut Tracer) {}
}

/// The strings of one byte: their owner, and their addresses by that byte.
static ASCII: LazyLock<(Strings, [usize; 128])> = LazyLock::new(|| {
    let mut strings = Strings::default();
    let addresses = std::array::from_fn(|byte| {
        let character = char::from(byte as u8);
        strings.add(character.encode_utf8(&mut [0])).address()
    });
    (strings, addresses)
});

impl Str {
    #[cfg(feature = "jit")]
    pub const LEN_OFFSET: usize =
        crate::runtime::heap::HEADER_SIZE + std::mem::offset_of!(Self, len);
    #[cfg(feature = "jit")]
    pub const CHARS_OFFSET: usize =
        crate::runtime::heap::HEADER_SIZE + std::mem::offset_of!(Self, chars);

    /// The addresses of the strings of one byte, by that byte.
    #[cfg(feature = "jit")]
    pub fn ascii_table() -> &'static [usize; 128] {
        &ASCII.1
    }

    /// The string of one ASCII character.
    #[inline]
    fn ascii(byte: u8) -> Gc<Self> {
        debug_assert!(byte.is_ascii());
        // SAFETY: the table holds the addresses of strings that are never freed.
        unsafe { Gc::from_address(ASCII.1[usize::from(byte & 0x7F)]) }
    }

    #[inline]
    pub fn alloc<'a>(heap: &mut Heap, text: impl Into<Piece<'a>>) -> Result<Gc<Str>, OutOfMemory> {
        let piece = text.into();
        match piece.text.as_bytes() {
            &[byte] => Ok(Self::ascii(byte)),
            _ => Self::concat(heap, piece, Piece::from("")),
        }
    }

    #[inline]
    pub fn concat(
        heap: &mut Heap,
        left: Piece<'_>,
        right: Piece<'_>,
    ) -> Result<Gc<Str>, OutOfMemory> {
        let (len, chars) = (left.text.len() + right.text.len(), left.chars + right.chars);
        let string = Self::blank(heap, len, chars)?;
        // SAFETY: the tail has room for both pieces, which fill it.
        unsafe {
            string
                .tail()
                .copy_from_nonoverlapping(left.text.as_ptr(), left.text.len());
            string
                .tail()
                .add(left.text.len())
                .copy_from_nonoverlapping(right.text.as_ptr(), right.text.len());
        }
        Ok(string.shared())
    }

    /// The first `chars` characters of `pattern` repeated for ever. The pattern must not be empty.
    pub fn repeat(
        heap: &mut Heap,
        pattern: Gc<Self>,
        chars: usize,
    ) -> Result<Gc<Str>, OutOfMemory> {
        let (copies, rest) = (chars / pattern.chars(), chars % pattern.chars());
        let len = copies
            .saturating_mul(pattern.len as usize)
            .saturating_add(pattern.offset_of(rest));
        let string = Self::blank(heap, len, chars)?;
        let mut filled = len.min(pattern.len as usize);
        debug_assert!(pattern.text().is_char_boundary(len % pattern.len as usize));
        // SAFETY: each copy ends within `len`, which falls between two characters of the pattern.
        unsafe {
            string
                .tail()
                .copy_from_nonoverlapping(pattern.tail(), filled);
            while filled < len {
                let step = filled.min(len - filled);
                string
                    .tail()
                    .add(filled)
                    .copy_from_nonoverlapping(string.tail(), step);
                filled += step;
            }
        }
        Ok(string.shared())
    }

    /// A string whose bytes are yet to be written.
    #[inline(always)]
    fn blank(heap: &mut Heap, len: usize, chars: usize) -> Result<Gc<Self>, OutOfMemory> {
        if len > MAX_STRING_BYTES {
            return Err(OutOfMemory);
        }
        let (head, tail) = Self::layout(len, chars);
        heap.alloc_with_tail(head, tail)
    }

    #[inline(always)]
    fn layout(len: usize, chars: usize) -> (Self, usize) {
        let tail = if len == chars {
            len
        } else {
            len + chars.div_ceil(STRIDE) * size_of::<u32>()
        };
        (
            Self {
                len: len as u32,
                chars: chars as u32,
                hash: 0.into(),
                has_offsets: false.into(),
                is_interned: false,
            },
            tail,
        )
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
}

impl Gc<Str> {
    /// Whether the two have the same text. This is quick for strings whose hashes are known.
    #[inline(always)]
    pub fn is_same_key(self, other: Self) -> bool {
        self == other || (self.hash() == other.hash() && self.bytes() == other.bytes())
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the tail starts with `len` bytes that never change.
        unsafe { std::slice::from_raw_parts(self.tail(), self.len as usize) }
    }

    #[inline(always)]
    pub fn text(&self) -> &str {
        // Checking all of a long string at each use would make loops over it quadratic.
        debug_assert!(self.len > 64 || std::str::from_utf8(self.bytes()).is_ok());
        // SAFETY: strings are made of whole characters of other strings.
        unsafe { std::str::from_utf8_unchecked(self.bytes()) }
    }

    #[inline(always)]
    pub fn piece(&self) -> Piece<'_> {
        Piece {
            text: self.text(),
            chars: self.chars(),
        }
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

    /// The character at a non-negative index in range, if the whole string is ASCII.
    #[inline(always)]
    pub fn ascii_at(self, index: f64) -> Option<Self> {
        if index >= 0.0 && self.len == self.chars {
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
            lead => Str::alloc(heap, &rest[..lead.leading_ones() as usize]),
        }
    }

    /// The characters in `range`, which must lie within the string.
    #[inline]
    pub fn part(&self, range: Range<usize>) -> Piece<'_> {
        Piece {
            text: &self.text()[self.offset_of(range.start)..self.offset_of(range.end)],
            chars: range.len(),
        }
    }

    /// Where the character at `index` starts. `index` may be the length.
    #[inline]
    pub fn offset_of(self, index: usize) -> usize {
        assert!(index <= self.chars());
        if self.len == self.chars {
            return index;
        }
        if index == self.chars() {
            return self.len as usize;
        }
        self.fill_offsets();
        debug_assert!(self.has_offsets.load(Relaxed));
        // SAFETY: the table is filled, and has an entry for each character's stride.
        let start = unsafe { self.offsets().add(index / STRIDE).read_unaligned() } as usize;
        self.text()[start..]
            .char_indices()
            .nth(index % STRIDE)
            .map_or(start, |(offset, _)| start + offset)
    }

    fn offsets(self) -> *mut u32 {
        self.tail().wrapping_add(self.len as usize).cast()
    }

    fn fill_offsets(self) {
        if self.len != self.chars && !self.has_offsets.load(Relaxed) {
            for (index, (offset, _)) in self.text().char_indices().step_by(STRIDE).enumerate() {
                debug_assert!(index < self.chars().div_ceil(STRIDE));
                // SAFETY: `layout` made room for one entry a stride.
                unsafe { self.offsets().add(index).write_unaligned(offset as u32) };
            }
            self.has_offsets.store(true, Relaxed);
        }
    }

    #[inline(always)]
    fn shared(self) -> Self {
        match self.bytes() {
            &[byte] => Str::ascii(byte),
            _ => self,
        }
    }
}

/// The hash of the string with this text. It is never zero, and the same in every run.
#[inline]
pub(crate) fn hash_text(text: &str) -> u32 {
    let mut hasher = foldhash::quality::FixedState::default().build_hasher();
    hasher.write(text.as_bytes());
    (hasher.finish() as u32).max(1)
}

/// A hash table looks at both ends of a 64-bit hash.
#[inline(always)]
pub(super) fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

/// Text whose length in characters is known.
#[derive(Clone, Copy)]
pub(crate) struct Piece<'a> {
    text: &'a str,
    chars: usize,
}

impl<'a> From<&'a str> for Piece<'a> {
    #[inline]
    fn from(text: &'a str) -> Self {
        Self {
            text,
            chars: if text.is_ascii() {
                text.len()
            } else {
                text.chars().count()
            },
        }
    }
}

/// A program's constant strings, each stored once. They live outside any heap.
#[derive(Default)]
pub(crate) struct Strings {
    by_text: HashTable<Immortal<Str>>,
}

impl Strings {
    /// The string is valid while `self` lives. The text must not be longer than [`MAX_STRING_BYTES`].
    pub fn intern(&mut self, text: &str) -> Gc<Str> {
        if let &[byte] = text.as_bytes() {
            return Str::ascii(byte);
        }
        let known = self
            .by_text
            .find(spread(hash_text(text)), |it| it.get().text() == text);
        known.map(Immortal::get).unwrap_or_else(|| self.add(text))
    }

    fn add(&mut self, text: &str) -> Gc<Str> {
        assert!(text.len() <= MAX_STRING_BYTES);
        let (mut head, tail) = Str::layout(text.len(), text.chars().count());
        head.is_interned = true;
        let owner = Immortal::new(head, tail);
        let string = owner.get();
        // SAFETY: the tail has room for the text.
        unsafe {
            string
                .tail()
                .copy_from_nonoverlapping(text.as_ptr(), text.len())
        };
        string.fill_offsets();
        self.by_text
            .insert_unique(spread(string.hash()), owner, |it| spread(it.get().hash()));
        string
    }
}
