//! The hash index of a large dictionary: a table of slots, each empty or with the position of an entry.
//!
//! A search begins at the slot that the hash's low bits name, and then jumps about as in CPython's dictionaries. A
//! slot keeps the hash's other bits beside the position, so that a search seldom looks at a wrong entry:
//!
//! ```text
//! | the hash's high bits | position + 1 |
//! ```
//!
//! Removing an entry leaves its slot, until the same hash comes again or the dictionary closes its gaps.
//!
//! Each entry's hash is stored, and the table is rebuilt from those. So a script cannot tell when that happens,
//! even by a list that has changed since it became a key. The table may lag behind the entries, which lets a
//! timeout stop a rebuild half-way.

use std::cell::Cell;

use super::keys::SCRAMBLER;
use crate::runtime::error::RunError;
use crate::runtime::heap::{Heap, OutOfMemory, block_size};
use crate::runtime::signal::Signal;
use crate::runtime::work::{self, PIECE};
use crate::vm::mini::value::buffer::Buffer;

/// How many items inside a key are hashed at first, besides its own.
pub(crate) const FIRST_EFFORT: usize = 64;

/// A place in a walk over the entries: a position, and how many entries in use come before it.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    pub ordinal: usize,
    pub position: usize,
}

#[repr(C)]
pub(crate) struct Index {
    /// Its length is a power of two, and more than the dictionary's capacity.
    slots: Buffer<u32>,
    /// The hash of each entry, by its position.
    pub(super) hashes: Buffer<u32>,
    /// How many of the newest entries are not in the table yet.
    lag: Cell<u32>,
    /// How often entries have changed their positions.
    pub(super) moves: Cell<u32>,
    /// No entry before this one is in use.
    pub(super) first: Cell<usize>,
    /// Where the last walks have got to. Loops over one map may nest.
    pub(super) cursors: [Cell<Cursor>; 3],
    /// How many keys are lists or maps, and the `effort` of their hashes.
    pub(super) containers: Cell<usize>,
    pub(super) effort: Cell<usize>,
    /// The steps that adding keys has spent on others of the same hash, since the effort was last raised.
    pub(super) wasted: Cell<usize>,
}

/// Where compiled code finds the slots. It looks at the first one that [`Index::search`] would.
#[cfg(feature = "jit")]
impl Index {
    pub const SLOTS: crate::vm::mini::value::buffer::Offsets =
        Buffer::<u32>::offsets(std::mem::offset_of!(Self, slots));
}

/// The slots that a search visits. It reaches every one in the end.
struct Probe {
    at: u64,
    /// The bits of the hash that have yet to steer a jump.
    rest: u64,
    mask: u64,
}

impl Probe {
    #[inline(always)]
    fn new(hash: u32, slots: usize) -> Self {
        let mask = slots as u64 - 1;
        Self {
            at: u64::from(hash) & mask,
            rest: u64::from(hash).wrapping_mul(SCRAMBLER),
            mask,
        }
    }

    #[inline(always)]
    fn jump(&mut self) {
        work::note(1);
        self.rest >>= Index::JUMP_SHIFT;
        self.at = (self.at * Index::JUMP_FACTOR + 1 + self.rest) & self.mask;
    }

    /// The position in a slot that is in use, if it may be for this hash.
    #[inline(always)]
    fn position(&self, slot: u32, hash: u32) -> Option<usize> {
        let position_and_one = u64::from(slot ^ (hash & !(self.mask as u32)));
        (position_and_one <= self.mask).then(|| position_and_one as usize - 1)
    }
}

/// How a search ended.
pub(super) enum Search {
    Found(usize),
    /// It came to an empty slot, perhaps after an entry that was not the one.
    Ended {
        slot: usize,
        has_met_other: bool,
    },
}

impl Search {
    #[inline(always)]
    pub fn position(self) -> Option<usize> {
        match self {
            Self::Found(position) => Some(position),
            Self::Ended { .. } => None,
        }
    }
}

impl Index {
    const JUMP_FACTOR: u64 = 5;
    const JUMP_SHIFT: u32 = 16;
    /// After this many slots the hash steers a search no more, and it comes to each slot once.
    pub(super) const REPEATABLE_SLOTS: usize = (u64::BITS / Self::JUMP_SHIFT) as usize;

    /// An index for `capacity` entries. Whoever drops it must release its [bytes](Self::owned_bytes).
    pub(super) fn new(heap: &Heap, capacity: usize) -> Result<Box<Self>, OutOfMemory> {
        let index = Box::new(Self {
            slots: Buffer::new(),
            hashes: Buffer::new(),
            lag: Cell::new(0),
            moves: Cell::new(0),
            first: Cell::new(0),
            cursors: Default::default(),
            containers: Cell::new(0),
            effort: Cell::new(FIRST_EFFORT),
            wasted: Cell::new(0),
        });
        heap.charge(index.owned_bytes())?;
        index
            .grow(heap, capacity)
            .inspect_err(|_| heap.release(index.owned_bytes()))?;
        Ok(index)
    }

    /// The table is at most three quarters full. For the usual capacities, which are powers of two, it is half.
    fn slots_for(capacity: usize) -> usize {
        (capacity + capacity / 3 + 1).next_power_of_two()
    }

    /// What one for `capacity` entries is charged.
    pub(super) fn bytes_for(capacity: usize) -> usize {
        let buffers = [Self::slots_for(capacity), capacity].map(Buffer::<u32>::bytes_for);
        block_size(size_of::<Self>()) + buffers[0] + buffers[1]
    }

    pub(super) fn owned_bytes(&self) -> usize {
        block_size(size_of::<Self>()) + self.slots.owned_bytes() + self.hashes.owned_bytes()
    }

    /// Makes room for `capacity` entries. The table may lag afterwards.
    pub(super) fn grow(&self, heap: &Heap, capacity: usize) -> Result<(), OutOfMemory> {
        if capacity > self.hashes.capacity() {
            self.hashes.grow_to(heap, capacity)?;
        }
        if Self::slots_for(capacity) > self.slots.len() {
            self.slots
                .replace_with_zeros(heap, Self::slots_for(capacity))?;
            self.lag.set(self.hashes.len() as u32);
        }
        Ok(())
    }

    /// Takes a smaller table, which is empty. The dictionary must then shrink to `capacity`.
    pub(super) fn shrink_table(&self, heap: &Heap, capacity: usize) -> Result<(), OutOfMemory> {
        self.slots
            .replace_with_zeros(heap, Self::slots_for(capacity))?;
        self.lag.set(self.hashes.len() as u32);
        Ok(())
    }

    /// Empties the table and forgets all positions, because entries are about to move or hashes to change.
    pub(super) fn clear(&self, heap: &Heap) {
        let is_empty = self.lag.get() as usize == self.hashes.len();
        // Filling a large table could outlast a timeout.
        let is_replaced = || {
            self.slots.len() > PIECE
                && self
                    .slots
                    .replace_with_zeros(heap, self.slots.len())
                    .is_ok()
        };
        if !is_empty && !is_replaced() {
            self.slots.fill_with_zeros();
        }
        self.lag.set(self.hashes.len() as u32);
        self.moves.set(self.moves.get().wrapping_add(1));
        self.first.set(0);
        for cursor in &self.cursors {
            cursor.take();
        }
    }

    /// Keeps the hashes of the first `len` entries. The table must be empty.
    pub(super) fn truncate(&self, len: usize) {
        debug_assert_eq!(self.lag.get() as usize, self.hashes.len());
        self.hashes.truncate(len);
        self.lag.set(self.hashes.len() as u32);
    }

    #[inline(always)]
    pub(super) fn lags(&self) -> bool {
        self.lag.get() > 0
    }

    /// Adds the hash of a new entry, which is not yet put into the table. There must be room.
    #[inline(always)]
    pub(super) fn push(&self, hash: u32) {
        assert!(self.hashes.push_within_capacity(hash));
        self.lag.set(self.lag.get() + 1);
    }

    /// Adds the hash of a new entry, and puts that into the empty slot at which the search for it has ended.
    #[inline(always)]
    pub(super) fn push_at(&self, slot: usize, hash: u32) {
        debug_assert!(!self.lags() && self.slots.get(slot) == Some(0));
        self.fill_slot(slot, hash, self.hashes.len());
        assert!(self.hashes.push_within_capacity(hash));
    }

    #[inline(always)]
    fn fill_slot(&self, slot: usize, hash: u32, position: usize) {
        debug_assert!(position + 1 < self.slots.len());
        let mask = self.slots.len() as u32 - 1;
        self.slots
            .try_set(slot, hash & !mask | (position as u32 + 1));
    }

    /// Puts the entries that the table lacks into it. `can_be_found` is false for the position of one that needs
    /// no slot. A failure keeps what was done.
    #[inline]
    pub(super) fn catch_up(
        &self,
        signal: &Signal,
        can_be_found: impl Fn(usize) -> bool,
    ) -> Result<(), RunError> {
        while self.lags() {
            let position = self.hashes.len() - self.lag.get() as usize;
            let mut jumps = 0;
            if let Some(hash) = self.hashes.get(position).filter(|_| can_be_found(position)) {
                let mut probe = Probe::new(hash, self.slots.len());
                // Taking over a removed entry's slot keeps a key that comes and goes from piling up.
                let is_taken = |probe: &Probe, slot| {
                    slot != 0 && probe.position(slot, hash).is_none_or(&can_be_found)
                };
                while self
                    .slots
                    .get(probe.at as usize)
                    .is_some_and(|slot| is_taken(&probe, slot))
                {
                    probe.jump();
                    jumps += 1;
                }
                self.fill_slot(probe.at as usize, hash, position);
            }
            self.lag.set(self.lag.get() - 1);
            signal.spend(1 + jumps)?;
        }
        Ok(())
    }

    /// Offers `is_key` the positions of the entries that may have this hash, until it takes one. Entries that the
    /// table lacks are not offered, and removed ones may be.
    #[inline(always)]
    pub(super) fn search(&self, hash: u32, mut is_key: impl FnMut(usize) -> bool) -> Search {
        let (mut probe, mut has_met_other) = (Probe::new(hash, self.slots.len()), false);
        loop {
            let slot = self.slots.get(probe.at as usize).unwrap_or(0);
            if slot == 0 {
                let slot = probe.at as usize;
                return Search::Ended {
                    slot,
                    has_met_other,
                };
            }
            if let Some(position) = probe.position(slot, hash) {
                if is_key(position) {
                    return Search::Found(position);
                }
                has_met_other = true;
            }
            probe.jump();
        }
    }
}
