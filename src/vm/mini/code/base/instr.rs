//! Instructions as the tiers see them: one for each word, with the operand forms folded together and
//! constants, names and jumps resolved.

#![deny(clippy::wildcard_enum_match_arm)]

use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::rules::IntrinsicId;
use crate::vm::mini::value::{BindingId, Value};

/// A position in the whole program's instructions.
pub(crate) type Pc = u32;
/// An index into the program's functions.
pub(crate) type FunctionId = u16;

/// What a comparison or an argument reads: a register or an immediate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operand {
    Reg(Reg),
    Int(i32),
}

impl Operand {
    pub fn register(self) -> Option<Reg> {
        match self {
            Self::Reg(reg) => Some(reg),
            Self::Int(_) => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Compare {
    Lt,
    Le,
    Eq,
    Ne,
}

impl From<Compare> for Relation {
    #[inline(always)]
    fn from(compare: Compare) -> Self {
        match compare {
            Compare::Lt => Self::Lt,
            Compare::Le => Self::Le,
            Compare::Eq => Self::Eq,
            Compare::Ne => Self::Ne,
        }
    }
}

impl Compare {
    #[inline(always)]
    pub fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        Relation::from(self).holds(a, b)
    }
}

/// Which variable map.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Variables {
    Locals,
    Outer,
    Globals,
}

#[derive(Debug, Clone, Copy)]
#[rustfmt::skip]
pub(crate) enum Instr {
    Noop,
    Move { dst: Reg, src: Reg },
    Const { dst: Reg, value: Value },
    /// `LOADV`, or with `call` `LOADC`. The register that those name is only a hint, since a frame
    /// has a name on one register at most.
    Variable { dst: Reg, name: Value, call: bool },
    FuncRef { dst: Reg, function: FunctionId },
    /// `ASSIGN`; `NAME` is the same with `src` equal to `dst`.
    Assign { dst: Reg, src: Reg, binding: BindingId },
    Arith { op: Arith, dst: Reg, a: Reg, b: Reg },
    List { dst: Reg, hint: u16 },
    Map { dst: Reg, hint: u16 },
    Push { list: Reg, src: Reg },
    Index { dst: Reg, container: Reg, key: Reg },
    SetIndex { container: Reg, key: Reg, src: Reg },
    Variables { dst: Reg, which: Variables },
    Jump { target: Pc },
    Compare { op: Compare, dst: Reg, a: Operand, b: Operand },
    /// Jumps if the comparison is `when`. An `IF` jumps over the next word if it is false.
    Branch { op: Compare, a: Operand, b: Operand, when: bool, target: Pc },
    /// Jumps if the register's truth is `when`.
    Test { src: Reg, when: bool, target: Pc },
    /// A `CALL`, or a whole `ARGBLK` of `words` words. Its `Arg`s follow it.
    Call { dst: Reg, window: Reg, callee: Reg, words: u32 },
    /// An error if it is reached by itself.
    Arg(Operand),
    /// `CALLF`.
    CallWindow { window: Reg, function: FunctionId },
    /// `CALLFN`. A host function may take the place of `target`.
    CallNamed { window: Reg, name: u32, target: Named },
    Return,
    /// An error when it is reached. One follows each function.
    Invalid(Invalid),
}

/// What a `CALLFN` calls if the host has no function of that name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Named {
    Intrinsic(IntrinsicId),
    Function(FunctionId),
    Unknown,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Invalid {
    EndOfFunction,
    ArgumentBlock,
}

impl Instr {
    /// How many words on control goes if it does not jump, and where it may jump to.
    fn control(self) -> (Option<u32>, Option<Pc>) {
        match self {
            Self::Return | Self::Arg(_) | Self::Invalid(_) => (None, None),
            Self::Jump { target } => (None, Some(target)),
            Self::Branch { target, .. } | Self::Test { target, .. } => (Some(1), Some(target)),
            Self::Call { words, .. } => (Some(words), None),
            Self::Noop
            | Self::Move { .. }
            | Self::Const { .. }
            | Self::Variable { .. }
            | Self::FuncRef { .. }
            | Self::Assign { .. }
            | Self::Arith { .. }
            | Self::List { .. }
            | Self::Map { .. }
            | Self::Push { .. }
            | Self::Index { .. }
            | Self::SetIndex { .. }
            | Self::Variables { .. }
            | Self::Compare { .. }
            | Self::CallWindow { .. }
            | Self::CallNamed { .. } => (Some(1), None),
        }
    }

    /// Where control goes if it does not jump. A call goes there by way of its callee.
    pub fn next(self, pc: Pc) -> Option<Pc> {
        let (words, _) = self.control();
        words.map(|words| pc + words)
    }

    /// Where it may jump to.
    pub fn target(self) -> Option<Pc> {
        let (_, target) = self.control();
        target
    }

    pub fn successors(self, pc: Pc) -> impl Iterator<Item = Pc> {
        self.next(pc).into_iter().chain(self.target())
    }
}
