//! Maps. A map keeps its keys in insertion order, in one of two forms:
//!
//! - A *record* stores only values. Its string keys are those of its [`Layout`](super::shape::Layout),
//!   which it shares with all maps that got the same keys in the same order. Scripts' objects and map
//!   literals start so.
//! - A *dictionary* stores an array of entries, with a hash index once that is too long to scan. A
//!   record becomes one when it loses a key, or gains one that no layout can have. All maps of the
//!   base instruction set are dictionaries.
//!
//! A *position* is a record's slot or the index of a dictionary's entry. No program can tell the two
//! forms apart.
//!
//! | Module | Job |
//! |---|---|
//! | `object` | The fields, and what works on both forms |
//! | `record`, `dictionary` | Each form's own operations |
//! | `resizing` | Adding a dictionary's keys and removing them |
//! | `quick` | The interpreters' ways into a large dictionary |
//! | `index`, `keys` | A large dictionary's hash table, and the hashes in it |
//! | `scope` | The dictionaries that show a base frame's registers |
//!
//! These are the raw operations. `edit` adds what a change means to a script: frozen maps refuse it,
//! and watched ones report it.

#![allow(unsafe_code)]

mod dictionary;
mod index;
mod keys;
mod object;
mod quick;
mod record;
mod resizing;
mod scope;

pub(super) use index::FIRST_EFFORT;
#[cfg(feature = "jit")]
pub(crate) use index::Index;
pub(crate) use keys::SCRAMBLER;
pub(super) use keys::{Keys, Miss, hash_simple, scramble};
pub(crate) use object::{Entry, Map};
pub(crate) use record::{Slot, Transition};
