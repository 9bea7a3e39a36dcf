//! What each instruction reads, writes, calls and may change, declared once.
//!
//! Liveness, the size of a frame's window on the stack, and what the JIT must forget after an
//! instruction are all derived from this. Debug builds hold each stepped instruction to it.

#![deny(clippy::wildcard_enum_match_arm)]

use super::function::Function;
use super::instr::{FunctionId, Instr, Named, Operand, Pc, Variables};
use super::loaded::Code;
use super::regset::RegSet;
use crate::runtime::host::MAX_HOST_ARITY;
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::rules::May;

/// The effects of one instruction. What a function that it calls goes on to do is not among them.
#[derive(Clone, Copy)]
pub(crate) struct Effects {
    pub reads: RegSet,
    /// The register that it is sure to write, as its last act: after any call has returned.
    pub writes: Option<Reg>,
    pub call: Option<Call>,
    /// Whether it ends its frame.
    pub returns: bool,
    pub may: May,
}

/// A call of one of the program's own functions.
#[derive(Clone, Copy)]
pub(crate) struct Call {
    pub callee: Callee,
    /// The caller's register that becomes the callee's `r0`.
    pub window: usize,
    /// False if the instruction can also complete without making the call.
    pub is_certain: bool,
}

/// Whom an instruction calls.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Callee {
    Function(FunctionId),
    /// Any function that a `FUNCREF` mentions.
    Closure,
}

impl Effects {
    const NONE: Self = Self {
        reads: RegSet::EMPTY,
        writes: None,
        call: None,
        returns: false,
        may: May::empty(),
    };

    /// `writes`, as a set.
    pub fn written(&self) -> RegSet {
        self.writes.into_iter().collect()
    }

    fn reading(mut self, regs: impl IntoIterator<Item = Reg>) -> Self {
        self.reads |= regs.into_iter().collect();
        self
    }

    fn reading_operands(self, operands: impl IntoIterator<Item = Operand>) -> Self {
        self.reading(operands.into_iter().filter_map(Operand::register))
    }

    fn writing(mut self, reg: Reg) -> Self {
        self.writes = Some(reg);
        self
    }

    fn may(mut self, more: May) -> Self {
        self.may |= more;
        self
    }

    fn calling(mut self, callee: Callee, window: impl Into<usize>, is_certain: bool) -> Self {
        self.call = Some(Call {
            callee,
            window: window.into(),
            is_certain,
        });
        // The stacks may grow, and the callee may need a variable map.
        self.may(May::ALLOCATE)
    }
}

impl Code {
    /// The effects of the instruction at `pc`, which lies in `function`.
    pub fn effects(&self, function: &Function, pc: Pc) -> Effects {
        let none = Effects::NONE;
        match self.instr(pc) {
            Instr::Noop | Instr::Jump { .. } | Instr::Arg(_) | Instr::Invalid(_) => none,
            Instr::Move { dst, src } => none.reading([src]).writing(dst),
            Instr::Const { dst, .. } => none.writing(dst),
            Instr::Variable { dst, name, call } => {
                let names = &function.names;
                let candidates = names.of_name(name).iter().map(|&id| names.get(id).reg);
                let load = none.reading(candidates).writing(dst).may(May::LOOK_UP);
                if call {
                    load.calling(Callee::Closure, function.size, false)
                } else {
                    load
                }
            }
            Instr::FuncRef { dst, .. } => none.writing(dst).may(May::ALLOCATE | May::CAPTURE),
            // The name replaces any plain key of the frame's variable map.
            Instr::Assign { dst, src, .. } => none
                .reading([src])
                .writing(dst)
                .may(May::RENAME | May::RESHAPE),
            Instr::Arith { dst, a, b, .. } => none.reading([a, b]).writing(dst).may(May::ALLOCATE),
            Instr::List { dst, .. } | Instr::Map { dst, .. } => {
                none.writing(dst).may(May::ALLOCATE)
            }
            Instr::Push { list, src } => {
                none.reading([list, src]).may(May::ALLOCATE | May::RESHAPE)
            }
            // A character that is not ASCII becomes a new string.
            Instr::Index {
                dst,
                container,
                key,
            } => none
                .reading([container, key])
                .writing(dst)
                .may(May::ALLOCATE),
            Instr::SetIndex {
                container,
                key,
                src,
            } => none
                .reading([container, key, src])
                .may(May::ALLOCATE | May::RESHAPE | May::WRITE_VARIABLE),
            Instr::Variables { dst, which } => none.writing(dst).may(match which {
                Variables::Locals => May::RENAME | May::CAPTURE,
                Variables::Outer | Variables::Globals => May::RENAME,
            }),
            Instr::Compare { dst, a, b, .. } => none.reading_operands([a, b]).writing(dst),
            Instr::Branch { a, b, .. } => none.reading_operands([a, b]),
            Instr::Test { src, .. } => none.reading([src]),
            Instr::Call {
                dst,
                window,
                callee,
                ..
            } => none
                .reading([callee])
                .reading_operands(self.arguments(pc))
                .calling(Callee::Closure, window, true)
                .writing(dst),
            Instr::CallWindow { window, function } => {
                none.calling(Callee::Function(function), window, true)
            }
            Instr::CallNamed { window, target, .. } => {
                self.named_call_effects(function, window, target)
            }
            // The named registers are copied into the variable map.
            Instr::Return => Effects {
                returns: true,
                ..none.may(May::ALLOCATE | May::RESHAPE)
            },
        }
    }

    /// A host function can answer any `CALLFN`, so these are its effects and the target's together.
    fn named_call_effects(&self, function: &Function, window: Reg, target: Named) -> Effects {
        let first = usize::from(window);
        let by_host = Effects {
            reads: RegSet::range(first..first + self.named_arguments(function, window, target)),
            ..Effects::NONE.may(May::ALLOCATE | May::CALL_HOST)
        };
        match target {
            Named::Intrinsic(id) => by_host.writing(window).may(self.intrinsic(id).may),
            Named::Function(id) => by_host.calling(Callee::Function(id), window, false),
            Named::Unknown => by_host.writing(window),
        }
    }

    /// How many registers, from `window` up, a `CALLFN` in `function` passes to an intrinsic or a host
    /// function. One that replaces an intrinsic sees what the intrinsic would.
    pub fn named_arguments(&self, function: &Function, window: Reg, target: Named) -> usize {
        match target {
            Named::Intrinsic(id) => self.intrinsic(id).arity(),
            Named::Function(_) | Named::Unknown => {
                (function.size - usize::from(window)).min(MAX_HOST_ARITY)
            }
        }
    }
}
