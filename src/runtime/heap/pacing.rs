//! When the next collection comes, and whether it is a minor or a full one.
//!
//! A full collection says how far the heap may grow before the next: it may double, or less near the limit.
//! Minor collections come on the way, each after a *nursery* of new bytes, and only their survivors count
//! as growth. So they never make the heap larger than it would be without them.

use super::budget::Budget;
use super::thrashing::SURE_SHARE;

/// The least that may be allocated between two collections. It is small enough to stay in cache.
pub(super) const MIN_NURSERY: usize = 256 << 10;

/// The most that a nursery grows to so that more of its objects die in it. This bounds the pause.
const MAX_NURSERY: usize = 2 << 20;

/// The bytes of nursery that are wanted for each object or value that a minor collection looks at.
const WANTED_PER_VISIT: usize = 256;

/// The bytes of nursery that are needed for each root, and each value of a remembered object, however many
/// that makes. It keeps the cost of a deep stack or a huge list constant for each allocation.
const NEEDED_PER_RESCAN: usize = 32;

/// The bytes of nursery for each stored object that the write barrier may keep alive by itself.
const BYTES_PER_KEPT_STORE: usize = 512;

/// A full collection comes at the latest when this many times the live bytes were allocated. That adds little
/// to the cost, frees old garbage in a heap that has stopped growing, and joins the gaps again.
const MAX_TURNOVER: usize = 32;

/// How much of the heap a collection looks at.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    Full,
    Minor,
    /// A minor collection whose survivors stay young. Only stress has these. Without them, each object would be
    /// old before the next instruction could store it, and no store would need the write barrier.
    MinorKeepingYoung,
}

pub(super) struct Pacing {
    has_minors: bool,
    /// Under stress, what chooses the kind of each collection. A fixed cycle could fall in step with a loop.
    stress: Option<fastrand::Rng>,
    /// How many more bytes the heap may grow by before a full collection.
    growth_left: usize,
    /// How many more bytes may be allocated before one, whether they survive or not.
    turnover_left: usize,
    nursery: usize,
    max_nursery: usize,
    /// The bytes that were allocated since the write barrier was last checked.
    unchecked: usize,
}

impl Pacing {
    /// The allowance after a collection that was cut short.
    pub const AFTER_CUT: isize = MIN_NURSERY as isize;

    pub fn new(has_minors: bool, stress: bool) -> Self {
        let mut pacing = Self {
            has_minors,
            stress: stress.then(|| fastrand::Rng::with_seed(0)),
            growth_left: 0,
            turnover_left: 0,
            nursery: MIN_NURSERY,
            max_nursery: 0,
            unchecked: 0,
        };
        pacing.allow_growth(pacing.min_growth());
        pacing
    }

    /// With minor collections, there is room for a nursery and as many bytes of survivors.
    fn min_growth(&self) -> usize {
        if self.has_minors {
            2 * MIN_NURSERY
        } else {
            MIN_NURSERY
        }
    }

    fn allow_growth(&mut self, bytes: usize) {
        self.growth_left = bytes;
        self.turnover_left = bytes.saturating_mul(MAX_TURNOVER);
        // At least one minor collection comes before the next full one, and shows what nursery is needed.
        self.max_nursery = bytes / 4 * 3;
    }

    /// How many bytes may be allocated between the last collection and the next.
    pub fn allowance(&self) -> isize {
        let bytes = if self.stress.is_some() {
            0
        } else if self.has_minors {
            self.nursery.min(self.max_nursery).min(self.growth_left)
        } else {
            self.growth_left
        };
        bytes.try_into().unwrap_or(isize::MAX)
    }

    /// The bytes that were allocated since the last collection, if `left` is what remains of the allowance.
    pub fn spent(&self, left: isize) -> usize {
        self.allowance().saturating_sub(left).max(0) as usize
    }

    /// The kind of the collection that is due after `spent` bytes.
    pub fn extent(&mut self, spent: usize) -> Extent {
        if !self.has_minors {
            return Extent::Full;
        }
        match self.stress.as_mut().map(|random| random.u8(..4)) {
            Some(0) => Extent::Full,
            Some(1) => Extent::Minor,
            Some(_) => Extent::MinorKeepingYoung,
            None if spent >= self.growth_left.min(self.turnover_left) => Extent::Full,
            None => Extent::Minor,
        }
    }

    /// Whether the collection that is due should check the write barrier, which takes a look at the whole heap.
    /// Under stress each one does. A debug build does it as often as keeps its time linear.
    pub fn should_check_barrier(&mut self, spent: usize, budget: &Budget) -> bool {
        if !self.has_minors || !(cfg!(debug_assertions) || self.stress.is_some()) {
            return false;
        }
        self.unchecked = self.unchecked.saturating_add(spent);
        let should_check = self.stress.is_some() || self.unchecked >= budget.held.get() / 4;
        if should_check {
            self.unchecked = 0;
        }
        should_check
    }

    /// The collection that is due has to be full, because too much happened to be recorded. That may well happen
    /// again, so the next one waits about as long as a full one would.
    pub fn note_overflow(&mut self) {
        self.nursery = self.nursery.max(self.max_nursery);
    }

    /// Comes after a minor collection that looked at `visited` objects and values.
    pub fn after_minor(&mut self, spent: usize, freed: usize, visited: usize) {
        let survived = spent.saturating_sub(freed);
        self.growth_left = self.growth_left.saturating_sub(survived);
        self.turnover_left = self.turnover_left.saturating_sub(spent);

        // The survivors account for one visit a word at most.
        let rescanned = visited.saturating_sub(survived / size_of::<u64>());
        let wanted = visited.saturating_mul(WANTED_PER_VISIT).min(MAX_NURSERY);
        let needed = rescanned.saturating_mul(NEEDED_PER_RESCAN);
        // It shrinks slowly, since a collection may by chance come when little is alive.
        let least = (self.nursery / 4 * 3).max(MIN_NURSERY);
        self.nursery = wanted.max(needed).max(least);
    }

    /// Comes after a full collection that left `unused` bytes of the blocks free.
    pub fn after_full(&mut self, budget: &Budget, unused: usize) {
        let held = budget.held.get();
        // A sweep visits free cells too, so a heap that is mostly holes earns some allowance for them.
        let doubling = (held - unused).max(held / 4).max(self.min_growth());
        // Near the limit, garbage must not take all the room as blocks. A few survivors would then keep it from the
        // objects that need memory of their own.
        let sparing = (budget.room() / 2)
            .max(unused / 4 * 3)
            .max(held / SURE_SHARE);
        self.allow_growth(doubling.min(sparing));
    }

    /// How many stored objects the write barrier may keep alive singly until the next collection. Some of them
    /// are garbage by then, so they must be a small part of the nursery.
    pub fn max_kept_stores(&self) -> usize {
        self.nursery.min(self.max_nursery) / BYTES_PER_KEPT_STORE
    }

    /// How many bytes of holes each size class should leave unused. Allocating into holes is slower than into
    /// gaps, and the few survivors of each minor collection would in time turn the whole nursery into holes.
    pub fn spare_holes(&self, budget: &Budget) -> usize {
        if self.has_minors {
            affordable(MIN_NURSERY, budget)
        } else {
            0
        }
    }

    /// How many bytes of empty blocks a full collection should keep. That saves giving the next nursery to the
    /// system and faulting it back in.
    pub fn worth_keeping(&self, budget: &Budget) -> usize {
        affordable(self.nursery.min(MAX_NURSERY), budget)
    }
}

/// Memory that is held only for speed is not held near the limit, where it may be needed for a large object.
fn affordable(bytes: usize, budget: &Budget) -> usize {
    if budget.room() > 64 * bytes { bytes } else { 0 }
}
