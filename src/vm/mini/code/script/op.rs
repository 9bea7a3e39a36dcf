//! The decoded form of a function.
//!
//! An [`Op`] stands for one instruction, and for the loads of constants and variables just before it
//! whose temporaries it alone reads. `VAR r5, r1; LOAD r6, 2; MULT r2, r5, r6` is one `MulK`, which
//! reads `r1` itself. It goes ahead only if that holds a number, so the test of whether reading the
//! variable calls a function costs nothing. Otherwise the three instructions are stepped one by one.
//!
//! So an operand that is a variable may hold a function or be unassigned, and an `Op` must refuse both.

use std::ops::RangeInclusive;

use crate::vm::mini::bytecode::script::{Access, ConstantId, Invoke, Pc};
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::value::{Layout, Value};

/// A register. An instruction that names a higher one is stepped.
pub(crate) type R = u16;

/// A distance between two `Op`s, in bytes.
pub(crate) type Distance = i32;

/// A conditional jump.
#[derive(Debug, Clone, Copy)]
#[repr(C, packed(2))]
pub(crate) struct Fork {
    pub jump: Distance,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Op {
    pub kind: Kind,
    /// The first instruction that it stands for.
    pub pc: Pc,
    /// How many instructions it stands for.
    pub cost: u8,
    /// Which of a routine's countdowns a visit here counts for: one more than the index of the loop that starts here, or
    /// else zero, which is for calls.
    pub countdown: u16,
}

/// `K` stands for a constant operand. `link` and `site` are indexes into an instance's inline caches.
/// A function that is read is called with its frame at `window`. A branch jumps if its condition is `when`.
#[derive(Clone, Copy)]
#[rustfmt::skip]
#[repr(u8)]
pub(crate) enum Kind {
    /// Left to `Run::step`.
    Step,
    Move { dst: R, src: R },
    Const { dst: R, k: Value },

    Variable { dst: R, src: R, window: R },
    VariableRef { dst: R, src: R },
    Local { access: Access, dst: R, scope: R, window: R, site: u32 },
    Enclosing { access: Access, dst: R, window: R, site: u32 },
    Global { access: Access, dst: R, window: R, link: u32 },
    SetGlobal { src: R, link: u32 },
    Share { scope: R, src: R, site: u32 },
    Outer { dst: R },
    Globals { dst: R },
    /// `function` is a number among all the program's functions.
    Closure { dst: R, scope: R, function: u32 },

    Add { dst: R, a: R, b: R },
    Sub { dst: R, a: R, b: R },
    Mul { dst: R, a: R, b: R },
    Div { dst: R, a: R, b: R },
    Mod { dst: R, a: R, b: R },
    AddK { dst: R, a: R, k: Value },
    SubK { dst: R, a: R, k: Value },
    MulK { dst: R, a: R, k: Value },
    DivK { dst: R, a: R, k: Value },
    ModK { dst: R, a: R, k: Value },
    /// The constant is on the left.
    KArith { op: Arith, dst: R, b: R, k: Value },
    Power { dst: R, a: R, b: R },
    Compare { op: Relation, dst: R, a: R, b: R },
    CompareK { op: Relation, dst: R, a: R, k: Value },
    Isa { dst: R, a: R, b: R },
    And { dst: R, a: R, b: R },
    Or { dst: R, a: R, b: R },
    Not { dst: R, src: R },

    List { dst: R, first: R, count: R },
    Map { dst: R, count: R },
    Record { dst: R, first: R, layout: &'static Layout },
    New { dst: R, parent: R },
    Field { invoke: Invoke, dst: R, object: R, window: R, site: u32 },
    SetField { object: R, src: R, site: u32 },
    Index { invoke: Invoke, dst: R, object: R, key: R },
    IndexK { invoke: Invoke, dst: R, object: R, k: Value },
    SetIndex { object: R, key: R, src: R },
    Slice { dst: R, object: R, from: R, to: R },

    Call { dst: R, callee: R, first: R, count: R },
    CallGlobal { dst: R, first: R, count: R, link: u32 },
    CallField { dst: R, first: R, count: R, site: u32 },
    CallSuper { dst: R, first: R, count: R, parent: R, site: u32 },
    Return { src: R },
    ReturnK { k: Value },
    Discard { src: R },

    Jump { fork: Fork },
    Test { when: bool, src: R, fork: Fork },
    /// A `NOT`, and a test of its result.
    TestNot { when: bool, src: R, fork: Fork },
    Lt { when: bool, a: R, b: R, fork: Fork },
    Le { when: bool, a: R, b: R, fork: Fork },
    Gt { when: bool, a: R, b: R, fork: Fork },
    Ge { when: bool, a: R, b: R, fork: Fork },
    Eq { when: bool, a: R, b: R, fork: Fork },
    LtK { when: bool, a: R, fork: Fork, k: Value },
    LeK { when: bool, a: R, fork: Fork, k: Value },
    GtK { when: bool, a: R, fork: Fork, k: Value },
    GeK { when: bool, a: R, fork: Fork, k: Value },
    EqK { when: bool, a: R, fork: Fork, k: Value },
    SkipAnd { left: R, fork: Fork },
    SkipOr { left: R, fork: Fork },

    Iterate { state: R },
    Range { state: R, count: R, callee: R, fork: Fork },
    Next { dst: R, state: R, fork: Fork },
}

impl Kind {
    pub(super) fn fork_mut(&mut self) -> Option<&mut Fork> {
        match self {
            Self::Jump { fork }
            | Self::Test { fork, .. }
            | Self::TestNot { fork, .. }
            | Self::Lt { fork, .. }
            | Self::Le { fork, .. }
            | Self::Gt { fork, .. }
            | Self::Ge { fork, .. }
            | Self::Eq { fork, .. }
            | Self::LtK { fork, .. }
            | Self::LeK { fork, .. }
            | Self::GtK { fork, .. }
            | Self::GeK { fork, .. }
            | Self::EqK { fork, .. }
            | Self::SkipAnd { fork, .. }
            | Self::SkipOr { fork, .. }
            | Self::Range { fork, .. }
            | Self::Next { fork, .. } => Some(fork),
            _ => None,
        }
    }
}

const _: () = assert!(size_of::<Op>() <= 24);

/// A function's `Op`s.
pub(crate) struct Decoded {
    /// First those that run one after the other. Then a `Step` for each instruction that lies inside one
    /// of those, so that a frame can stand at any instruction. The last is the *border*, a `Step` that stands for
    /// none. A frame waits there while compiled code runs in its place.
    pub ops: Box<[Op]>,
    /// The loops, by their first instructions. Each reaches to the last jump back to that.
    pub loops: Box<[RangeInclusive<Pc>]>,
    /// For each instruction, the index of the `Op` that starts at it.
    pub op_at: Box<[u32]>,
    /// The name that each inline cache for a field or a variable map is for.
    pub sites: Box<[ConstantId]>,
    /// The name that each link to a global is for, and whether it must be an entry of the globals
    /// themselves, as for a store.
    pub links: Box<[(ConstantId, bool)]>,
}
