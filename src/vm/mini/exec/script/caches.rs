//! Lookups through an inline cache, for when its first answer did not fit: the other answers are tried,
//! and then the rule itself, whose answer is recorded. Each gives `None`, with nothing changed that a
//! script can see, for what it leaves to `Run::step`.

#![allow(unsafe_code)]

use super::inherited::{Line, MAX_CACHED_CHAIN, Search};
use super::routine::Routine;
use super::site::{Guard, Site, Way};
use super::state::Run;
use crate::runtime::heap::Gc;
use crate::vm::mini::rules::Receiver;
use crate::vm::mini::value::{
    Entry, ISA, Link, Map, RESERVED_KEYS, Shape, Slot, Transition, Value,
};

fn has_text(name: Value, texts: &[&str]) -> bool {
    name.string()
        .is_some_and(|name| texts.contains(&name.text()))
}

impl Run<'_, '_> {
    /// `link` must be part of a routine, and always be used for the same name.
    fn connect(&self, link: &Link, (map, position): (Gc<Map>, usize)) {
        // SAFETY: a routine's links and sites neither move nor are freed while the instance lives, each
        // is for one name, and all the instance's maps report to these watchers.
        unsafe { self.state.linked.watchers.connect(link, map, position) }
    }

    /// In debug builds, checks what a link gave against the rule. Every tier uses the same caches, so
    /// comparing the tiers would not show a stale one.
    #[inline(always)]
    pub fn audit_link(&mut self, routine: &Routine, link: u32, value: Value) {
        if cfg!(debug_assertions) {
            let function = routine.function();
            let (name, is_own) = function.decoded().links[link as usize];
            let found = self.find_global(function.unit.constant(name), is_own);
            assert_eq!(
                found.map(|found| found.map(|(map, at)| map.entry(at).value)),
                Ok(Some(value))
            );
        }
    }

    /// The same for what a site gave.
    #[inline(always)]
    pub fn audit_member(&mut self, site: &Site, object: Value, (value, parent): (Value, Value)) {
        if cfg!(debug_assertions) {
            let member = self
                .member(object, site.name)
                .expect("the cache has found it");
            assert_eq!(member.value, value);
            assert!(value.is_plain() || member.holders_parent() == parent);
        }
    }

    /// Connects one of a routine's links to its global, and gives the value.
    #[inline(never)]
    pub fn link_global(&mut self, routine: &Routine, link: u32) -> Option<Value> {
        let function = routine.function();
        let (name, is_own) = function.decoded().links[link as usize];
        let name = function.unit.constant(name);
        let (map, position) = self.find_global(name, is_own).ok()??;
        // A store through a link would not notice a frozen map, nor report a new parent.
        if !(is_own && (map.shape().has(Shape::FROZEN) || has_text(name, &[ISA]))) {
            self.state.linked.watchers.watch(self.globals);
            if is_own {
                self.state.linked.watchers.pins.stored(map, name, true);
            }
            self.connect(&routine.links[link as usize], (map, position));
        }
        Some(map.entry(position).value)
    }

    /// The value under the site's name in `map` itself, or absent.
    #[inline(never)]
    pub fn own_entry(&self, site: &Site, map: Gc<Map>) -> Value {
        site.own(&map).unwrap_or_else(|| {
            match site.name.string().and_then(|name| map.find_string(name)) {
                Some(position) => {
                    self.record_own(site, map, position);
                    map.entry(position).value
                }
                None => Value::ABSENT,
            }
        })
    }

    fn record_own(&self, site: &Site, map: Gc<Map>, position: usize) {
        match Slot::of(&map, position) {
            Some(slot) if site.should_fill() => {
                site.slots.vacancy(&self.state.store.heap).set(slot)
            }
            Some(_) => {}
            None => {
                map.intern_key(position, site.name);
                site.position.set(position as u32);
            }
        }
    }

    /// What the site's name means for `object`, and what `super` is in a call of that, when none of the
    /// site's ways leads there.
    #[inline(never)]
    pub fn cached_member(&mut self, site: &Site, object: Value) -> Option<(Value, Value)> {
        if let Some(map) = object.map()
            && let Some(value) = site.own(&map)
        {
            let parent = if value.is_plain() { None } else { map.parent() };
            return Some((value, parent.unwrap_or(Value::NULL)));
        }
        self.search_member(site, object)
    }

    #[cold]
    fn search_member(&mut self, site: &Site, object: Value) -> Option<(Value, Value)> {
        // A chain can be long, and compiled code polls seldom.
        if self.cx.signal.is_raised() {
            return None;
        }
        if site.skips_miss()
            && let Some(found) = self.shared_lookup(object, site.name)
        {
            return Some(found);
        }
        let member = self.named_member(object, site.name, |_, _| ()).ok()?;
        match (member.holder, object.map()) {
            (Some((holder, position)), Some(map)) if holder == map => {
                self.record_own(site, map, position)
            }
            (Some(holder), _) => {
                if let Some(guard) = guard_for(object, site.name)
                    && let Some(way) = self.way_to_fill(site, object)
                {
                    self.watch_chain(object, site.name);
                    self.record_way(way, object, guard, holder);
                    way.holders_parent.set(member.holders_parent());
                }
            }
            (None, _) => {}
        }
        Some((member.value, member.holders_parent()))
    }

    /// What an interned name means for `object`, and what `super` is in a call of that. `None` leaves it to the rule.
    #[inline]
    pub fn shared_lookup(&mut self, object: Value, name: Value) -> Option<(Value, Value)> {
        let (start, is_type) = match object.map() {
            Some(map) => match (map.find_string(name.string()?), map.parent()) {
                (Some(position), parent) => {
                    return Some((map.entry(position).value, parent.unwrap_or(Value::NULL)));
                }
                (None, Some(parent)) => (parent.map()?, false),
                (None, None) => (self.type_map(Receiver::Map).ok()?, true),
            },
            None => {
                let of = Receiver::of(object).filter(|&of| of != Receiver::Error)?;
                (self.type_map(of).ok()?, true)
            }
        };
        let search = Search {
            start,
            is_type,
            name,
            breaks: self.state.linked.watchers.breaks(),
        };
        let line = self
            .state
            .inherited
            .get(search)
            .or_else(|| self.fill_line(search))?;
        Some((line.holder.entry(line.position).value, line.holders_parent))
    }

    #[inline(never)]
    fn fill_line(&mut self, search: Search) -> Option<Line> {
        let mut passed = 0;
        let member = self.search_chain(
            search.start.into(),
            search.is_type,
            search.name,
            |run, map| {
                run.state.linked.watchers.watch(map);
                passed += 1;
            },
        );
        let member = member.ok().filter(|_| passed < MAX_CACHED_CHAIN)?;
        let (holder, position) = member.holder?;
        let line = Line {
            search,
            holder,
            position,
            holders_parent: member.holders_parent(),
        };
        self.state.inherited.insert(&self.state.store.heap, line);
        Some(line)
    }

    /// Watches the maps that a lookup passes after the object itself. An object that is its own ancestor
    /// is one of them.
    fn watch_chain(&mut self, object: Value, name: Value) {
        let mut is_object = object.map().is_some();
        _ = self.named_member(object, name, |run, map| {
            if !std::mem::take(&mut is_object) {
                run.state.linked.watchers.watch(map);
            }
        });
    }

    /// The way that was right for `object` until its link broke, or else a new one if the site takes it.
    fn way_to_fill<'s>(&self, site: &'s Site, object: Value) -> Option<&'s Way> {
        let mut ways = std::iter::once(&site.ways.first).chain(site.ways.others());
        ways.find(|way| way.is_for(object)).or_else(|| {
            site.should_fill()
                .then(|| site.ways.vacancy(&self.state.store.heap))
        })
    }

    fn record_way(&self, way: &Way, object: Value, guard: Guard, holder: (Gc<Map>, usize)) {
        way.shape.set(
            object
                .map()
                .map_or(Shape::of_other(object), |map| map.shape()),
        );
        way.guard.set(guard);
        self.connect(&way.link, holder);
    }

    /// The value of the site's name in the closure's variable map, or else among the globals.
    #[inline(never)]
    pub fn cached_enclosing(&mut self, site: &Site) -> Option<Value> {
        let outer = self.frame().outer;
        if let Some((value, _)) = site.ways.find_map(|way| way.follow(outer.into())) {
            return Some(value);
        }
        if let Some(value) = self.own_entry(site, outer).present() {
            return Some(value);
        }
        let (map, position) = self.find_global(site.name, false).ok()??;
        if let Some(way) = self.way_to_fill(site, outer.into()) {
            // A record's shape says that it lacks the name. A dictionary has to report it.
            let watchers = &self.state.linked.watchers;
            let guard = if outer.layout().is_some() {
                Guard::None
            } else {
                watchers.watch(outer);
                Guard::Identity(outer)
            };
            watchers.watch(self.globals);
            self.record_way(way, outer.into(), guard, (map, position));
        }
        Some(map.entry(position).value)
    }

    /// Sets the site's name in `map`.
    #[inline(never)]
    pub fn cached_store(&mut self, site: &Site, map: Gc<Map>, value: Value) -> Option<()> {
        let heap = &self.state.store.heap;
        let is_stored = site
            .slots
            .find_map(|slot| slot.get().try_set(heap, map, value).then_some(()))
            .is_some()
            || site
                .transitions
                .find_map(|step| step.get().try_apply(heap, map, value).then_some(()))
                .is_some();
        if is_stored {
            return Some(());
        }
        let (shape, entry) = (
            map.shape(),
            Entry {
                key: site.name,
                value,
            },
        );
        if shape.has(Shape::HOOKED | Shape::FROZEN) {
            return None;
        }
        if shape.has(Shape::WATCHED) {
            return self.store_in_watched(site, map, value);
        }
        if map.try_update(heap, site.position.get() as usize, entry) {
            return Some(());
        }
        if heap.is_due() {
            return None;
        }
        match map.find(site.name, &self.view()).ok()? {
            Some(position) => self.record_own(site, map, position),
            None => {
                let is_known = site
                    .transitions
                    .find_map(|step| step.get().starts_at(shape).then_some(()))
                    .is_some();
                if !is_known
                    && site.should_fill()
                    && let Some(transition) = Transition::of(&map, site.name)
                {
                    site.transitions.vacancy(heap).set(transition);
                }
            }
        }
        self.set_field(map.into(), site.name, value).ok()
    }

    /// A watched map has to report a new key, a new parent, and the first new value of any other key. Later values go
    /// through a link.
    fn store_in_watched(&mut self, site: &Site, map: Gc<Map>, value: Value) -> Option<()> {
        let is_linked =
            |way: &Way| (way.is_for(map.into()) && way.link.try_set(value)).then_some(());
        if site.ways.find_map(is_linked).is_some() {
            return Some(());
        }
        if self.state.store.heap.is_due() {
            return None;
        }
        if let Some(position) = map.find_string(site.name.string()?)
            && !has_text(site.name, &[ISA])
            && let Some(way) = self.way_to_fill(site, map.into())
        {
            self.state.linked.watchers.pins.stored(map, site.name, true);
            self.record_way(way, map.into(), Guard::Identity(map), (map, position));
        }
        self.set_field(map.into(), site.name, value).ok()
    }
}

/// What shows, with the shape, that a value lacks `name` and has the same parent as `object`. `None` if
/// nothing can.
fn guard_for(object: Value, name: Value) -> Option<Guard> {
    let Some(map) = object.map() else {
        // An error's own fields come before those of its type, but their names are fixed.
        return Some(Guard::None);
    };
    match map.layout().map(|layout| layout.parent_slot()) {
        Some(Some(position)) => {
            // Only a map can be watched, so no other parent is sure to stay alive.
            let parent = map.parent()?.map()?;
            Some(Guard::Parent(Slot::of(&map, position)?, parent.into()))
        }
        Some(None) => Some(Guard::None),
        None => (!map.shape().has(Shape::HAS_RESERVED_KEY) && has_text(name, &RESERVED_KEYS))
            .then_some(Guard::None),
    }
}
