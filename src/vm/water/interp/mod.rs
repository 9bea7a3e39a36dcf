//! The fast interpreter: blocks of stack code, decoded at load into operations on [`Cell`]s.
//!
//! Inside a block, pushing a variable or a constant costs nothing, since later operations name its
//! cell. The slots that this leaves off the real stack are *pending*. A block pays its fuel on entry.
//!
//! An operation may give up for any reason: an error, a collection, a raised signal. The block then
//! goes back to its last [`Checkpoint`], which follows its last visible effect, puts the slots that
//! were pending there on the stack, and returns the unused fuel. Single steps repeat the work since
//! then, which had no effect, and meet whatever was wrong.

mod decode;
mod run;

use std::ops::Range;

use super::object::Class;
use super::opcode::{Arith, Binary, Declaration, Test, Unary};
use super::state::Cell;

/// The most slots that are pending at once. The stack has room for them while a block runs.
const MAX_PENDING: usize = 8;

/// An instruction at which no block starts.
const NO_BLOCK: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Blocks {
    /// By instruction number: the first operation of the block that starts there.
    entries: Vec<u32>,
    ops: Vec<Op>,
    /// By operation: the checkpoint to go back to.
    retreats: Vec<u32>,
    checkpoints: Vec<Checkpoint>,
    /// The checkpoints' slots.
    pending: Vec<Pending>,
}

/// How to make the state exact before one instruction.
#[derive(Debug, Clone)]
struct Checkpoint {
    instruction: u32,
    /// How many slots to pop from the real stack, and then which to push.
    popped: u32,
    pushed: Range<u32>,
}

#[derive(Debug, Clone, Copy)]
struct Pending {
    value: Cell,
    origin: Origin,
}

/// The place of a pending slot.
#[derive(Debug, Clone, Copy)]
enum Origin {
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
struct Triple {
    to: Cell,
    a: Cell,
    b: Cell,
}

/// A way out of a block.
#[derive(Debug, Clone, Copy)]
struct Edge {
    /// The `Enter` to go to.
    target: u32,
    /// The number of the first instruction that is skipped.
    skipped: u32,
}

#[derive(Debug, Clone, Copy)]
enum Op {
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
