//! What each instruction reads and writes, whether it may call, and where control goes next. The
//! verifier, liveness, the collector's roots and the fusing of instructions all derive from this.

#![deny(clippy::wildcard_enum_match_arm)]

use std::ops::Range;

use super::opcode::Instr;
use super::operand::{Access, Invoke, Pc, Reg};

/// How many registers a `for` loop's state takes.
const LOOP_STATE: u32 = 3;

/// Where the frame of a function that an instruction calls begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Window {
    /// It calls nothing.
    None,
    /// It has no arguments, so the frame goes right above the registers that outlive the instruction.
    AboveLive,
    /// At its first argument, or just after. That register and all above it are lost.
    At(Reg),
}

#[derive(Debug, Clone)]
pub(crate) struct Effects {
    /// Registers that must hold a value.
    reads: [Range<Reg>; 3],
    /// The registers that it writes, last of all, when it goes on to the next instruction.
    pub writes: Range<Reg>,
    /// Those that it writes when it jumps.
    pub writes_on_jump: Range<Reg>,
    pub window: Window,
    pub falls_through: bool,
    pub target: Option<Pc>,
}

/// Saturates, so that the verifier sees a range that is too long as one that ends too high.
fn span(first: Reg, count: u32) -> Range<Reg> {
    first..first.saturating_add(count)
}

impl Effects {
    const NONE: Self = Self {
        reads: [0..0, 0..0, 0..0],
        writes: 0..0,
        writes_on_jump: 0..0,
        window: Window::None,
        falls_through: true,
        target: None,
    };

    #[inline]
    pub fn reads(&self) -> impl Iterator<Item = Range<Reg>> {
        self.reads.clone().into_iter()
    }

    /// One more than the highest register that it reads.
    #[inline]
    pub fn reads_end(&self) -> Reg {
        self.reads().map(|range| range.end).max().unwrap_or(0)
    }

    #[inline(always)]
    fn reading<const N: usize>(regs: [Reg; N]) -> Self {
        let mut effects = Self::NONE;
        for (range, reg) in effects.reads.iter_mut().zip(regs) {
            *range = span(reg, 1);
        }
        effects
    }

    /// For an instruction that reads two single registers at most.
    #[inline(always)]
    fn and_span(mut self, first: Reg, count: u32) -> Self {
        self.reads[2] = span(first, count);
        self
    }

    #[inline(always)]
    fn writing(mut self, reg: Reg) -> Self {
        self.writes = span(reg, 1);
        self
    }

    #[inline(always)]
    fn calling(mut self, first: Reg, count: u32) -> Self {
        self.window = Window::At(first);
        self.and_span(first, count)
    }

    #[inline(always)]
    fn calling_if(mut self, may_call: bool) -> Self {
        if may_call {
            self.window = Window::AboveLive;
        }
        self
    }

    #[inline(always)]
    fn jumping(mut self, target: Pc, writes: Range<Reg>) -> Self {
        self.target = Some(target);
        self.writes_on_jump = writes;
        self
    }

    #[inline(always)]
    fn ending(mut self) -> Self {
        self.falls_through = false;
        self
    }
}

impl Instr {
    /// An operand in the role of a variable is not among the reads: variables are always live.
    #[inline(always)]
    pub fn effects(self) -> Effects {
        use Effects as E;
        match self {
            Self::Const { dst, .. }
            | Self::Outer { dst }
            | Self::Globals { dst }
            | Self::Map { dst, .. } => E::NONE.writing(dst),
            Self::Move { dst, src }
            | Self::Not { dst, src }
            | Self::New { dst, parent: src }
            | Self::Closure {
                dst, scope: src, ..
            } => E::reading([src]).writing(dst),
            Self::Variable { access, dst, .. }
            | Self::Enclosing { access, dst, .. }
            | Self::Global { access, dst, .. } => {
                E::NONE.writing(dst).calling_if(access != Access::Ref)
            }
            Self::Local {
                access, dst, scope, ..
            } => E::reading([scope])
                .writing(dst)
                .calling_if(access != Access::Ref),
            Self::SetGlobal { src, .. }
            | Self::Share { scope: src, .. }
            | Self::Discard { src } => E::reading([src]),
            Self::Arith { dst, a, b, .. }
            | Self::Power { dst, a, b }
            | Self::Compare { dst, a, b, .. }
            | Self::Isa { dst, a, b }
            | Self::And { dst, a, b }
            | Self::Or { dst, a, b } => E::reading([a, b]).writing(dst),
            Self::List { dst, first, count }
            | Self::Record {
                dst, first, count, ..
            } => E::NONE.and_span(first, count).writing(dst),
            Self::Append { list, first, count } => E::reading([list]).and_span(first, count),
            Self::Field {
                invoke,
                dst,
                object,
                ..
            } => E::reading([object])
                .writing(dst)
                .calling_if(invoke == Invoke::Call),
            Self::SetField { object, src, .. } => E::reading([object, src]),
            Self::Index {
                invoke,
                dst,
                object,
                key,
            } => E::reading([object, key])
                .writing(dst)
                .calling_if(invoke == Invoke::Call),
            Self::SetIndex { object, key, src } => E::reading([object, key, src]),
            Self::Slice {
                dst,
                object,
                from,
                to,
            } => E::reading([object, from, to]).writing(dst),
            Self::Call {
                dst,
                callee,
                first,
                count,
            } => E::reading([callee]).calling(first, count).writing(dst),
            Self::CallField {
                dst, first, count, ..
            } => E::reading([first]).calling(first, count).writing(dst),
            Self::CallSuper {
                dst,
                first,
                count,
                parent: other,
                ..
            }
            | Self::CallIndex {
                dst,
                first,
                count,
                key: other,
                ..
            } => E::reading([first, other])
                .calling(first, count)
                .writing(dst),
            Self::Return { src } => E::reading([src]).ending(),
            Self::Fail { .. } => E::NONE.ending(),
            Self::Jump { target } => E::NONE.jumping(target, 0..0).ending(),
            Self::Test { src, target, .. } => E::reading([src]).jumping(target, 0..0),
            Self::Branch { a, b, target, .. } => E::reading([a, b]).jumping(target, 0..0),
            Self::SkipAnd { left, target } | Self::SkipOr { left, target } => {
                E::reading([left]).jumping(target, span(left, 1))
            }
            Self::Iterate { state } => Effects {
                writes: span(state, LOOP_STATE),
                ..E::reading([state])
            },
            Self::Range {
                state,
                count,
                callee,
                target,
            } => E::reading([callee])
                .and_span(state, count)
                .jumping(target, span(state, LOOP_STATE)),
            // It also advances its state, which stays live.
            Self::Next { dst, state, target } => E::NONE
                .and_span(state, LOOP_STATE)
                .jumping(target, span(dst, 1)),
        }
    }
}
