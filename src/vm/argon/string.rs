//! Strings, which are any bytes.
//!
//! A long string that was made by joining is the start of a *log*, which later strings go on with. So building one
//! by adding to its end takes linear time and memory, although every binding on the way stays alive.

use std::cell::RefCell;

use crate::runtime::error::RunError;
use crate::runtime::heap::{Gc, Heap, OutOfMemory, Trace, Tracer, block_size};

/// Results up to this long are simply copied.
const MAX_COPIED: usize = 256;

/// Bytes that only grow at their end.
pub(super) struct Log(RefCell<Vec<u8>>);

impl Trace for Log {
    const IS_LEAF: bool = true;

    fn trace(&self, _: &mut Tracer) {}

    fn owned_bytes(&self) -> usize {
        self.0.borrow().capacity()
    }
}

/// Where the bytes of a string are kept.
pub(super) enum Text {
    Own(Box<[u8]>),
    /// So many bytes from the start of a log.
    Logged(Gc<Log>, usize),
}

impl Text {
    pub fn owned_bytes(&self) -> usize {
        match self {
            Self::Own(bytes) => block_size(bytes.len()),
            Self::Logged(..) => 0,
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Own(bytes) => bytes.len(),
            Self::Logged(_, len) => *len,
        }
    }

    pub fn read<R>(&self, read: impl FnOnce(&[u8]) -> R) -> R {
        match self {
            Self::Own(bytes) => read(bytes),
            Self::Logged(log, len) => read(&log.0.borrow()[..*len]),
        }
    }

    pub fn log(&self) -> Option<Gc<Log>> {
        match self {
            Self::Own(_) => None,
            Self::Logged(log, _) => Some(*log),
        }
    }

    pub fn join(heap: &mut Heap, left: &Self, right: &Self) -> Result<Self, RunError> {
        let len = left.len() + right.len();
        if len <= MAX_COPIED {
            let bytes = left.read(|left| right.read(|right| [left, right].concat()));
            return Ok(Self::Own(bytes.into()));
        }
        let (log, parts) = match left.log().filter(|log| log.0.borrow().len() == left.len()) {
            Some(log) => (log, &[right][..]),
            None if len > heap.room() => return Err(OutOfMemory.into()),
            None => (heap.alloc(Log(RefCell::default()))?, &[left, right][..]),
        };
        let bytes = &mut *log.0.borrow_mut();
        let start = bytes.len();
        heap.reserve(bytes, len - start)?;
        for part in parts {
            for piece in heap.signal().pieces(0..part.len()) {
                let piece = piece.inspect_err(|_| bytes.truncate(start))?;
                if part.log() == Some(log) {
                    bytes.extend_from_within(piece);
                } else {
                    part.read(|part| bytes.extend_from_slice(&part[piece]));
                }
            }
        }
        Ok(Self::Logged(log, len))
    }
}
