//! The stack and the variables, and how they share the memory limit.
//!
//! The limit is on the values that the two hold together, so it strikes at the same instruction
//! whatever has been allocated. Each also has *room*: allocated words that it may grow into without
//! asking. The two rooms never add up to more than the limit, so the interpreter's blocks and
//! compiled code only ever compare with a room.

use crate::runtime::error::RunError;
use crate::runtime::heap::shrunk_capacity;
use crate::runtime::signal::Signal;

const WORD_BYTES: usize = size_of::<u64>();

/// The least room that is added at a time.
const MIN_SPARE_WORDS: usize = 32;

/// The most words that are cleared without a look at the clock, and the most spare room added.
pub(super) const CHUNK_WORDS: usize = 1 << 20;

/// A growable array of values. The words past `len` are its spare room, and may hold anything.
pub(super) struct Area {
    words: Vec<u64>,
    /// How many words lie before the first value. They are the interpreter's, and are not counted.
    start: usize,
    pub len: usize,
}

impl Area {
    fn new(scratch: &[u64]) -> Self {
        Self {
            words: scratch.to_vec(),
            start: scratch.len(),
            len: 0,
        }
    }

    pub fn values(&self) -> &[u64] {
        &self.words[self.start..self.start + self.len]
    }

    /// The values, and the spare room after them.
    pub fn slots(&mut self) -> &mut [u64] {
        &mut self.words[self.start..]
    }

    /// The address of the first value, from which the words before it may be reached too.
    pub fn as_mut_ptr(&mut self) -> *mut u64 {
        self.words.as_mut_ptr().wrapping_add(self.start)
    }

    pub fn start(&self) -> usize {
        self.start
    }

    pub fn room(&self) -> usize {
        self.words.len() - self.start
    }

    /// Makes the room `room` words, of which all but the values are zero.
    fn widen(&mut self, room: usize, signal: &Signal) -> Result<(), RunError> {
        let (kept, size) = (self.start + self.len, self.start + room);
        if kept < size / 4 {
            // Fresh pages from the system are zero without being touched.
            let mut words =
                bytemuck::try_zeroed_vec(size).map_err(|()| RunError::out_of_memory())?;
            for (to, from) in words
                .chunks_mut(CHUNK_WORDS)
                .zip(self.words[..kept].chunks(CHUNK_WORDS))
            {
                signal.spend(from.len())?;
                to[..from.len()].copy_from_slice(from);
            }
            self.words = words;
            return Ok(());
        }
        self.words.truncate(kept);
        self.words
            .try_reserve_exact(size - kept)
            .map_err(|_| RunError::out_of_memory())?;
        while self.words.len() < size {
            // This keeps what it has done, so it cannot start again.
            signal.check_timeout()?;
            self.words
                .resize(size.min(self.words.len() + CHUNK_WORDS), 0);
        }
        Ok(())
    }
}

/// All that a HypeScript machine holds.
pub(super) struct State {
    pub pc: usize,
    pub stack: Area,
    pub variables: Area,
    limit: Limit,
}

struct Limit {
    words: usize,
    peak_words: usize,
}

impl State {
    pub fn new(max_memory: usize, scratch: &[u64]) -> Self {
        let limit = Limit {
            words: max_memory / WORD_BYTES,
            peak_words: 0,
        };
        Self {
            pc: 0,
            stack: Area::new(&[]),
            variables: Area::new(scratch),
            limit,
        }
    }

    /// The most bytes that the stack and the variables have had room for.
    pub fn peak_memory(&self) -> usize {
        self.limit.peak_words * WORD_BYTES
    }

    /// Makes room for `count` more values on the stack.
    #[inline]
    pub fn make_stack_room(&mut self, count: usize, signal: &Signal) -> Result<(), RunError> {
        match self.stack.len + count {
            needed if needed <= self.stack.room() => Ok(()),
            needed => self
                .limit
                .grow(&mut self.stack, &mut self.variables, needed, signal),
        }
    }

    /// The same, for room that would only be useful. Returns whether it is there.
    #[inline]
    pub fn try_make_stack_room(&mut self, count: usize, signal: &Signal) -> bool {
        self.stack.len + count + self.variables.len <= self.limit.words
            && self.make_stack_room(count, signal).is_ok()
    }

    /// Appends `count` variables that hold zero. On failure there are as many as before.
    pub fn reserve(&mut self, count: u64, signal: &Signal) -> Result<(), RunError> {
        let needed = usize::try_from(count)
            .ok()
            .and_then(|count| self.variables.len.checked_add(count));
        let needed = needed.ok_or_else(RunError::out_of_memory)?;
        if needed > self.variables.room() {
            self.limit
                .grow(&mut self.variables, &mut self.stack, needed, signal)?;
        } else {
            let added = self.variables.len..needed;
            for chunk in self.variables.slots()[added].chunks_mut(CHUNK_WORDS) {
                signal.spend(chunk.len())?;
                chunk.fill(0);
            }
        }
        self.variables.len = needed;
        Ok(())
    }

    /// Gives up the room that is far beyond the values.
    pub fn shrink(&mut self) {
        for area in [&mut self.stack, &mut self.variables] {
            if let Some(room) = shrunk_capacity::<u64>(area.len, area.room()) {
                area.words.truncate(area.start + room);
                area.words.shrink_to_fit();
            }
        }
    }

    pub fn discard(&mut self, count: u64) {
        self.variables.len = (self.variables.len as u64).saturating_sub(count) as usize;
    }
}

impl Limit {
    /// Gives `area` room for at least `needed` values, if need be out of the room of `other`.
    #[cold]
    fn grow(
        &mut self,
        area: &mut Area,
        other: &mut Area,
        needed: usize,
        signal: &Signal,
    ) -> Result<(), RunError> {
        let slack = (self.words - other.len)
            .checked_sub(needed)
            .ok_or_else(RunError::out_of_memory)?;
        if needed + other.room() > self.words {
            // Leaving it half of what is free keeps the two from taking it back and forth.
            other.words.truncate(other.start + other.len + slack / 2);
            other.words.shrink_to_fit();
        }
        let spare = area.len.clamp(MIN_SPARE_WORDS, CHUNK_WORDS);
        area.widen((needed + spare).min(self.words - other.room()), signal)?;
        self.peak_words = self.peak_words.max(area.room() + other.room());
        Ok(())
    }
}
