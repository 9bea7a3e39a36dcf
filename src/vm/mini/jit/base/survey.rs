//! A program's loops, and how each function is called.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use foldhash::HashMap;

use crate::vm::mini::code::base::{Code, Function, Instr, RegSet};
use crate::vm::mini::jit::ssa::{Pc, Reg};
use crate::vm::mini::jit::tiers::Entrance;

/// Passed in place of a call's count of arguments. It tells the callee that its defaults, its other registers and its variable
/// map are in place already. See [`expected_count`].
pub(super) const COMPLETE: usize = 1 << 16;

/// What the JIT needs to know of a whole program. It is worked out once, and shared by the instances.
pub(super) struct Survey {
    /// By function: the instructions of each loop, counted from the function's entry.
    loops: Vec<Vec<RangeInclusive<Pc>>>,
    /// By the position in the whole program. Where a loop starts at a function's entry, it has the loop.
    entrances: HashMap<Pc, Entrance>,
    /// By function: whether a `FUNCREF` mentions it. The outer map of any other is the globals.
    pub is_closure: Vec<bool>,
}

impl Survey {
    pub fn of(code: &Code) -> Self {
        let mut is_closure = vec![false; code.functions.len()];
        for instr in &code.instrs {
            if let Instr::FuncRef { function, .. } = *instr {
                is_closure[usize::from(function)] = true;
            }
        }
        let loops: Vec<_> = code
            .functions
            .iter()
            .map(|function| loops_of(code, function))
            .collect();
        let mut entrances = HashMap::default();
        for (function, loops) in code.functions.iter().zip(&loops) {
            let starts = loops.iter().map(|extent| *extent.start());
            for (index, pc) in (0..=u16::MAX).zip([0].into_iter().chain(starts)) {
                entrances.insert(
                    function.entry + pc,
                    Entrance {
                        function: function.id.into(),
                        index,
                    },
                );
            }
        }
        Self {
            loops,
            entrances,
            is_closure,
        }
    }

    pub fn loops(&self, function: u32) -> &[RangeInclusive<Pc>] {
        &self.loops[function as usize]
    }

    #[inline]
    pub fn entrance_at(&self, pc: Pc) -> Option<Entrance> {
        self.entrances.get(&pc).copied()
    }
}

/// A loop starts at the target of a backward jump. It reaches to the last jump back to there, or to the end of any loop
/// that starts inside it.
fn loops_of(code: &Code, function: &Function) -> Vec<RangeInclusive<Pc>> {
    let back = |pc| Some((code.instr(pc).target().filter(|&to| to <= pc)?, pc));
    let ends: BTreeMap<Pc, Pc> = function.pcs().filter_map(back).collect();
    // The loops so far that lie in no other, the earliest last.
    let (mut loops, mut outermost) = (Vec::new(), Vec::<(Pc, Pc)>::new());
    for (start, mut end) in ends.into_iter().rev() {
        while let Some((_, inner_end)) = outermost.pop_if(|inner| inner.0 <= end) {
            end = end.max(inner_end);
        }
        outermost.push((start, end));
        loops.push(start - function.entry..=end - function.entry);
    }
    loops.reverse();
    loops
}

/// The count of arguments with which to call a function once all its registers are set.
///
/// A caller that does not know its callee sets only `r0` and the arguments that it has. Most functions need no more, since
/// they hold their parameters and can take the defaults themselves. For the others, the runtime completes the call first.
pub(super) fn expected_count(code: &Code, function: &Function) -> usize {
    let (liveness, parameters) = (code.liveness(), RegSet::range(1..1 + function.parameters));
    let others = RegSet::range(1 + function.parameters..function.size)
        & liveness.before(function, function.entry);
    let unset = others | (parameters & liveness.pinned(function));
    if function.scoped || unset != RegSet::EMPTY {
        COMPLETE
    } else {
        function.parameters
    }
}

/// Where an instruction that calls has its callee's `r0`, where it puts the result, and where it goes on.
#[derive(Clone, Copy)]
pub(super) struct CallSite {
    pub window: Reg,
    pub dst: Reg,
    /// Counted from the function's entry, as is the `pc` of the instruction.
    pub resume: Pc,
}

impl CallSite {
    pub fn at(code: &Code, function: &Function, pc: Pc) -> Self {
        let effects = code.effects(function, function.entry + pc);
        let window = effects.call.expect("the instruction calls").window as Reg;
        Self {
            window,
            dst: effects.writes.map_or(window, Reg::from),
            resume: code
                .instr(function.entry + pc)
                .next(pc)
                .expect("a call goes on"),
        }
    }
}
