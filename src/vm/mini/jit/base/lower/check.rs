//! What must hold of the lowering's state before every instruction and at every exit. Debug builds
//! check it, so that a fault in the compiler shows on any path that is compiled, run or not.

use super::builder::Lower;
use super::state::{FIRST_REGISTER, Held, part_slot};
use crate::vm::mini::jit::base::native::{MAX_FRAMES, Part};
use crate::vm::mini::jit::base::types::{Interval, Ty, Val};
use crate::vm::mini::value::Tag;

impl Lower<'_, '_> {
    pub(super) fn check_state(&self) {
        if cfg!(debug_assertions) {
            self.check_values();
            self.check_parts();
            self.check_completeness();
        }
    }

    /// Each value is held as its type says, and each pinned register is up to date in memory.
    fn check_values(&self) {
        let is_calling = self.frame().call.is_some();
        for (slot, Held { val, clean }) in self.state.slots.iter() {
            let machine_type = val.held.map(|value| self.emit.type_of(value));
            assert_eq!(
                machine_type,
                val.ty.machine_type(),
                "slot {slot} holds {val:?}"
            );
            match val.ty {
                Ty::Int(interval) => {
                    assert!(interval.within(Interval::FULL), "{val:?} may be inexact")
                }
                Ty::Bound { .. } => assert!(slot < FIRST_REGISTER, "a register holds {val:?}"),
                _ => {}
            }
            assert!(
                clean || is_calling || !self.is_pinned(slot),
                "slot {slot} is pinned, but not stored"
            );
        }
    }

    /// A frame's parts have their types. Only the root frame's may be left to memory.
    fn check_parts(&self) {
        for index in 0..MAX_FRAMES {
            for part in Part::ALL {
                let held = self.state.slots.get(part_slot(index, part));
                let Some(frame) = self.frames.get(index) else {
                    assert_eq!(
                        held, None,
                        "a frame that has returned still has its {part:?}"
                    );
                    continue;
                };
                let Some(Held { val, .. }) = held else {
                    assert!(self.is_root(index), "frame {index} has lost its {part:?}");
                    continue;
                };
                let is_map = val.ty == Ty::Object(Tag::Map);
                let fits = match part {
                    Part::Bound => matches!(val.ty, Ty::Bound { must, may } if must & !may == 0),
                    Part::Outer => is_map || val == Val::GLOBALS,
                    Part::Scope if frame.function.scoped => is_map,
                    Part::Scope => val == Val::NULL,
                };
                assert!(fits, "the {part:?} of frame {index} is {val:?}");
            }
        }
    }

    /// Each register that the program may still read is either held for an exit to store, or up to date
    /// in memory.
    fn check_completeness(&self) {
        for &slot in &self.state.unstored {
            let is_held = self.state.slots.get(slot).is_some_and(|held| !held.clean);
            assert!(
                is_held || !self.may_be_read(slot),
                "the value of slot {slot} is lost"
            );
        }
    }

    fn may_be_read(&self, slot: usize) -> bool {
        let Some(register) = slot.checked_sub(FIRST_REGISTER) else {
            return true;
        };
        let owner = self.frames.iter().rfind(|frame| frame.base <= register);
        let owner = owner.expect("the first frame starts at register 0");
        let pc = match owner.call {
            Some((_, result)) if result == register => return false,
            Some((resume, _)) => resume,
            None => self.pc,
        };
        self.code
            .liveness()
            .read_from(pc)
            .contains(register - owner.base)
    }
}
