//! What the compiler wants to know about a function or a loop as a whole. All of it is a guide to
//! good code: nothing here has to be right for compiled code to be.

use std::ops::Range;

use foldhash::HashMap;

use super::profile::{Holder, Profile};
use super::seen::Seen;
use crate::vm::mini::bytecode::Arith;
use crate::vm::mini::code::base::{Callee, Code, Function, FunctionId, Instr, Named, Pc, RegSet};
use crate::vm::mini::intrinsics::Intrinsic;
use crate::vm::mini::rules::May;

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
            let direct = direct_callee(code, pc);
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

/// The function that the instruction at `pc` calls, if the instruction names it.
pub(super) fn direct_callee(code: &Code, pc: Pc) -> Option<FunctionId> {
    let call = code.effects(code.function_at(pc), pc).call?;
    match call.callee {
        Callee::Function(id) => Some(id),
        Callee::Closure => None,
    }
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
    pub fn of(code: &Code, profile: &Profile, function: &Function, range: Range<Pc>) -> Self {
        let mut uses = Self::default();
        for (pc, feedback) in profile.executed(range) {
            let effects = code.effects(function, pc);
            uses.read |= effects.reads;
            uses.written |= effects.written();
            uses.names |= effects.may.intersects(May::LOOK_UP | May::RENAME);
            uses.outer |= effects.may.contains(May::LOOK_UP)
                && !matches!(feedback.holder, Some(Holder::Local(_)));
            if let Some(call) = effects.call
                && let Callee::Function(id) = call.callee
            {
                let callee = code.function(id);
                let arguments = code.liveness().read_by(callee) & RegSet::range(0..callee.size);
                uses.read |= arguments.shifted_up(call.window);
                uses.written |= RegSet::of(call.window);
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
    #[deny(clippy::wildcard_enum_match_arm)]
    pub fn of(code: &Code, profile: &Profile, function: &Function) -> Self {
        let mut demand = Self::default();
        for (pc, feedback) in
            (0..DEMAND_SWEEPS).flat_map(|_| profile.executed(function.pcs()).rev())
        {
            let after = demand.after(code, pc);
            let effects = code.effects(function, pc);
            // For an instruction whose result is an integer if its operands are.
            let passed_on = match effects.writes {
                Some(dst) if after.contains(dst) => effects.reads,
                _ => RegSet::EMPTY,
            };
            let wanted = match code.instr(pc) {
                Instr::Index { key, .. } | Instr::SetIndex { key, .. }
                    if !feedback.operands[0].any(Seen::MAP) =>
                {
                    RegSet::of(key)
                }
                Instr::Arith { op: Arith::Mod, .. } => effects.reads,
                Instr::Arith { .. }
                | Instr::Move { .. }
                | Instr::Assign { .. }
                | Instr::Variable { .. } => passed_on,
                Instr::CallNamed {
                    target: Named::Intrinsic(id),
                    ..
                } if Intrinsic::from(id) == Intrinsic::Abs => passed_on,
                Instr::Noop
                | Instr::Const { .. }
                | Instr::FuncRef { .. }
                | Instr::List { .. }
                | Instr::Map { .. }
                | Instr::Push { .. }
                | Instr::Index { .. }
                | Instr::SetIndex { .. }
                | Instr::Variables { .. }
                | Instr::Jump { .. }
                | Instr::Compare { .. }
                | Instr::Branch { .. }
                | Instr::Test { .. }
                | Instr::Call { .. }
                | Instr::Arg(_)
                | Instr::CallWindow { .. }
                | Instr::CallNamed { .. }
                | Instr::Return
                | Instr::Invalid(_) => RegSet::EMPTY,
            };
            demand.0.insert(pc, (after - effects.written()) | wanted);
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
