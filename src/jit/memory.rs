//! A program's executable memory, in which one group follows right after another.
//!
//! No page is ever writable once it is executable, at any address. To add code to a chunk that other threads may be
//! running, a copy of the chunk is made with the new code at its end, made executable, and *moved over* the
//! original. Linux does that in one step, and the threads find the same instructions at the same addresses.
//!
//! A second, writable mapping of the same pages would save the copy. But shared pages stay shared with a forked
//! child, and neither `perf` nor valgrind takes them for generated code. These pages are private and anonymous.
//!
//! Where pages cannot be moved, each group gets a chunk of its own. It still starts as far into its page as the last
//! one ended, so that the groups do not all compete for the same sets of the instruction cache.

#![allow(unsafe_code)]

use std::io;
use std::sync::Arc;

use memmap2::{Mmap, MmapMut};
use wasmtime_internal_jit_icache_coherence::{clear_cache, pipeline_flush_mt};

use crate::runtime::stats::NotCompiled;

/// The unit in which code memory is counted.
pub(super) const PAGE_BYTES: usize = 4096;

/// The address space of a chunk, unless one group needs more. It bounds what is copied to add a group.
const CHUNK_BYTES: usize = 64 << 10;

/// An executable mapping. Each region in it keeps it alive.
pub(super) struct Chunk(Mmap);

pub(super) struct CodeMemory {
    /// The newest chunk, and how much of it is taken.
    last: Option<Arc<Chunk>>,
    used: usize,
    free_pages: usize,
    can_move_pages: bool,
}

impl CodeMemory {
    pub fn new(max_bytes: usize) -> Self {
        Self {
            last: None,
            used: 0,
            free_pages: max_bytes / PAGE_BYTES,
            can_move_pages: cfg!(target_os = "linux"),
        }
    }

    /// How far into a page the next code will start.
    pub fn next_page_offset(&self) -> usize {
        self.used % PAGE_BYTES
    }

    /// Whether the limit leaves no room for any code at all.
    pub fn is_full(&self) -> bool {
        self.free_pages == 0 && (self.next_page_offset() == 0 || !self.can_move_pages)
    }

    /// Makes `code` executable. Returns its address, and the chunk that must be kept for as long as it may run.
    pub fn append(&mut self, code: &[u8]) -> Result<(Arc<Chunk>, usize), NotCompiled> {
        let chunk = match self.extend_last_chunk(code)? {
            Some(chunk) => chunk,
            None => self.start_chunk(code)?,
        };
        pipeline_flush_mt().map_err(NotCompiled::failed)?;
        let address = chunk.0.as_ptr().expose_provenance() + self.used - code.len();
        Ok((chunk, address))
    }

    /// `None` if the code needs a new chunk.
    fn extend_last_chunk(&mut self, code: &[u8]) -> Result<Option<Arc<Chunk>>, NotCompiled> {
        let end = self.used + code.len();
        let chunk = match &self.last {
            Some(chunk) if self.can_move_pages && end <= chunk.0.len() => chunk.clone(),
            _ => return Ok(None),
        };
        let free_pages =
            self.left_after(end.div_ceil(PAGE_BYTES) - self.used.div_ceil(PAGE_BYTES))?;
        let mut copy = MmapMut::map_anon(chunk.0.len()).map_err(NotCompiled::failed)?;
        copy[..self.used].copy_from_slice(&chunk.0[..self.used]);
        copy[self.used..end].copy_from_slice(code);
        let copy = seal(copy, end)?;
        // SAFETY: the copy is as long as the chunk, and differs only behind `used`, where no code lies yet. Only this
        // method borrows a chunk's bytes.
        if unsafe { move_over(copy, &chunk.0) }.is_err() {
            self.can_move_pages = false;
            return Ok(None);
        }
        (self.used, self.free_pages) = (end, free_pages);
        Ok(Some(chunk))
    }

    fn start_chunk(&mut self, code: &[u8]) -> Result<Arc<Chunk>, NotCompiled> {
        let start = self.next_page_offset();
        let end = start + code.len();
        let free_pages = self.left_after(end.div_ceil(PAGE_BYTES))?;
        let size = match self.can_move_pages {
            true => end.next_multiple_of(CHUNK_BYTES),
            false => end,
        };
        let mut pages = MmapMut::map_anon(size).map_err(NotCompiled::failed)?;
        pages[start..end].copy_from_slice(code);
        let chunk = Arc::new(Chunk(seal(pages, end)?));
        self.last = Some(chunk.clone());
        (self.used, self.free_pages) = (end, free_pages);
        Ok(chunk)
    }

    fn left_after(&self, pages: usize) -> Result<usize, NotCompiled> {
        let left = self.free_pages.checked_sub(pages);
        left.ok_or(NotCompiled::CodeLimit)
    }
}

/// Turns writable pages, whose first `used` bytes are code, into executable ones.
fn seal(pages: MmapMut, used: usize) -> Result<Mmap, NotCompiled> {
    let code = &pages[..used];
    // SAFETY: the range is mapped.
    unsafe { clear_cache(code.as_ptr().cast(), code.len()) }.map_err(NotCompiled::failed)?;
    pages.make_exec().map_err(NotCompiled::failed)
}

/// Puts the pages of `copy` in the place of those of `original`. A thread that touches them meanwhile waits in the
/// kernel. If the system refuses the call, `original` is as it was, unless the kernel runs out of memory of its own halfway.
///
/// # Safety
///
/// The two must be equally long, and equal wherever `original` is borrowed or may be executed.
#[cfg(target_os = "linux")]
unsafe fn move_over(copy: Mmap, original: &Mmap) -> io::Result<()> {
    debug_assert_eq!(copy.len(), original.len());
    let (from, to) = (copy.as_ptr().cast_mut(), original.as_ptr());
    let flags = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED;
    // SAFETY: both ranges are whole mappings of ours, and the caller vouches for their contents.
    if unsafe { libc::mremap(from.cast(), copy.len(), copy.len(), flags, to) } == libc::MAP_FAILED {
        return Err(io::Error::last_os_error());
    }
    // Its addresses are free again, and may already be someone else's.
    std::mem::forget(copy);
    Ok(())
}

#[cfg(not(target_os = "linux"))]
unsafe fn move_over(_: Mmap, _: &Mmap) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Appends pieces of these lengths, checks that all are intact afterwards, and returns their addresses.
    fn fill(memory: &mut CodeMemory, lengths: &[usize]) -> Vec<usize> {
        let pieces = Vec::from_iter((1..).zip(lengths).map(|(byte, &length)| vec![byte; length]));
        let placed = Vec::from_iter(pieces.iter().map(|piece| memory.append(piece).unwrap()));
        for (piece, (chunk, address)) in pieces.iter().zip(&placed) {
            assert!(chunk.0[address - chunk.0.as_ptr().addr()..].starts_with(piece));
        }
        placed.into_iter().map(|(_, address)| address).collect()
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn code_follows_code_until_the_chunk_is_full() {
        let mut memory = CodeMemory::new(1 << 20);
        let at = fill(&mut memory, &[64, 5120, 64, 3 * CHUNK_BYTES, 64]);
        assert_eq!([at[1], at[2]], [at[0] + 64, at[0] + 5184]);
        assert_eq!(at[3] % PAGE_BYTES, 5248 % PAGE_BYTES);
        assert_eq!(at[4], at[3] + 3 * CHUNK_BYTES);
    }

    #[test]
    fn where_pages_cannot_be_moved_the_starts_are_staggered() {
        let mut memory = CodeMemory::new(4 * PAGE_BYTES);
        memory.can_move_pages = false;
        let at = fill(&mut memory, &[64, 4096, 128]);
        assert_eq!(
            Vec::from_iter(at.iter().map(|at| at % PAGE_BYTES)),
            [0, 64, 64]
        );
        assert!(memory.is_full());
        assert_eq!(memory.append(&[0; 64]).err(), Some(NotCompiled::CodeLimit));
    }
}
