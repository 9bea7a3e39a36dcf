//! Values, and what can be known of them without running anything: equality, hashes and text.
//!
//! The layouts of objects are `repr(C)` and publish their offsets, since compiled code reads and
//! writes them in line.
//!
//! Lists and maps are the only objects that come to point to younger ones. Every operation that stores into
//! one takes the heap, and has the write barrier in it.

mod barrier;
mod boxed;
mod buffer;
mod closure;
mod edit;
mod equality;
mod error;
mod handles;
mod hash;
mod identity_map;
mod list;
mod map;
mod names;
mod numerals;
mod pins;
mod shape;
mod string;
mod text;
mod view;
mod watch;

#[cfg(feature = "jit")]
pub(crate) use barrier::remember_store;
#[cfg(feature = "jit")]
pub(crate) use boxed::Tag;
pub(crate) use boxed::{Kind, Value};
#[cfg(feature = "jit")]
pub(crate) use buffer::Offsets;
pub(crate) use closure::{Callable, Closure};
pub(crate) use edit::{KeyUse, frozen};
pub(crate) use error::ErrorValue;
pub(crate) use handles::Handles;
pub(crate) use identity_map::IdentityMap;
pub(crate) use list::List;
#[cfg(feature = "jit")]
pub(crate) use map::Index;
pub(crate) use map::{Entry, Map, SCRAMBLER, Slot, Transition};
pub(crate) use names::{Binding, BindingId, MAX_BINDINGS, Names, bit, is_bound, unbind};
pub(crate) use numerals::parse_number;
#[cfg(feature = "jit")]
pub(crate) use pins::{ClassId, Reliance};
pub(crate) use shape::{ISA, Layout, MAX_LAYOUT_KEYS, RESERVED_KEYS, Shape};
pub(crate) use string::{Piece, Str, Strings};
pub(crate) use text::Printer;
pub(crate) use view::{Owner, Place, View};
pub(crate) use watch::{Link, Watchers};
