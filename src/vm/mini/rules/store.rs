//! What every machine has, and what the rules can reach.

use std::sync::Arc;

use crate::runtime::config::Config;
use crate::runtime::error::RunError;
use crate::runtime::heap::{Heap, OutOfMemory, shrunk_capacity};
use crate::runtime::host::Reply;
use crate::runtime::machine::Context;
use crate::runtime::signal::Signal;
use crate::vm::mini::value::{Owner, Value, View};

/// Keeps every index into the stack within an `i32`.
const MAX_STACK: usize = 1 << 30;

/// A stack of a few times this length is not worth shrinking, since calls would soon grow it again.
const MIN_SHRUNK_STACK: usize = 1 << 10;

/// A machine's values.
pub(crate) struct Store {
    pub heap: Heap,
    /// The registers of all frames.
    pub stack: Vec<Value>,
    /// The outcome of a call to the outside that the current instruction has made but not yet used.
    /// It lets that instruction start again, after a collection or in another tier, without calling twice.
    pub pending: Option<Result<Reply, RunError>>,
    /// Reused for building text.
    pub scratch: String,
}

impl Store {
    pub fn new(config: &Config, signal: Arc<Signal>) -> Self {
        Self {
            heap: Heap::generational(config, signal),
            stack: Vec::new(),
            pending: None,
            scratch: String::new(),
        }
    }

    /// Makes the stack at least `len` long.
    #[inline(always)]
    pub fn reach(&mut self, len: usize) -> Result<(), OutOfMemory> {
        reach(&mut self.heap, &mut self.stack, len)
    }

    /// Makes room for `count` more frames, and for the stack to reach `top`, whatever the limits say. It is for frames that
    /// compiled code already has, when they become the interpreter's.
    #[cfg(feature = "jit")]
    #[inline]
    pub fn make_room<F>(&mut self, frames: &mut Vec<F>, count: usize, top: usize) {
        let has_room = self.heap.overdrawing(|heap| {
            heap.reserve(frames, count).ok()?;
            reach(heap, &mut self.stack, top).ok()
        });
        has_room.expect("the system has memory for a frame");
    }

    /// Gives up most of the stack if little more than the first `needed` registers is left.
    pub fn shrink_stack(&mut self, needed: usize) {
        if let Some(len) = shrunk_capacity::<Value>(needed.max(MIN_SHRUNK_STACK), self.stack.len())
        {
            let before = self.stack.capacity();
            self.stack.truncate(len);
            self.stack.shrink_to_fit();
            self.heap
                .release((before - self.stack.capacity()) * size_of::<Value>());
        }
    }
}

#[inline(always)]
fn reach(heap: &mut Heap, stack: &mut Vec<Value>, len: usize) -> Result<(), OutOfMemory> {
    if len <= stack.len() {
        Ok(())
    } else {
        grow_stack(heap, stack, len)
    }
}

#[cold]
fn grow_stack(heap: &mut Heap, stack: &mut Vec<Value>, len: usize) -> Result<(), OutOfMemory> {
    if len > MAX_STACK {
        return Err(OutOfMemory);
    }
    let additional = len - stack.len();
    heap.reserve(stack, additional)?;
    stack.resize(stack.capacity().min(MAX_STACK), Value::NULL);
    Ok(())
}

/// The rules of the VM are methods of this type.
pub(crate) struct Rules<'a, 'c> {
    pub store: &'a mut Store,
    pub owner: &'a dyn Owner,
    pub cx: &'a mut Context<'c>,
}

impl Rules<'_, '_> {
    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        View::new(
            self.owner,
            &self.store.stack,
            self.cx.signal,
            &self.store.heap,
        )
    }

    /// For allocating while looking into values.
    #[inline(always)]
    pub fn heap_and_view(&mut self) -> (&mut Heap, View<'_>) {
        let view = View::new(
            self.owner,
            &self.store.stack,
            self.cx.signal,
            &self.store.heap,
        );
        (&mut self.store.heap, view)
    }
}
