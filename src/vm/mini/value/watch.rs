//! Links: cached addresses of variables and inherited fields, and how they are kept true.
//!
//! Finding a global or a method takes a search through one or more maps. A [`Link`] remembers where
//! the value lies, so that the next read is one load. The maps that were searched become *watched*.
//! When a watched map gains or loses a key, or moves its values, the links for the keys concerned are
//! broken, and the next read searches again. Storing another value under a key breaks nothing, unless
//! the key is `__isa`.

#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::ptr::NonNull;

use foldhash::{HashMap, HashSet};

use super::boxed::Value;
use super::map::Map;
use super::pins::Pins;
use super::shape::{ISA, Shape};
use crate::runtime::heap::{Gc, Heap, Tracer};

/// What a broken link points to. It is never written.
static NOWHERE: Value = Value::ABSENT;

/// The address of a value in a watched map.
#[repr(transparent)]
pub(crate) struct Link(Cell<*mut Value>);

// SAFETY: a link moves between threads only with the whole machine that owns the map.
unsafe impl Send for Link {}

impl Default for Link {
    fn default() -> Self {
        Self(Cell::new((&raw const NOWHERE).cast_mut()))
    }
}

impl Link {
    /// The value, which is absent if the link is broken.
    #[inline(always)]
    pub fn get(&self) -> Value {
        // SAFETY: a link is broken before its map moves the value or dies.
        unsafe { self.0.get().read() }
    }

    /// Overwrites the value unless the link is broken, and says whether it did.
    #[inline(always)]
    pub fn try_set(&self, value: Value) -> bool {
        let is_connected = self.get() != Value::ABSENT;
        if is_connected {
            debug_assert!(!std::ptr::eq(self.0.get(), &NOWHERE));
            // SAFETY: as in `get`. Maps hold no absent values, and lend out no references to theirs.
            unsafe { self.0.get().write(value) }
        }
        is_connected
    }
}

/// The links of one machine that are not broken, and the maps that they depend on.
#[derive(Default)]
pub(crate) struct Watchers {
    /// The links that are connected, grouped by the hash of the key that they lead to.
    links: RefCell<HashMap<u32, Vec<NonNull<Link>>>>,
    maps: RefCell<Vec<Gc<Map>>>,
    breaks: Cell<u64>,
    pub pins: Pins,
}

// SAFETY: the links belong to the same machine.
unsafe impl Send for Watchers {}

impl Watchers {
    /// Has `map` report the changes to its keys.
    pub fn watch(&self, map: Gc<Map>) {
        if !map.shape().has(Shape::WATCHED) {
            map.add_flag(Shape::WATCHED);
            self.maps.borrow_mut().push(map);
        }
    }

    /// Points `link` at the value at `position` in `map`, and watches the map.
    ///
    /// # Safety
    /// `link` must stay where it is for as long as these watchers are used, and must only ever be
    /// connected to one key. `map` must report to these watchers.
    pub unsafe fn connect(&self, link: &Link, map: Gc<Map>, position: usize) {
        let key = map.entry(position).key;
        let hash = key.string().expect("links are for string keys").hash();
        self.watch(map);
        let mut links = self.links.borrow_mut();
        if link.get() == Value::ABSENT {
            links.entry(hash).or_default().push(link.into());
        }
        debug_assert!(links[&hash].len() > 64 || links[&hash].contains(&link.into()));
        link.0.set(map.address_of(position));
    }

    /// A watched map has gained or lost `key`.
    pub(super) fn key_changed(&self, map: Gc<Map>, key: Value) {
        self.pins.key_changed(map, key);
        match key.string() {
            Some(key) if key.text() == ISA => self.break_all(),
            _ => self.break_links_to(key),
        }
    }

    /// A watched map is about to have another value under `key`.
    pub(super) fn value_changed(&self, map: Gc<Map>, key: Value) {
        self.pins.stored(map, key, false);
        if key.string().is_some_and(|key| key.text() == ISA) {
            self.break_all();
        }
    }

    /// A watched map keeps its values at other addresses.
    pub(super) fn values_moved(&self, map: Gc<Map>) {
        self.pins.values_moved(map);
        for entry in map.iter() {
            self.break_links_to(entry.key);
        }
    }

    fn break_links_to(&self, key: Value) {
        let Some(key) = key.string() else {
            return;
        };
        self.breaks.set(self.breaks.get() + 1);
        if let Some(links) = self.links.borrow_mut().get_mut(&key.hash()) {
            links.drain(..).for_each(disconnect);
        }
    }

    /// Changes whenever a link could have been broken.
    #[inline(always)]
    pub fn breaks(&self) -> u64 {
        self.breaks.get()
    }

    /// Some of the maps that are watched, the oldest first.
    #[cfg(feature = "jit")]
    pub fn first_maps(&self, count: usize) -> Vec<Gc<Map>> {
        self.maps.borrow().iter().take(count).copied().collect()
    }

    pub fn break_all(&self) {
        self.breaks.set(self.breaks.get() + 1);
        for (_, links) in self.links.take() {
            links.into_iter().for_each(disconnect);
        }
    }

    /// Comes before a collection. A store through a link has no write barrier, so any watched map may have had one.
    pub fn note_stores(&self, heap: &Heap) {
        for &map in self.maps.borrow().iter() {
            heap.note_store(map);
        }
    }

    /// Called once all roots are marked. Watched maps are held weakly, and when one dies another map
    /// may get its address, so no link can be trusted.
    pub fn forget_dead_maps(&self, tracer: &mut Tracer) {
        let mut maps = self.maps.borrow_mut();
        let dead = maps.extract_if(.., |map| !tracer.has_reached(*map));
        let dead: HashSet<usize> = dead.map(Gc::address).collect();
        if !dead.is_empty() {
            self.pins.forget(&dead);
            self.break_all();
        }
    }
}

fn disconnect(link: NonNull<Link>) {
    // SAFETY: the caller of `connect` promised that the link is still there.
    let link = unsafe { link.as_ref() };
    link.0.set(Link::default().0.get());
}
