//! What every machine has, and what the rules can reach.

use crate::runtime::config::Config;
use crate::runtime::error::RunError;
use crate::runtime::heap::{Heap, OutOfMemory};
use crate::runtime::host::Reply;
use crate::runtime::machine::Context;
use crate::vm::mini::value::{Owner, Value, View};

/// Keeps every index into the stack within an `i32`.
const MAX_STACK: usize = 1 << 30;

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
    pub fn new(config: &Config) -> Self {
        Self {
            heap: Heap::new(config.max_memory, config.collector_stress),
            stack: Vec::new(),
            pending: None,
            scratch: String::new(),
        }
    }

    /// Makes the stack at least `len` long.
    #[inline(always)]
    pub fn reach(&mut self, len: usize) -> Result<(), OutOfMemory> {
        if len <= self.stack.len() {
            Ok(())
        } else {
            self.grow_stack(len)
        }
    }

    #[cold]
    fn grow_stack(&mut self, len: usize) -> Result<(), OutOfMemory> {
        if len > MAX_STACK {
            return Err(OutOfMemory);
        }
        let additional = len - self.stack.len();
        self.heap.reserve(&mut self.stack, additional)?;
        self.stack
            .resize(self.stack.capacity().min(MAX_STACK), Value::NULL);
        Ok(())
    }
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
        View::new(self.owner, &self.store.stack, self.cx.signal)
    }

    /// For allocating while looking into values.
    #[inline(always)]
    pub fn heap_and_view(&mut self) -> (&mut Heap, View<'_>) {
        let view = View::new(self.owner, &self.store.stack, self.cx.signal);
        (&mut self.store.heap, view)
    }
}
