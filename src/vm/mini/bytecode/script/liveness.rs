//! Which registers are live, one function at a time.
//!
//! Variables always count as live. Temporaries are used as a stack, so the live ones are described by
//! one number, and finding it takes time in proportion to the code however many registers there are.
//!
//! The verifier refuses a function in which a temporary is live at the entry, or across a call that
//! overwrites it. So every live register has been written, and no other is ever read. That is why a
//! call need not clear its temporaries, and why the collector need not look at the dead ones.

use std::ops::Range;

use super::effects::{Effects, Window};
use super::module::Function;
use super::operand::{Pc, Reg};

/// The compiler's code needs one sweep for each level of loops that it jumps out of backwards, and one
/// more to see that nothing changes.
const MAX_SWEEPS: usize = 256;

pub(crate) struct Liveness {
    variables: Reg,
    /// For each instruction, how many registers are live before it.
    before: Box<[Reg]>,
}

impl Liveness {
    /// The function's jumps must be in range, and its last instruction must not fall through.
    pub(super) fn of(function: &Function) -> Result<Self, String> {
        let variables = function.variables.len() as Reg;
        let mut liveness = Self {
            variables,
            before: vec![variables; function.code.len()].into(),
        };
        // What each backward jump took to be live at its target.
        let mut assumed: Vec<(Pc, Reg)> = Vec::new();
        for _ in 0..MAX_SWEEPS {
            assumed.clear();
            for (pc, instr) in function.code.iter().enumerate().rev() {
                let (pc, effects) = (pc as Pc, instr.effects());
                if let Some(target) = effects.target.filter(|&target| target <= pc) {
                    assumed.push((target, liveness.before(target)));
                }
                liveness.before[pc as usize] = liveness.transfer(pc, &effects)?;
            }
            if assumed
                .iter()
                .all(|&(target, live)| liveness.before(target) == live)
            {
                return match liveness.before(0) {
                    live if live == variables => Ok(liveness),
                    live => Err(format!(
                        "r{} may be read while it, or a temporary below it, has no value",
                        live - 1
                    )),
                };
            }
        }
        Err("its loops are too tangled to check".into())
    }

    fn transfer(&self, pc: Pc, effects: &Effects) -> Result<Reg, String> {
        let mut live = self.variables.max(effects.reads_end());
        if effects.falls_through {
            let kept = self.across(pc, effects);
            if let Window::At(first) = effects.window
                && kept > first
            {
                return Err(format!(
                    "instruction {pc} calls a function over r{}, which is still needed",
                    kept - 1
                ));
            }
            live = live.max(kept);
        }
        if let Some(target) = effects.target {
            live = live.max(self.without(self.before(target), &effects.writes_on_jump));
        }
        Ok(live)
    }

    /// What stays live of `live` registers when `written` need no earlier value. Only the topmost
    /// temporaries can be left out.
    #[inline]
    fn without(&self, live: Reg, written: &Range<Reg>) -> Reg {
        if written.contains(&live.wrapping_sub(1)) {
            written.start.max(self.variables)
        } else {
            live
        }
    }

    /// How many registers are live before the instruction at `pc`.
    #[inline]
    pub fn before(&self, pc: Pc) -> Reg {
        self.before[pc as usize]
    }

    /// How many registers must keep their values from before the instruction at `pc` to the next one.
    #[inline]
    pub fn across(&self, pc: Pc, effects: &Effects) -> Reg {
        self.without(self.before(pc + 1), &effects.writes)
    }
}
