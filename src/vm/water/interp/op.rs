//! The form that the fast loop runs.

use std::ops::Range;

use crate::vm::water::object::Class;
use crate::vm::water::opcode::{Arith, Binary, Declaration, Test, Unary};
use crate::vm::water::state::Cell;

/// The most slots that are pending at once. The stack has room for them while a block runs.
pub(super) const MAX_PENDING: usize = 8;

/// An instruction at which no block starts.
pub(super) const NO_BLOCK: u32 = u32::MAX;

#[derive(Default)]
pub(in crate::vm::water) struct Blocks {
    /// By instruction number: the first operation of the block that starts there.
    pub(super) entries: Vec<u32>,
    pub(super) ops: Vec<Op>,
    /// By operation: the checkpoint to go back to.
    pub(super) retreats: Vec<u32>,
    pub(super) checkpoints: Vec<Checkpoint>,
    /// The checkpoints' slots.
    pub(super) pending: Vec<Pending>,
}

/// How to make the state exact before one instruction.
#[derive(Debug, Clone)]
pub(super) struct Checkpoint {
    pub instruction: u32,
    /// How many slots to pop from the real stack, and then which to push.
    pub popped: u32,
    pub pushed: Range<u32>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Pending {
    pub value: Cell,
    pub origin: Origin,
}

/// The place of a pending slot.
#[derive(Debug, Clone, Copy)]
pub(super) enum Origin {
    Nowhere,
    Variable(u32),
    Property {
        base: Cell,
        key: Cell,
    },
    /// The slot is really on the stack, this far below the top.
    Stack(u32),
}

/// The cells of `to = a OPERATOR b`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Triple {
    pub to: Cell,
    pub a: Cell,
    pub b: Cell,
}

/// A way out of a block.
#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    /// The `Enter` to go to.
    pub target: u32,
    /// The number of the first instruction that is skipped.
    pub skipped: u32,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Op {
    /// Pays for the instructions from `first` up to `end`.
    Enter {
        first: u32,
        end: u32,
    },
    GiveUp,
    // The commonest operators save a second dispatch.
    Add(Triple),
    Sub(Triple),
    Mul(Triple),
    Arith(Arith, Triple),
    Binary(Binary, Triple),
    Unary {
        operator: Unary,
        to: Cell,
        a: Cell,
    },
    New {
        class: Class,
        to: Cell,
    },
    /// `to = a[b]`
    Get(Triple),
    Set {
        base: Cell,
        key: Cell,
        value: Cell,
    },
    Store {
        name: u32,
        value: Cell,
    },
    /// Gives up unless the variable can be read.
    Check(Cell),
    /// Copies the value that is `depth` below the top of the real stack.
    Peek {
        depth: u32,
        to: Cell,
    },
    /// Assigns to the place of the slot that is `depth` below the top of the real stack.
    Assign {
        depth: u32,
        value: Cell,
    },
    /// Makes the stack real, as this checkpoint says.
    Spill(u32),
    Declare(Declaration, u32),
    InitConst {
        name: u32,
        value: Cell,
    },
    BlockIn,
    BlockOut,
    Jump(Edge),
    JumpIf {
        truth: bool,
        value: Cell,
        edge: Edge,
    },
    /// The same, and pops the real stack if it jumps.
    PopAndJumpIf {
        truth: bool,
        value: Cell,
        edge: Edge,
    },
    JumpIfTest {
        truth: bool,
        test: Test,
        a: Cell,
        b: Cell,
        edge: Edge,
    },
}

impl Op {
    /// The edge by which it may leave its block.
    pub fn edge_mut(&mut self) -> Option<&mut Edge> {
        match self {
            Self::Jump(edge)
            | Self::JumpIf { edge, .. }
            | Self::PopAndJumpIf { edge, .. }
            | Self::JumpIfTest { edge, .. } => Some(edge),
            Self::Enter { .. }
            | Self::GiveUp
            | Self::Add(_)
            | Self::Sub(_)
            | Self::Mul(_)
            | Self::Arith(..)
            | Self::Binary(..)
            | Self::Unary { .. }
            | Self::New { .. }
            | Self::Get(_)
            | Self::Set { .. }
            | Self::Store { .. }
            | Self::Check(_)
            | Self::Peek { .. }
            | Self::Assign { .. }
            | Self::Spill(_)
            | Self::Declare(..)
            | Self::InitConst { .. }
            | Self::BlockIn
            | Self::BlockOut => None,
        }
    }
}
