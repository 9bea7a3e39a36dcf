//! The ways out. An exit stores the live registers that memory lacks, and reports its frames.

use std::mem::offset_of;
use std::sync::Arc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, Block, InstBuilder};

use super::builder::{Lower, PendingExit, script_position};
use super::emit::Context;
use super::state::part_slot;
use crate::jit::ExitSite;
use crate::vm::mini::jit::base::native::{self, Exit, FrameRecord, PARTS, Part, Reason};
use crate::vm::mini::jit::base::runtime::Helper;
use crate::vm::mini::jit::base::types::{Ty, Val};
use crate::vm::mini::rules::May;
use crate::vm::mini::value::Value;

impl Lower<'_, '_> {
    /// A block that leaves at the current instruction, with the state as it was at its first guard.
    pub(super) fn exit(&mut self, reason: Reason) -> Block {
        let index = self.exit.unwrap_or_else(|| {
            let state = self.state.clone();
            self.drop_dead();
            self.check_state();
            let state = std::mem::replace(&mut self.state, state);
            let frames = (0..self.frames.len())
                .map(|frame| self.record(frame))
                .collect();
            self.exits.push(PendingExit {
                pc: self.pc,
                state,
                frames,
                doors: Vec::new(),
            });
            self.exits.len() - 1
        });
        self.exit = Some(index);
        let doors = &mut self.exits[index].doors;
        doors
            .iter()
            .find(|door| door.0 == reason)
            .map(|door| door.1)
            .unwrap_or_else(|| {
                let door = self.emit.cold_block();
                doors.push((reason, door));
                door
            })
    }

    fn record(&self, index: usize) -> FrameRecord {
        let frame = &self.frames[index];
        let is_root = self.is_root(index);
        let known = Part::ALL.map(|part| {
            match self
                .state
                .slots
                .get(part_slot(index, part))
                .map(|held| held.val.ty)
            {
                // The interpreter still has the root frame, and a variable map has its own bindings.
                _ if is_root => Some(0),
                Some(Ty::Bound { .. }) if frame.function.scoped => Some(0),
                Some(Ty::Bound { must, may }) => (must == may).then_some(must),
                Some(Ty::Object(_)) => None,
                _ => Some(native::NO_MAP),
            }
        });
        let (pc, callee_result) = frame
            .call
            .map_or((self.pc, None), |(resume, result)| (resume, Some(result)));
        FrameRecord {
            pc,
            base: frame.base,
            is_root,
            callee_result,
            known,
        }
    }

    pub(super) fn guard(&mut self, condition: ir::Value, reason: Reason) {
        let exit = self.exit(reason);
        self.emit.require(condition, exit);
    }

    /// Leaves unconditionally. Returns false, for "control does not fall through".
    pub(super) fn leave(&mut self, reason: Reason) -> bool {
        let exit = self.exit(reason);
        self.emit.jump(exit, &[]);
        false
    }

    /// Calls a helper with machine values, and leaves if it refuses.
    pub(super) fn call_runtime(&mut self, helper: Helper, arguments: &[ir::Value]) -> ir::Value {
        let result = self.emit.call_helper(helper, arguments);
        let accepted = self
            .emit
            .compare(IntCC::NotEqual, result, Value::ABSENT.bits() as i64);
        self.guard(accepted, Reason::Runtime);
        // The helper may do whatever the instruction may.
        let effects = self.code.effects(self.frame().function, self.pc);
        if effects.may.intersects(May::RESHAPE | May::RENAME) {
            self.state.forget_items();
        }
        result
    }

    /// The same, with script values.
    pub(super) fn apply(&mut self, helper: Helper, arguments: &[Val]) -> ir::Value {
        let arguments: Vec<_> = arguments
            .iter()
            .map(|&argument| self.boxed(argument))
            .collect();
        self.call_runtime(helper, &arguments)
    }

    /// Leaves unless the fuel covers what is owed and `ahead` more. Returns what would then be left.
    pub(super) fn check_fuel(&mut self, ahead: i64) -> ir::Value {
        let due = self.state.owed + ahead;
        let has_fuel = self
            .emit
            .compare(IntCC::SignedGreaterThanOrEqual, self.state.fuel, due);
        self.guard(has_fuel, Reason::Poll);
        self.emit.add(self.state.fuel, -due)
    }

    /// Emits the exits' code. `saved` is what the unit's first function found in the pinned register.
    pub(super) fn finish_exits(&mut self, saved: Option<ir::Value>) {
        let tail = self.emit.cold_block();
        for PendingExit {
            pc,
            state,
            frames,
            doors,
        } in std::mem::take(&mut self.exits)
        {
            let (body, at) = (self.emit.cold_block(), script_position(self.code, pc));
            for (reason, door) in doors {
                self.emit.switch_to(door);
                let number = self.emit.int(self.out.exits.len() as i64);
                self.emit.jump(body, &[number]);
                self.out.exits.push(Exit {
                    reason,
                    frames: Arc::clone(&frames),
                });
                self.out.exit_sites.push(ExitSite {
                    pc: at.pc,
                    line: at.line,
                    reason: reason.describe(),
                });
            }
            self.emit.switch_to(body);
            let number = self.emit.parameter(body, I64);
            self.state = state.clone();
            for (slot, _) in state.slots.iter() {
                self.flush(slot);
            }
            debug_assert_eq!(self.state.dirty(), 0);
            for (slot, held) in state.slots.iter() {
                if frames
                    .get(slot / PARTS)
                    .is_some_and(|frame| frame.known[slot % PARTS].is_none())
                {
                    let (context, value) = (self.emit.context(), self.word(held.val));
                    self.emit.set_field(
                        context,
                        offset_of!(Context, frames) + slot * size_of::<u64>(),
                        value,
                    );
                }
            }
            let fuel = self.emit.add(state.fuel, -state.owed);
            self.emit.jump(tail, &[number, fuel]);
        }

        self.emit.switch_to(tail);
        let (number, fuel) = (
            self.emit.parameter(tail, I64),
            self.emit.parameter(tail, I64),
        );
        let (unwind, context) = (
            self.emit.int(native::unwind as *const () as i64),
            self.emit.context(),
        );
        self.emit
            .call_c(unwind, &[context, number, self.position, fuel], &[]);
        if let Some(saved) = saved {
            self.emit.pin(saved);
        }
        // Negative fuel tells the caller to leave too. It looks at no other result.
        let types = self.emit.results().into_iter();
        let results: Vec<_> = types
            .map(|ty| {
                if ty == I64 {
                    self.emit.int(-1)
                } else {
                    self.emit.ins().f64const(0.0)
                }
            })
            .collect();
        self.emit.ins().return_(&results);
    }
}
