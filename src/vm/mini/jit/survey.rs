//! What the compiler wants to know about a function or a loop as a whole. All of it is a guide to
//! good code: nothing here has to be right for compiled code to be.

use std::ops::Range;

use foldhash::HashMap;

use super::profile::{Holder, Profile};
use super::seen::Seen;
use crate::vm::mini::code::{Arith, Code, Function, Instr, Named, Pc, RegSet, effects};
use crate::vm::mini::intrinsics::Intrinsic;
use crate::vm::mini::program::Program;

/// How many times the demand for integers is carried around a function's loops.
const DEMAND_SWEEPS: usize = 3;

/// Bound the work of `unit_size`.
const MAX_ESTIMATE: usize = 2000;
const MAX_COPIES: usize = 2;

/// A program's sites. A loop header is the target of a backward jump.
pub(super) struct Loops {
    /// For each site, one past the last jump back to it, or the site itself if there is none.
    ends: HashMap<Pc, Pc>,
}

impl Loops {
    pub fn of(code: &Code) -> Self {
        let entries = code
            .functions
            .iter()
            .map(|function| (function.entry, function.entry));
        let jumps = (0..)
            .zip(&code.instrs)
            .filter_map(|(pc, instr)| Some((instr.target().filter(|&to| to <= pc)?, pc + 1)));
        Self {
            ends: entries.chain(jumps).collect(),
        }
    }

    pub fn is_site(&self, pc: Pc) -> bool {
        self.ends.contains_key(&pc)
    }

    /// The instructions of the loop that `pc` heads, if it heads one.
    pub fn body(&self, pc: Pc) -> Option<Range<Pc>> {
        self.ends
            .get(&pc)
            .map(|&end| pc..end)
            .filter(|body| !body.is_empty())
    }
}

/// The instructions that a unit entered at `pc` covers in that function: all of them from an entry,
/// and otherwise the loop, with any later code that jumps back into it.
pub(super) fn extent(code: &Code, profile: &Profile, pc: Pc) -> Range<Pc> {
    let function = code.function_at(pc);
    if pc == function.entry {
        return function.pcs();
    }
    let jumps = profile
        .executed(pc..function.end)
        .filter_map(|(at, _)| Some((at, code.instr(at).target()?)));
    pc..jumps.fold(pc + 1, |end, (at, target)| {
        if (pc..end).contains(&target) {
            end.max(at + 1)
        } else {
            end
        }
    })
}

/// About how many instructions a unit entered at `pc` would have. A callee counts once for each call of
/// it, up to a few, since it may be inlined there.
pub(super) fn unit_size(code: &Code, profile: &Profile, pc: Pc) -> usize {
    let (mut size, mut copies, mut ranges) =
        (0, HashMap::default(), vec![extent(code, profile, pc)]);
    while let Some(range) = ranges.pop().filter(|_| size < MAX_ESTIMATE) {
        for (pc, feedback) in profile.executed(range) {
            size += 1;
            let direct = if let Instr::CallWindow { function, .. } = code.instr(pc) {
                Some(function)
            } else {
                None
            };
            for callee in feedback
                .callees
                .iter()
                .map(|&(callee, _)| callee)
                .chain(direct)
            {
                let copies: &mut usize = copies.entry(callee).or_default();
                *copies += 1;
                ranges.extend((*copies <= MAX_COPIES).then(|| code.function(callee).pcs()));
            }
        }
    }
    size
}

/// The registers that some stretch of code was seen to use.
#[derive(Clone, Copy, Default)]
pub(super) struct Uses {
    pub read: RegSet,
    pub written: RegSet,
    /// Whether it looks variables up or names registers.
    pub names: bool,
    /// Whether it may look at the outer map.
    pub outer: bool,
}

impl Uses {
    pub fn of(program: &Program, profile: &Profile, function: &Function, range: Range<Pc>) -> Self {
        let mut uses = Self::default();
        for (pc, feedback) in profile.executed(range) {
            let (read, written) = effects(&program.code, function, pc);
            uses.read |= read;
            uses.written |= written;
            match program.code.instr(pc) {
                Instr::CallWindow { window, function } => {
                    let callee = program.code.function(function);
                    uses.read |= (program.liveness().read_by(callee)
                        & RegSet::range(0..callee.size))
                    .shifted_up(window.into());
                    uses.written |= RegSet::of(window);
                }
                Instr::Assign { .. } => uses.names = true,
                Instr::Variable { .. } => {
                    uses.names = true;
                    uses.outer |= !matches!(feedback.holder, Some(Holder::Local(_)));
                }
                _ => {}
            }
        }
        uses
    }
}

/// Which registers are on their way to being an index or an operand of `MOD`. Only those are worth
/// converting to integers: for the rest, doubles are as fast and need no checks.
#[derive(Default)]
pub(super) struct Demand(HashMap<Pc, RegSet>);

impl Demand {
    pub fn of(code: &Code, profile: &Profile, function: &Function) -> Self {
        let mut demand = Self::default();
        for (pc, feedback) in
            (0..DEMAND_SWEEPS).flat_map(|_| profile.executed(function.pcs()).rev())
        {
            let (after, (read, written)) = (demand.after(code, pc), effects(code, function, pc));
            let wanted = match code.instr(pc) {
                Instr::Index { key, .. } | Instr::SetIndex { key, .. }
                    if !feedback.operands[0].any(Seen::MAP) =>
                {
                    RegSet::of(key)
                }
                Instr::Arith { op: Arith::Mod, .. } => read,
                Instr::Arith { .. }
                | Instr::Move { .. }
                | Instr::Assign { .. }
                | Instr::Variable { .. }
                | Instr::CallNamed {
                    target: Named::Intrinsic(Intrinsic::Abs),
                    ..
                } if after & written != RegSet::EMPTY => read,
                _ => RegSet::EMPTY,
            };
            demand.0.insert(pc, (after - written) | wanted);
        }
        demand
    }

    pub fn before(&self, pc: Pc) -> RegSet {
        self.0.get(&pc).copied().unwrap_or_default()
    }

    pub fn after(&self, code: &Code, pc: Pc) -> RegSet {
        code.instr(pc)
            .successors(pc)
            .fold(RegSet::EMPTY, |wanted, next| wanted | self.before(next))
    }
}
