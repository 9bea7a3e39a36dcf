//! An inline cache: what one instruction has learnt about the maps that it looks a name up in.
//!
//! Each kind of answer has one place in the site itself, which the faster tiers check in line, and a
//! few more that are allocated when a second one is needed.

use std::cell::{Cell, OnceCell};

use crate::runtime::heap::{Gc, Heap};
use crate::vm::mini::value::{Link, Map, Shape, Slot, Transition, Value};

/// How many more answers of one kind a site holds.
const OTHERS: usize = 7;

/// A site that has been filled this often meets more shapes than it can hold, or the same ones no more.
const MANY_FILLS: u32 = 24;
/// From then on only one miss in so many fills it, which lets it follow a program into a new phase.
const MISSES_PER_FILL: u32 = 64;

#[repr(C)]
pub(crate) struct Site {
    /// Where records have the name as their own key.
    pub slots: Answers<Cell<Slot>>,
    /// Where the name is found for values that lack it.
    pub ways: Answers<Way>,
    /// How records that lack it gain it.
    pub transitions: Answers<Cell<Transition>>,
    /// An interned string.
    pub name: Value,
    /// Where a dictionary last had it.
    pub position: Cell<u32>,
    misses: Cell<u32>,
}

#[derive(Default)]
#[repr(C)]
pub(crate) struct Answers<T> {
    pub first: T,
    others: OnceCell<Box<[T; OTHERS]>>,
    /// How many have been recorded.
    count: Cell<u32>,
}

impl<T: Default> Answers<T> {
    #[inline(always)]
    pub fn others(&self) -> &[T] {
        self.others.get().map_or(&[], |others| {
            &others[..OTHERS.min(self.count.get() as usize - 1)]
        })
    }

    #[inline(always)]
    pub fn find_map<U>(&self, mut answer: impl FnMut(&T) -> Option<U>) -> Option<U> {
        if let Some(found) = answer(&self.first) {
            return Some(found);
        }
        // Those that are not in use fit nothing.
        for other in self.others.get()?.iter() {
            if let Some(found) = answer(other) {
                return Some(found);
            }
        }
        None
    }

    /// The place for a new answer: a free one, or else the oldest. It never moves.
    pub fn vacancy(&self, heap: &Heap) -> &T {
        let at = self.count.get() as usize % (OTHERS + 1);
        if at > 0 && self.others.get().is_none() && heap.charge(size_of::<[T; OTHERS]>()).is_err() {
            return &self.first;
        }
        self.count
            .set(self.count.get().checked_add(1).unwrap_or(OTHERS as u32 + 1));
        match at {
            0 => &self.first,
            _ => &self.others.get_or_init(Box::default)[at - 1],
        }
    }
}

/// What must hold of a value, besides its shape, for a [`Way`] to be right for it.
#[derive(Clone, Copy)]
pub(crate) enum Guard {
    /// Nothing: the shape says that it has no parent.
    None,
    /// It has this parent, in this slot.
    Parent(Slot, Value),
    /// It is this very map, which is watched.
    Identity(Gc<Map>),
}

/// The way to a name that lies elsewhere: in a parent, in a built-in type, or among the globals.
pub(crate) struct Way {
    pub shape: Cell<Shape>,
    pub guard: Cell<Guard>,
    /// While it is not broken, all the maps that the fields of this way mention are alive.
    pub link: Link,
    /// The parent of the map that has the name, or null.
    pub holders_parent: Cell<Value>,
}

impl Default for Way {
    fn default() -> Self {
        Self {
            shape: Cell::new(Shape::NONE),
            guard: Cell::new(Guard::None),
            link: Link::default(),
            holders_parent: Cell::new(Value::NULL),
        }
    }
}

impl Way {
    #[inline(always)]
    pub fn is_for(&self, value: Value) -> bool {
        let Some(map) = value.map() else {
            return Shape::of_other(value) == self.shape.get();
        };
        map.shape() == self.shape.get()
            && match self.guard.get() {
                Guard::Parent(slot, parent) => slot.get(&map) == Some(parent),
                Guard::None => true,
                Guard::Identity(known) => known == map,
            }
    }

    /// What the name means for `value`, and the holder's parent.
    #[inline(always)]
    pub fn follow(&self, value: Value) -> Option<(Value, Value)> {
        if !self.is_for(value) {
            return None;
        }
        Some((self.link.get().present()?, self.holders_parent.get()))
    }
}

impl Site {
    pub fn new(name: Value) -> Self {
        Self {
            slots: Answers::default(),
            ways: Answers::default(),
            transitions: Answers::default(),
            name,
            position: Cell::new(0),
            misses: Cell::new(0),
        }
    }

    /// The value under the name in `map` itself, if the site knows where that is.
    #[inline(always)]
    pub fn own(&self, map: &Map) -> Option<Value> {
        self.slots
            .find_map(|slot| slot.get().get(map))
            .or_else(|| map.value_at(self.position.get() as usize, self.name))
    }

    /// Counts a miss if its answer would not be recorded, and says whether it has.
    pub fn skips_miss(&self) -> bool {
        let before = self.misses.get();
        let would_fill = self.should_fill();
        if would_fill {
            self.misses.set(before);
        }
        !would_fill
    }

    /// Counts a miss, and says whether to record its answer.
    pub fn should_fill(&self) -> bool {
        let misses = self.misses.get().wrapping_add(1);
        self.misses.set(misses);
        misses <= MANY_FILLS || misses.is_multiple_of(MISSES_PER_FILL)
    }
}
