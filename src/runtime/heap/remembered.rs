//! What the write barrier has recorded since the last collection. These are the extra roots of a minor one.

use super::log::Log;
use super::object::{AnyGc, Tracer};

/// Keeping one stored object costs about as much as looking at this many items of its container.
const ITEMS_PER_STORE: usize = 16;

pub(super) struct Remembered {
    /// The old objects that may point to young ones. Their barriers are lifted.
    containers: Log<AnyGc>,
    /// Young objects that were stored into large old ones, which are not remembered for that. They survive
    /// even if they are overwritten.
    stored: Log<AnyGc>,
    /// How many stores were dealt with in that way, and how many may be.
    stores: usize,
    max_stores: usize,
}

impl Remembered {
    /// Each of its two logs takes at most `log_bytes`.
    pub fn new(log_bytes: usize) -> Self {
        Self {
            containers: Log::new(log_bytes),
            stored: Log::new(log_bytes),
            stores: 0,
            max_stores: 0,
        }
    }

    pub fn add_container(&mut self, object: AnyGc) {
        if object.lift_barrier() {
            self.containers.push(object);
        }
    }

    /// Counts a store into a container of `len` items, if stores are still few enough to be recorded singly.
    pub fn admits_store(&mut self, len: usize) -> bool {
        let is_admitted = self.stores < self.max_stores.min(len / ITEMS_PER_STORE);
        self.stores += usize::from(is_admitted);
        is_admitted
    }

    pub fn add_stored(&mut self, object: AnyGc) {
        self.stored.push(object);
    }

    /// Whether nothing was dropped for lack of room.
    pub fn is_complete(&self) -> bool {
        !self.containers.has_overflowed() && !self.stored.has_overflowed()
    }

    pub fn stored(&self) -> &[AnyGc] {
        self.stored.entries()
    }

    pub fn trace(&self, tracer: &mut Tracer) {
        for &object in self.containers.entries() {
            tracer.rescan(object);
        }
        tracer.mark_each(self.stored(), |&object, tracer| tracer.mark_any(object));
    }

    /// Comes before a full collection. That turns the barriers on again, for the containers that it does not free.
    pub fn clear(&mut self) {
        self.containers.clear();
        self.stored.clear();
        self.stores = 0;
    }

    /// Comes once all objects are old. Until the next collection, `max_stores` may be recorded singly.
    pub fn restart(&mut self, max_stores: usize) {
        for object in self.containers.entries() {
            object.restore_barrier();
        }
        self.clear();
        self.max_stores = max_stores;
    }
}
