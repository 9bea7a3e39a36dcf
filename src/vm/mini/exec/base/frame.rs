//! One activation of a function.

use std::cell::Cell;

use crate::runtime::heap::Gc;
use crate::vm::mini::code::base::Pc;
use crate::vm::mini::value::Map;

/// One activation of a function.
pub(crate) struct Frame {
    /// Its next instruction.
    pub pc: Pc,
    /// Where its `r0` lies in the stack.
    pub base: u32,
    /// Where in the stack `r0` is copied to when it returns.
    pub result: u32,
    /// The bindings in force, unless it has a variable map.
    pub named: Cell<u64>,
    /// The variable map that its closure holds, or the globals.
    pub outer: Gc<Map>,
    /// Its own variable map, if its function is `scoped`.
    pub scope: Option<Gc<Map>>,
}

impl Frame {
    /// At the start of `callee`, with no names.
    #[inline(always)]
    pub fn new(
        callee: Pc,
        base: usize,
        result: usize,
        outer: Gc<Map>,
        scope: Option<Gc<Map>>,
    ) -> Self {
        Self {
            pc: callee,
            base: base as u32,
            result: result as u32,
            named: Cell::new(0),
            outer,
            scope,
        }
    }

    /// The bindings in force.
    #[inline(always)]
    pub fn bound(&self) -> &[Cell<u64>] {
        match self.scope.as_ref().and_then(Gc::scope) {
            Some(scope) => scope.bound,
            None => std::slice::from_ref(&self.named),
        }
    }
}
