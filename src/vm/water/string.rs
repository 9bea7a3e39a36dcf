//! Strings of UTF-16 code units.
//!
//! Joining two long strings makes a rope, which points to both halves, so building a string by
//! repeated `+` takes linear time. A rope is flattened in place when its contents are first needed.

use std::cell::{Cell, OnceCell};
use std::hash::BuildHasher;
use std::ops::Deref;

use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::{Gc, Heap, OutOfMemory, Trace, Tracer, block_size};
use crate::runtime::signal::Signal;

/// The longest string, as in V8.
const MAX_LENGTH: usize = (1 << 29) - 24;
/// Results up to this long are copied rather than made ropes.
const MAX_COPIED: usize = 24;

pub(super) struct Str {
    length: u32,
    /// Zero until it is needed.
    hash: Cell<u32>,
    /// Exactly one of these two is set.
    units: OnceCell<Box<[u16]>>,
    halves: Cell<Option<(Gc<Str>, Gc<Str>)>>,
}

impl Trace for Str {
    fn trace(&self, tracer: &mut Tracer) {
        if let Some((left, right)) = self.halves.get() {
            tracer.mark(left);
            tracer.mark(right);
        }
    }

    fn owned_bytes(&self) -> usize {
        self.units
            .get()
            .map_or(0, |units| block_size(size_of_val(&**units)))
    }
}

/// Fails if a string cannot be this long.
pub(super) fn check_length(length: usize) -> Result<(), RunError> {
    if length <= MAX_LENGTH {
        Ok(())
    } else {
        Err(RunError::new(ErrorKind::Range, "invalid string length"))
    }
}

impl Str {
    pub fn new(heap: &mut Heap, units: impl Into<Box<[u16]>>) -> Result<Gc<Self>, RunError> {
        let units = units.into();
        check_length(units.len())?;
        let length = units.len() as u32;
        Ok(heap.alloc(Self {
            length,
            hash: Cell::new(0),
            units: units.into(),
            halves: Cell::new(None),
        })?)
    }

    pub fn from_text(heap: &mut Heap, text: &str) -> Result<Gc<Self>, RunError> {
        // Knowing the length saves an allocation.
        let units: Box<_> = if text.is_ascii() {
            text.bytes().map(u16::from).collect()
        } else {
            text.encode_utf16().collect()
        };
        Self::new(heap, units)
    }

    pub fn concat(heap: &mut Heap, left: Gc<Self>, right: Gc<Self>) -> Result<Gc<Self>, RunError> {
        if left.len() == 0 || right.len() == 0 {
            return Ok(if left.len() == 0 { right } else { left });
        }
        let length = left.len() + right.len();
        check_length(length)?;
        // A rope is cheap, but must not promise a string that could never be read.
        if length * size_of::<u16>() > heap.room() {
            return Err(RunError::out_of_memory());
        }
        if let Some(units) = left.copy_with(&right) {
            return Self::new(heap, units);
        }
        // Short appends gather in the last leaf, so that a rope takes little more room than its text.
        let merged = left
            .halves
            .get()
            .and_then(|(first, last)| Some((first, last.copy_with(&right)?)));
        let halves = match merged {
            Some((first, last)) => (first, Self::new(heap, last)?),
            None => (left, right),
        };
        let rope = Self {
            length: length as u32,
            hash: Cell::new(0),
            units: OnceCell::new(),
            halves: Some(halves).into(),
        };
        Ok(heap.alloc(rope)?)
    }

    fn copy_with(&self, right: &Self) -> Option<Vec<u16>> {
        let (left, right) = (self.units.get()?, right.units.get()?);
        let length = left.len() + right.len();
        if length > MAX_COPIED {
            return None;
        }
        let mut units = Vec::with_capacity(length);
        units.extend_from_slice(left);
        units.extend_from_slice(right);
        Some(units)
    }

    pub fn len(&self) -> usize {
        self.length as usize
    }

    /// The contents, in order, without flattening.
    pub fn pieces(string: Gc<Self>) -> impl Iterator<Item = Flat> {
        let (mut next, mut later) = (Some(string), Vec::new());
        std::iter::from_fn(move || {
            let mut node = next.take().or_else(|| later.pop())?;
            while let Some((left, right)) = node.halves.get() {
                later.push(right);
                node = left;
            }
            Some(Flat(node))
        })
    }

    /// The code units one by one, for a reader that may not change the heap.
    pub fn units(string: Gc<Self>) -> impl Iterator<Item = u16> {
        Self::pieces(string).flat_map(|piece| (0..piece.len()).map(move |index| piece[index]))
    }

    /// Appends the contents to `buffer`, which should have room for them.
    pub fn append_to(
        string: Gc<Self>,
        buffer: &mut Vec<u16>,
        signal: &Signal,
    ) -> Result<(), RunError> {
        for piece in Self::pieces(string) {
            for range in signal.pieces(0..piece.len()) {
                buffer.extend_from_slice(&piece[range?]);
            }
        }
        Ok(())
    }
}

/// A string that is no rope.
#[derive(Clone, Copy)]
pub(super) struct Flat(Gc<Str>);

impl Flat {
    /// `string`, if it needs no flattening.
    #[inline(always)]
    pub fn already(string: Gc<Str>) -> Option<Self> {
        string.units.get().map(|_| Self(string))
    }

    #[inline]
    pub fn new(string: Gc<Str>, heap: &Heap, signal: &Signal) -> Result<Self, RunError> {
        Self::already(string).map_or_else(|| Self::flatten(string, heap, signal), Ok)
    }

    #[cold]
    fn flatten(rope: Gc<Str>, heap: &Heap, signal: &Signal) -> Result<Self, RunError> {
        let bytes = block_size(rope.len() * size_of::<u16>());
        heap.charge(bytes)?;
        let mut units = Vec::new();
        let reserved = units
            .try_reserve_exact(rope.len())
            .map_err(|_| OutOfMemory.into());
        reserved
            .and_then(|()| Str::append_to(rope, &mut units, signal))
            .inspect_err(|_| heap.release(bytes))?;
        rope.units.get_or_init(|| units.into());
        rope.halves.set(None);
        Ok(Self(rope))
    }

    pub fn string(self) -> Gc<Str> {
        self.0
    }

    /// Never zero.
    #[inline(always)]
    pub fn hash(self) -> u32 {
        if self.0.hash.get() == 0 {
            self.0.hash.set(hash(&self));
        }
        self.0.hash.get()
    }

    #[inline(always)]
    pub fn is(self, ascii: &str) -> bool {
        self.len() == ascii.len() && self.iter().copied().eq(ascii.bytes().map(u16::from))
    }
}

#[inline(never)]
pub(super) fn hash(units: &[u16]) -> u32 {
    (foldhash::quality::FixedState::default().hash_one(units) as u32).max(1)
}

impl Deref for Flat {
    type Target = [u16];

    #[inline(always)]
    fn deref(&self) -> &[u16] {
        self.0.units.get().map_or(&[], |units| units)
    }
}

impl PartialEq for Flat {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 || **self == **other
    }
}
