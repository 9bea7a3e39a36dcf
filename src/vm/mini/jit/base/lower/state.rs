//! What the lowering knows at one point of a function.

use std::collections::BTreeSet;

use cranelift_codegen::ir;

use super::emit::Address;
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::FunctionId;
use crate::vm::mini::jit::base::native::{MAX_FRAMES, PARTS, Part};
use crate::vm::mini::jit::base::types::{Ty, Val};
use crate::vm::mini::value::Value;

/// The slots before this one are the parts of each frame. From here on they are registers, counted
/// from the native function's `r0`. Frames overlap here just as they do in the stack, so inlining a
/// call moves nothing.
pub(super) const FIRST_REGISTER: usize = MAX_FRAMES * PARTS;

/// How many facts are remembered at once.
const MAX_FACTS: usize = 16;

pub(super) fn part_slot(frame: usize, part: Part) -> usize {
    frame * PARTS + part as usize
}

/// A value that compiled code holds. A slot without one is up to date in memory, or dead.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Held {
    pub val: Val,
    /// Whether memory has it too.
    pub clean: bool,
}

#[derive(Clone, Default)]
pub(super) struct Slots(Vec<Option<Held>>);

impl Slots {
    pub fn get(&self, slot: usize) -> Option<Held> {
        self.0.get(slot).copied().flatten()
    }

    pub fn set(&mut self, slot: usize, held: Option<Held>) {
        if self.0.len() <= slot {
            self.0.resize(slot + 1, None);
        }
        self.0[slot] = held;
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, Held)> {
        self.0
            .iter()
            .enumerate()
            .filter_map(|(slot, held)| Some((slot, (*held)?)))
    }

    /// Lets go of the registers for which `dropped` is true, given their number from `base` up.
    pub fn drop_registers(&mut self, base: usize, dropped: impl Fn(usize) -> bool) {
        let registers = self.0.iter_mut().skip(FIRST_REGISTER + base).enumerate();
        for (reg, held) in registers {
            if dropped(reg) {
                *held = None;
            }
        }
    }

    /// Replaces a value, in every register that holds it, by one that is the same but better known.
    ///
    /// A frame's parts are left alone. A guard that can never pass, such as for a list on a variable map,
    /// gives the value a type that it cannot have. A register can carry that to the next merge, where
    /// the types are joined, but a part must keep its own.
    pub fn refine(&mut self, old: Val, new: Val) {
        if old.held.is_none() {
            return;
        }
        for held in self.0.iter_mut().skip(FIRST_REGISTER).flatten() {
            if held.val == old {
                held.val = new;
            }
        }
    }

    /// The slots as a native function sees them, if it runs the given frame at the given base.
    pub fn seen_from(&self, frame: usize, base: usize) -> Self {
        let parts =
            (0..FIRST_REGISTER).map(|slot| self.get(frame * PARTS + slot).filter(|_| slot < PARTS));
        Self(
            parts
                .chain(self.0.iter().skip(FIRST_REGISTER + base).copied())
                .collect(),
        )
    }
}

/// Something that a guard has established, and that need not be checked again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fact {
    /// A number that is held as a double has been converted to an integer, exactly.
    Integer { double: Val, integer: Val },
    /// A list has the index `key`, or a map that key.
    Item {
        container: Val,
        key: Val,
        item: Item,
    },
    /// The budget for native calls is not used up.
    MayCall,
}

/// Where a list or a map keeps one value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Item {
    pub address: Address,
    /// In a variable map, that may be a register of a frame of this function. A store to it must be
    /// followed by reloading that register.
    pub register: Option<(FunctionId, Reg)>,
}

impl Item {
    /// An item in the container's own memory.
    pub fn at(address: Address) -> Self {
        Self {
            address,
            register: None,
        }
    }
}

#[derive(Clone)]
pub(super) struct State {
    pub slots: Slots,
    pub fuel: ir::Value,
    /// The instructions that have run but are not yet taken from `fuel`.
    pub owed: i64,
    pub facts: Vec<Fact>,
    /// The slots whose memory is out of date, dead ones included. Only debug builds keep this, as a
    /// second record that `slots` is checked against.
    pub unstored: BTreeSet<usize>,
}

impl State {
    pub fn new(fuel: ir::Value) -> Self {
        Self {
            slots: Slots::default(),
            fuel,
            owed: 0,
            facts: Vec::new(),
            unstored: BTreeSet::new(),
        }
    }

    /// How many slots an exit would have to store.
    pub fn dirty(&self) -> usize {
        self.slots.iter().filter(|(_, held)| !held.clean).count()
    }

    /// Gives a slot a new value.
    pub fn hold(&mut self, slot: usize, held: Held) {
        self.slots.set(slot, Some(held));
        if cfg!(debug_assertions) && !held.clean {
            self.unstored.insert(slot);
        }
    }

    /// Goes on with the slots that a [`Layout`] has handed over.
    pub fn take_over(&mut self, slots: Slots) {
        if cfg!(debug_assertions) {
            let dirty = slots.iter().filter(|(_, held)| !held.clean);
            self.unstored.extend(dirty.map(|(slot, _)| slot));
        }
        self.slots = slots;
    }

    pub fn learn(&mut self, fact: Fact) {
        if self.facts.len() == MAX_FACTS {
            self.facts.remove(0);
        }
        self.facts.push(fact);
    }

    pub fn integer_of(&self, double: Val) -> Option<Val> {
        self.facts.iter().find_map(|fact| match *fact {
            Fact::Integer {
                double: known,
                integer,
            } if known == double => Some(integer),
            _ => None,
        })
    }

    pub fn known_item(&self, container: Val, key: Val) -> Option<Item> {
        // A value stays the same machine value when its type is refined.
        let same = |a: Val, b: Val| match a.held {
            Some(_) => a.held == b.held,
            None => a == b,
        };
        self.facts.iter().find_map(|fact| match *fact {
            Fact::Item {
                container: a,
                key: b,
                item,
            } if same(a, container) && same(b, key) => Some(item),
            _ => None,
        })
    }

    /// For after anything that may move, remove or rename what a container holds.
    pub fn forget_items(&mut self) {
        self.facts.retain(|fact| !matches!(fact, Fact::Item { .. }));
    }
}

/// How the slots are handed over where several paths meet: which are held, as what, and whether
/// memory has them too.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Layout(Vec<(usize, Ty, bool)>);

impl Layout {
    pub fn of(slots: &Slots) -> Self {
        Self(
            slots
                .iter()
                .map(|(slot, held)| (slot, held.val.ty, held.clean))
                .collect(),
        )
    }

    /// Holds one slot, which memory does not have.
    pub fn only(slot: usize, ty: Ty) -> Self {
        Self(vec![(slot, ty, false)])
    }

    /// Makes room for a slot to change, to a value of the `expected` type. A pinned register must stay
    /// clean: only clean ones are reloaded after a write through a variable map.
    pub fn expect(&mut self, slot: usize, expected: Ty, stays_clean: bool) {
        if let Some((_, ty, clean)) = self.0.iter_mut().find(|entry| entry.0 == slot) {
            (*ty, *clean) = (ty.widen(expected), *clean && stays_clean);
        }
    }

    /// Makes room for `slots`, with `Ty::join` or `Ty::widen`, and says whether that took a change.
    pub fn admit(&mut self, slots: &Slots, merge: fn(Ty, Ty) -> Ty) -> bool {
        let merged = |&(slot, ty, clean): &_| {
            slots
                .get(slot)
                .map(|held| (slot, merge(ty, held.val.ty), clean && held.clean))
        };
        let admitted = Self(self.0.iter().filter_map(merged).collect());
        std::mem::replace(self, admitted) != *self
    }

    pub fn ty(&self, slot: usize) -> Option<Ty> {
        self.0
            .binary_search_by_key(&slot, |entry| entry.0)
            .ok()
            .map(|at| self.0[at].1)
    }

    /// Whether a value can be handed over in this slot. One that is not in the layout goes by memory.
    pub fn accepts(&self, slot: usize, held: Held) -> bool {
        let entry = self.0.iter().find(|entry| entry.0 == slot);
        entry.is_none_or(|&(_, ty, clean)| ty.join(held.val.ty) == ty && (held.clean || !clean))
    }

    /// The slots that are passed as machine values.
    pub fn passed(&self) -> impl Iterator<Item = (usize, Ty, ir::Type)> {
        self.0
            .iter()
            .filter_map(|&(slot, ty, _)| Some((slot, ty, ty.machine_type()?)))
    }

    /// The slots on the receiving side, given a value for each that is passed.
    pub fn receive(&self, values: &[ir::Value]) -> Slots {
        let (mut slots, mut values) = (Slots::default(), values.iter().copied());
        for &(slot, ty, clean) in &self.0 {
            let held = ty.machine_type().and_then(|_| values.next());
            slots.set(
                slot,
                Some(Held {
                    val: Val { ty, held },
                    clean,
                }),
            );
        }
        slots
    }
}

impl From<i32> for Val {
    fn from(integer: i32) -> Self {
        Self::constant(Value::from(f64::from(integer)))
    }
}
