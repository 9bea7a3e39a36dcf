//! Shapes: one word that says which keys a map has and where, so that an inline cache can remember
//! the answer to a lookup.
//!
//! A [`Layout`] is a list of string keys in insertion order. The layouts of a program form a tree, in
//! which a child has its parent's keys and one more. They hold only interned strings, so they belong
//! to the program, and all its instances and its native code share them. A map's parent is no part of
//! its layout: that is an ordinary value, under the key `__isa`.

#![allow(unsafe_code)]

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::boxed::Value;
use super::string::Str;
use crate::runtime::heap::Gc;

/// The key under which a map has its parent.
pub(crate) const ISA: &str = "__isa";

/// The most keys in a layout. A map with more is a dictionary.
pub(crate) const MAX_LAYOUT_KEYS: usize = 64;

/// The most bytes that a program's layouts take. After that, maps with new keys are dictionaries.
const MAX_LAYOUT_BYTES: usize = 4 << 20;

/// The keys of a record. The value of the key at position `n` lies in the record's slot `n`.
#[repr(C, align(8))]
pub(crate) struct Layout {
    /// The number of its keys, where compiled code can find it.
    len: u32,
    keys: Box<[Value]>,
    hashes: Box<[u32]>,
    /// The position of `__isa`.
    parent_slot: Option<u8>,
    /// One of the layouts that have one more key. The others are found from it through `siblings`.
    child: OnceLock<Box<Layout>>,
    /// A binary trie, on the bits of the last key's hash.
    siblings: [OnceLock<Box<Layout>>; 2],
    /// The bytes that the whole tree may still take.
    budget: Arc<AtomicUsize>,
}

impl Layout {
    #[cfg(feature = "jit")]
    pub const LEN_OFFSET: usize = std::mem::offset_of!(Self, len);

    /// The layout without keys, at the root of a new tree.
    pub fn root() -> Box<Self> {
        Self::new(Box::default(), Arc::new(AtomicUsize::new(MAX_LAYOUT_BYTES)))
    }

    fn new(keys: Box<[Value]>, budget: Arc<AtomicUsize>) -> Box<Self> {
        let strings = || keys.iter().filter_map(|key| key.string());
        Box::new(Self {
            len: keys.len() as u32,
            hashes: strings().map(|key| key.hash()).collect(),
            parent_slot: strings()
                .position(|key| key.text() == ISA)
                .map(|slot| slot as u8),
            keys,
            child: OnceLock::new(),
            siblings: Default::default(),
            budget,
        })
    }

    #[inline(always)]
    pub fn keys(&self) -> &[Value] {
        &self.keys
    }

    #[inline(always)]
    pub fn parent_slot(&self) -> Option<usize> {
        self.parent_slot.map(usize::from)
    }

    /// The position of the key with this hash and text.
    #[inline]
    pub fn find(&self, hash: u32, text: &str) -> Option<usize> {
        let has_text = |key: Value| {
            key.string()
                .is_some_and(|key| std::ptr::eq(key.text(), text) || key.text() == text)
        };
        self.hashes
            .iter()
            .zip(&self.keys)
            .position(|(&other, &key)| other == hash && has_text(key))
    }

    /// The same for a string. Two constants of a program that have the same text are one object.
    #[inline(always)]
    pub fn find_string(&self, key: Gc<Str>) -> Option<usize> {
        if key.is_interned() {
            return self.keys.iter().position(|&other| other == key.into());
        }
        self.find(key.hash(), key.text())
    }

    /// The layout with `key` added, which must be new. `None` if there can be no such layout.
    pub fn with(&self, key: Gc<Str>) -> Option<&Self> {
        if !key.is_interned() || self.keys.len() == MAX_LAYOUT_KEYS {
            return None;
        }
        let (mut place, mut path) = (&self.child, key.hash());
        loop {
            let child = match place.get() {
                Some(child) => child,
                None => {
                    self.pay_for_child()?;
                    let keys = [&self.keys[..], &[key.into()]].concat();
                    place.get_or_init(|| Self::new(keys.into(), Arc::clone(&self.budget)))
                }
            };
            if child.keys.last()?.string()?.is_same_key(key) {
                return Some(child);
            }
            place = &child.siblings[path as usize & 1];
            path >>= 1;
        }
    }

    fn pay_for_child(&self) -> Option<()> {
        let bytes =
            size_of::<Self>() + (self.keys.len() + 1) * (size_of::<Value>() + size_of::<u32>());
        let paid = self
            .budget
            .fetch_update(Relaxed, Relaxed, |left| left.checked_sub(bytes));
        paid.ok().map(drop)
    }
}

/// A layout's address, or zero for a dictionary, with flags around it and a hint in the top
/// byte. Two maps of one shape answer a lookup in the same way.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Shape(u64);

impl Shape {
    /// A new dictionary.
    pub const DICTIONARY: Self = Self(0);
    /// No value has this shape.
    pub const NONE: Self = Self(u64::MAX);

    /// Some [`Link`](super::watch::Link) depends on the map's keys.
    pub const WATCHED: u64 = 1;
    pub const FROZEN: u64 = 2;
    /// A dictionary that has, or once had, one of the [`RESERVED_KEYS`].
    pub const HAS_RESERVED_KEY: u64 = 4;

    /// The host is asked before a script assigns to it.
    pub const HOOKED: u64 = 1 << 48;

    /// The flags that lie below the address.
    const FLAGS: u64 = 7;
    const HINT_SHIFT: u32 = 56;
    pub const ADDRESS: u64 = (1 << 48) - 1 - Self::FLAGS;

    /// The shape of a new record. Its layout must be one of the program's that the record belongs to.
    #[inline(always)]
    pub fn of(layout: &Layout) -> Self {
        let address = std::ptr::from_ref(layout).expose_provenance() as u64;
        debug_assert_eq!(address & !Self::ADDRESS, 0);
        Self(address)
    }

    /// A value's shape. For what is no map, it stands for the type, and has no layout.
    #[inline(always)]
    pub fn of_other(value: Value) -> Self {
        const NUMBERS: u64 = 0xFFF8;
        Self((value.bits() >> 48).max(NUMBERS) << 48)
    }

    /// `None` for a dictionary. Like a [`Gc`], the reference is valid while the program lives.
    #[inline(always)]
    pub fn layout(self) -> Option<&'static Layout> {
        debug_assert_ne!(self, Self::NONE);
        let address = (self.0 & Self::ADDRESS) as usize;
        // SAFETY: only `of` puts an address in a shape. A program frees its layouts only with itself,
        // and a shape never leaves the machines that hold the program.
        unsafe { std::ptr::with_exposed_provenance::<Layout>(address).as_ref() }
    }

    /// The same flags and hint on another layout.
    pub(super) fn with_layout(self, layout: Option<&Layout>) -> Self {
        Self(self.0 & !Self::ADDRESS | layout.map_or(0, |layout| Self::of(layout).0))
    }

    #[cfg(feature = "jit")]
    pub fn bits(self) -> u64 {
        self.0
    }

    /// # Safety
    /// They must be the [bits](Self::bits) of one of this program's shapes.
    #[cfg(feature = "jit")]
    pub unsafe fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    #[inline(always)]
    pub fn has(self, flags: u64) -> bool {
        self.0 & flags != 0
    }

    pub(super) fn with(self, flag: u64) -> Self {
        Self(self.0 | flag)
    }

    /// How many slots the map's children have come to need.
    #[inline(always)]
    pub fn child_slots(self) -> usize {
        (self.0 >> Self::HINT_SHIFT) as usize
    }

    pub(super) fn with_child_slots(self, slots: usize) -> Self {
        debug_assert!(slots <= MAX_LAYOUT_KEYS);
        Self(self.0 & !(u64::MAX << Self::HINT_SHIFT) | (slots as u64) << Self::HINT_SHIFT)
    }
}

/// `__isa`, and the names of the methods that all maps have. A dictionary's shape says that it has
/// none of these, so `counts.hasIndex(word)` finds its method without searching `counts`.
pub(crate) const RESERVED_KEYS: [&str; 13] = [
    ISA, "hasIndex", "indexes", "indexOf", "len", "pop", "pull", "push", "remove", "replace",
    "shuffle", "sum", "values",
];
