//! The form that the fast loop runs.

use std::sync::atomic::AtomicU32;

/// In [`Interpreter::heads`], an address at which no block starts.
pub(super) const NO_BLOCK: u32 = u32::MAX;

/// A program in the interpreter's form.
pub(in crate::vm::hype) struct Interpreter {
    pub(super) ops: Vec<Op>,
    /// The scratch words of a new machine.
    pub(super) scratch: Vec<u64>,
    pub(super) bailouts: Vec<Bailout>,
    /// For each address, the end of the program included, the index of the block that starts there.
    pub(super) heads: Vec<u32>,
}

/// The index of a variable or, if it is negative, of a scratch word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Cell(pub i32);

/// Holds the number of variables.
pub(super) const COUNT: Cell = Cell(-1);

pub(super) struct Head {
    pub cost: u8,
    pub pc: u32,
    pub variables: u32,
    /// The cost again, or `u32::MAX` once the block has native code: one test then finds both cases.
    pub toll: AtomicU32,
    /// The least fuel with which that native code can run.
    pub gate: AtomicU32,
}

/// How to leave a block in the middle.
pub(super) struct Bailout {
    pub pc: u32,
    /// The fuel that was charged for instructions that did not run.
    pub refund: u8,
    pub popped: u8,
    pub pushed: Box<[Cell]>,
}

/// `to = a OP b`
#[derive(Clone, Copy)]
pub(super) struct Triple {
    pub to: Cell,
    pub a: Cell,
    pub b: Cell,
}

/// Goes to one of two blocks. Both are indexes of heads.
#[derive(Clone, Copy)]
pub(super) struct Branch {
    pub a: Cell,
    pub b: Cell,
    pub then: u32,
    pub otherwise: u32,
}

/// The `u32` of an operation that can fail is the index of its bailout.
#[repr(u8)]
pub(super) enum Op {
    Head(Head),
    /// Copies two values, each from a depth in the stack. The second is the deeper.
    Peek([u8; 2], [Cell; 2], u32),
    /// Writes two values at offsets from the end of the stack, then moves the end.
    Poke {
        offsets: [i8; 2],
        growth: i8,
        from: [Cell; 2],
    },
    Copy {
        to: Cell,
        from: Cell,
    },
    /// Sets a cell to a constant that has no scratch word of its own.
    Literal {
        to: Cell,
        bytes: [u8; 8],
    },
    Add(Triple),
    Sub(Triple),
    Mul(Triple),
    And(Triple),
    Or(Triple),
    Xor(Triple),
    /// `to = a >> bits`
    Shift {
        bits: u8,
        to: Cell,
        a: Cell,
    },
    Mod(Triple, u32),
    Div(Triple, u32),
    DivSigned(Triple, u32),
    /// The flag negates the test.
    Less(bool, Triple),
    LessSigned(bool, Triple),
    Equal(bool, Triple),
    /// `to = variables[a + b]`
    Load(Triple, u32),
    /// `variables[a + b] = to`
    Store(Triple, u32),
    Goto(u32),
    IfLess(Branch),
    IfLessSigned(Branch),
    IfEqual(Branch),
    /// Adds one to `a` first. Most loops end so.
    CountIfLess(Branch),
    Computed {
        when: Cell,
        offset: Cell,
        next: u32,
    },
    /// The `varres` or `vardisc` at `pc`, with its operand on the stack, then the block after it.
    Resize {
        grows: bool,
        pc: u32,
        next: u32,
    },
    /// Leaves the instruction at this address to `step`.
    Step(u32),
}
