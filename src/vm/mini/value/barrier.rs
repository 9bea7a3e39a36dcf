//! The write barrier of lists and maps.
//!
//! A store into an old container usually has the whole container remembered. For a large one that is seldom
//! stored into, it is far cheaper to keep only the stored value, so the heap is offered that first.

use super::boxed::{Kind, Value};
use super::string::Str;
use crate::runtime::heap::{AnyGc, Gc, Heap, Trace};

impl Value {
    /// Comes with each store of this value into a list or a map.
    #[inline(always)]
    pub(super) fn note_store_into<T: Trace>(self, container: Gc<T>, heap: &Heap)
    where
        Self: From<Gc<T>>,
    {
        // Only numbers have smaller bits than null.
        if self.bits() > Self::NULL.bits() && container.needs_barrier() {
            remember_store(heap, container.into(), self);
        }
    }
}

/// The slow path of the barrier, for one store. Compiled code may call it in place of [`Heap::remember`], but then
/// the container may still need the barrier for its next store.
#[cold]
#[inline(never)]
pub(crate) extern "C" fn remember_store(heap: &Heap, container: Value, value: Value) {
    let (object, len) = match container.kind() {
        Kind::List(list) => (AnyGc::from(list), list.len()),
        Kind::Map(map) => (AnyGc::from(map), map.len()),
        _ => unreachable!("only lists and maps are stored into"),
    };
    // Only its container leads to a long string's backing, which may be another by the next collection.
    let is_long = value
        .string()
        .is_some_and(|it| it.bytes().len() > Str::MAX_SHORT && !it.is_old());
    if is_long || !heap.should_keep_stored(len) {
        return heap.remember(object);
    }
    match value.kind() {
        Kind::Null | Kind::Number(_) => {}
        Kind::String(string) => heap.keep_stored(string),
        Kind::List(list) => heap.keep_stored(list),
        Kind::Map(map) => heap.keep_stored(map),
        Kind::Function(closure) => heap.keep_stored(closure),
        Kind::Error(error) => heap.keep_stored(error),
    }
}
