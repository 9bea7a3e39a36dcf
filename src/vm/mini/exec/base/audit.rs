//! In debug builds, holds each stepped instruction to its declared effects. A declaration that leaves
//! something out would otherwise show only as a rare miscompile.

use std::cell::Cell;

use super::state::Run;
use crate::vm::mini::code::base::{Effects, Pc};
use crate::vm::mini::rules::May;
use crate::vm::mini::value::Value;

/// The state before an instruction, as far as the audit looks at it.
pub(super) struct Audit {
    pc: Pc,
    effects: Effects,
    depth: usize,
    registers: Vec<Value>,
    bound: Vec<Cell<u64>>,
    /// The length of each list and map that the instruction reads.
    lengths: Vec<(Value, usize)>,
    heap_room: usize,
}

/// How many items of its own a list or a map has.
fn length(value: Value) -> Option<usize> {
    let of_list = value.list().map(|list| list.len());
    of_list.or_else(|| value.map().map(|map| map.len()))
}

impl Audit {
    pub fn begin(run: &Run<'_, '_>) -> Self {
        let frame = run.frame();
        let function = run.code.function_at(frame.pc);
        let effects = run.code.effects(function, frame.pc);
        let registers = run.state.store.stack[frame.base as usize..][..function.span].to_vec();
        let lengths = registers
            .iter()
            .enumerate()
            .filter(|&(reg, _)| effects.reads.contains(reg))
            .filter_map(|(_, &value)| Some((value, length(value)?)))
            .collect();
        Self {
            pc: frame.pc,
            effects,
            depth: run.state.frames.len(),
            registers,
            bound: frame.bound().to_vec(),
            lengths,
            heap_room: run.state.store.heap.room(),
        }
    }

    /// Panics if the instruction, which has completed, did something that it does not declare.
    pub fn finish(self, run: &Run<'_, '_>) {
        let check = |is_declared: bool, deed: &str| {
            assert!(
                is_declared,
                "`{}` {deed}, and its effects do not say so",
                run.code.instruction_text(self.pc)
            );
        };
        let may = |effect| self.effects.may.contains(effect);

        if run.state.store.heap.room() < self.heap_room {
            check(may(May::ALLOCATE), "allocated");
        }
        if self
            .lengths
            .iter()
            .any(|&(value, before)| length(value) != Some(before))
        {
            check(may(May::RESHAPE), "changed a container's length");
        }
        let depth = run.state.frames.len();
        if depth > self.depth {
            return check(self.effects.call.is_some(), "called a function");
        }
        if depth < self.depth {
            return check(self.effects.returns, "returned");
        }
        if run.frame().bound() != self.bound {
            check(may(May::RENAME), "changed a name");
        }
        let now = &run.state.store.stack[run.index_of(0)..];
        for (reg, (before, after)) in self.registers.iter().zip(now).enumerate() {
            if before != after {
                let is_result = self.effects.written().contains(reg);
                let is_window = self.effects.call.is_some_and(|call| call.window == reg);
                check(
                    is_result || is_window || may(May::WRITE_VARIABLE),
                    "wrote a register",
                );
            }
        }
    }
}
