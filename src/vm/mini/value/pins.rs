//! What compiled code relies on in watched maps, so that it needs no check: that a key is there or is not, where its
//! value lies, or what that value is. A change to any of it ends the *epoch*, and no compiled code runs again before
//! it has been checked against the maps as they are now.
//!
//! A value that has been overwritten once *varies*, and is never pinned after that. So only the first store has to be
//! reported, and later ones can go through a link.

use std::cell::{Cell, RefCell};

use foldhash::{HashMap, HashSet};

use super::boxed::Value;
use super::map::Map;
use super::shape::ISA;
use crate::runtime::heap::Gc;

/// How often a change to one key may end the epoch before nothing relies on it any more. A map's values may move more
/// often, since they do each time that it doubles.
const MAX_UPSETS: u8 = 2;
const MAX_MOVES: u8 = 16;

/// How many keys are kept only because they were overwritten.
const MAX_HINTS: usize = 4096;

/// In place of a key's hash, which is never zero, these stand for where a map's values lie.
const STORAGE: u32 = 0;

/// A name for a watched map that other instances of the program are likely to give to their own such map. It is a
/// hash of what the map had when it was named, and a number for the maps that share that.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ClassId(u32, u8);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reliance {
    Presence,
    Value,
}

#[derive(Clone, Copy, Default)]
struct Key {
    varies: bool,
    upsets: u8,
    /// What is relied on, and in which epoch.
    reliance: Option<(u64, Reliance)>,
}

#[derive(Default)]
pub(crate) struct Pins {
    epoch: Cell<u64>,
    /// By a map's address and a key's hash.
    keys: RefCell<HashMap<(usize, u32), Key>>,
    classes: RefCell<Classes>,
}

#[derive(Default)]
struct Classes {
    ids: HashMap<usize, ClassId>,
    /// Each with the last epoch in which compiled code was given it.
    maps: HashMap<ClassId, (Gc<Map>, Option<u64>)>,
}

fn hash_of(name: Value) -> Option<u32> {
    Some(name.string()?.hash())
}

impl Pins {
    #[inline]
    pub fn epoch(&self) -> u64 {
        self.epoch.get()
    }

    pub fn end_epoch(&self) {
        self.epoch.set(self.epoch() + 1);
    }

    fn upset(&self, key: &mut Key, reliance: Reliance) {
        if key.reliance >= Some((self.epoch(), reliance)) {
            key.upsets = key.upsets.saturating_add(1);
            self.end_epoch();
        }
    }

    /// A watched map's value under `name` is overwritten. Unless this store `is_last_reported`, the next is reported too.
    pub fn stored(&self, map: Gc<Map>, name: Value, is_last_reported: bool) {
        let Some(hash) = hash_of(name) else {
            return;
        };
        let (mut keys, place) = (self.keys.borrow_mut(), (map.address(), hash));
        if is_last_reported || keys.len() < MAX_HINTS || keys.contains_key(&place) {
            let key = keys.entry(place).or_default();
            self.upset(key, Reliance::Value);
            // Every new parent is reported.
            key.varies |= name.string().is_some_and(|it| it.text() != ISA);
        }
    }

    /// A watched map has gained or lost a key.
    pub(super) fn key_changed(&self, map: Gc<Map>, name: Value) {
        if let Some(hash) = hash_of(name) {
            self.changed(map, hash);
        }
    }

    /// A watched map keeps its values at other addresses.
    pub(super) fn values_moved(&self, map: Gc<Map>) {
        self.changed(map, STORAGE);
    }

    fn changed(&self, map: Gc<Map>, hash: u32) {
        if let Some(key) = self.keys.borrow_mut().get_mut(&(map.address(), hash)) {
            self.upset(key, Reliance::Presence);
        }
    }

    /// These watched maps have died, so others may get their addresses.
    pub(super) fn forget(&self, dead: &HashSet<usize>) {
        self.keys
            .borrow_mut()
            .retain(|(map, _), _| !dead.contains(map));
        let Classes { ids, maps } = &mut *self.classes.borrow_mut();
        for id in dead.iter().filter_map(|map| ids.remove(map)) {
            if maps
                .remove(&id)
                .is_some_and(|(_, given)| given == Some(self.epoch()))
            {
                self.end_epoch();
            }
        }
    }
}

/// The map must be watched in each of these.
#[cfg_attr(not(feature = "jit"), allow(dead_code))]
impl Pins {
    pub fn varies(&self, map: Gc<Map>, name: Value) -> bool {
        let key =
            hash_of(name).and_then(|hash| self.keys.borrow().get(&(map.address(), hash)).copied());
        key.is_some_and(|key| key.varies)
    }

    /// `None` if the key has changed too often.
    pub fn rely(&self, map: Gc<Map>, name: Value, reliance: Reliance) -> Option<()> {
        self.rely_on(map, hash_of(name)?, reliance, MAX_UPSETS)
    }

    /// The address of the value at `position`, for as long as the epoch lasts.
    pub fn rely_on_address(&self, map: Gc<Map>, position: usize) -> Option<usize> {
        self.rely(map, map.entry(position).key, Reliance::Presence)?;
        self.rely_on(map, STORAGE, Reliance::Presence, MAX_MOVES)?;
        Some(map.address_of(position).expose_provenance())
    }

    fn rely_on(&self, map: Gc<Map>, hash: u32, reliance: Reliance, max_upsets: u8) -> Option<()> {
        let mut keys = self.keys.borrow_mut();
        let key = keys.entry((map.address(), hash)).or_default();
        let is_steady = key.upsets < max_upsets && !(key.varies && reliance == Reliance::Value);
        is_steady.then(|| key.reliance = key.reliance.max(Some((self.epoch(), reliance))))
    }

    pub fn known_class_id(&self, map: Gc<Map>) -> Option<ClassId> {
        self.classes.borrow().ids.get(&map.address()).copied()
    }

    /// `None` if too many maps look the same.
    pub fn class_id(&self, map: Gc<Map>) -> Option<ClassId> {
        let Classes { ids, maps } = &mut *self.classes.borrow_mut();
        if let Some(&known) = ids.get(&map.address()) {
            return Some(known);
        }
        let looks = looks_of(map);
        let id = (0..=u8::MAX)
            .map(|number| ClassId(looks, number))
            .find(|id| !maps.contains_key(id))?;
        ids.insert(map.address(), id);
        maps.insert(id, (map, None));
        Some(id)
    }

    /// The map with this name, for as long as the epoch lasts.
    pub fn class(&self, id: ClassId) -> Option<Gc<Map>> {
        let mut classes = self.classes.borrow_mut();
        let (map, given) = classes.maps.get_mut(&id)?;
        *given = Some(self.epoch());
        Some(*map)
    }
}

#[cfg_attr(not(feature = "jit"), allow(dead_code))]
impl ClassId {
    /// Whether a map that has no name yet could get this one.
    pub fn suits(self, map: Gc<Map>) -> bool {
        self.0 == looks_of(map)
    }
}

/// A hash of a map's first keys, and of the functions under them.
fn looks_of(map: Gc<Map>) -> u32 {
    const KEYS: usize = 8;
    let parts = (0..KEYS).map_while(|ordinal| Some(map.entry(map.nth(ordinal)?)));
    parts.fold(0, |looks: u32, entry| {
        let name = entry
            .key
            .string()
            .filter(|it| it.is_interned())
            .map_or(0, |it| it.hash());
        let function = entry.value.closure().map_or(0, |it| it.function);
        (looks.rotate_left(5) ^ name).wrapping_add(function)
    })
}
