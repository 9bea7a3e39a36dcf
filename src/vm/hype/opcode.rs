//! The instruction set: one table, from which decoding, assembling and disassembling all follow.

// An opcode that has no row in the table is never constructed.
#![deny(dead_code)]

/// What an instruction does. `a` and `b` are its operands, with `b` on top of the stack.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Opcode {
    /// `variables[b] = a`
    Store,
    /// Pushes `variables[b]`.
    Load,
    /// Pushes the number of variables.
    Count,
    /// Pushes the big-endian literal that follows the opcode.
    Push(LiteralForm),
    /// Pushes a copy of the value this far below the top.
    Dup(u8),
    Pop,
    Swap,
    Arith(Arith),
    Compare(Comparison),
    /// Pushes 1 if `b` is zero, else 0.
    Not,
    /// Flips every bit of `b`.
    Invert,
    /// Goes `b` bytes past the next instruction.
    Jump,
    /// Jumps by `b` if `a` is not zero.
    JumpIf,
    System(System),
    /// What any byte outside the table does.
    Nothing,
}

/// The instructions that need the runtime: for memory, for a stream, or to stop. They have no register
/// form, so each ends its block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum System {
    /// Appends `b` variables that hold zero.
    Reserve,
    /// Removes the last `b` variables, or all if there are fewer.
    Discard,
    Read(Sign),
    Print(Sign),
    Halt,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Sign {
    Unsigned,
    Signed,
}

/// The size of a literal in bytes, and how it is widened to 64 bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct LiteralForm(pub u8, pub Sign);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Arith {
    Add,
    Sub,
    Mul,
    Mod,
    Div,
    DivSigned,
    And,
    Or,
    Xor,
}

/// The three tests from which every comparison is made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Test {
    Less,
    LessSigned,
    Equal,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Comparison {
    pub test: Test,
    /// The test is of `b` against `a`.
    pub swapped: bool,
    /// The result is 1 when the test fails.
    pub negated: bool,
}

const fn compare(test: Test, swapped: bool, negated: bool) -> Opcode {
    Opcode::Compare(Comparison {
        test,
        swapped,
        negated,
    })
}

/// Opcode, mnemonic and meaning. Pushes stand in order of size.
pub(super) const TABLE: &[(u8, &str, Opcode)] = {
    use {Sign::*, Test::*};
    &[
        (0x18, "varst", Opcode::Store),
        (0x1a, "varld", Opcode::Load),
        (0x1c, "varres", Opcode::System(System::Reserve)),
        (0x1d, "vardisc", Opcode::System(System::Discard)),
        (0x1e, "numvars", Opcode::Count),
        (0x28, "push8", Opcode::Push(LiteralForm(1, Unsigned))),
        (0x29, "push8s", Opcode::Push(LiteralForm(1, Signed))),
        (0x2a, "push16", Opcode::Push(LiteralForm(2, Unsigned))),
        (0x2b, "push16s", Opcode::Push(LiteralForm(2, Signed))),
        (0x2c, "push32", Opcode::Push(LiteralForm(4, Unsigned))),
        (0x2d, "push32s", Opcode::Push(LiteralForm(4, Signed))),
        (0x2e, "push64", Opcode::Push(LiteralForm(8, Unsigned))),
        (0x30, "dup0", Opcode::Dup(0)),
        (0x31, "dup1", Opcode::Dup(1)),
        (0x32, "dup2", Opcode::Dup(2)),
        (0x33, "dup3", Opcode::Dup(3)),
        (0x34, "pop", Opcode::Pop),
        (0x35, "swap", Opcode::Swap),
        (0x38, "add", Opcode::Arith(Arith::Add)),
        (0x39, "sub", Opcode::Arith(Arith::Sub)),
        (0x3a, "mul", Opcode::Arith(Arith::Mul)),
        (0x3b, "mod", Opcode::Arith(Arith::Mod)),
        (0x3c, "div", Opcode::Arith(Arith::Div)),
        (0x3d, "divs", Opcode::Arith(Arith::DivSigned)),
        (0x50, "gt", compare(Less, true, false)),
        (0x51, "gts", compare(LessSigned, true, false)),
        (0x52, "lt", compare(Less, false, false)),
        (0x53, "lts", compare(LessSigned, false, false)),
        (0x54, "ge", compare(Less, false, true)),
        (0x55, "ges", compare(LessSigned, false, true)),
        (0x56, "le", compare(Less, true, true)),
        (0x57, "les", compare(LessSigned, true, true)),
        (0x58, "eq", compare(Equal, false, false)),
        (0x59, "and", Opcode::Arith(Arith::And)),
        (0x5a, "or", Opcode::Arith(Arith::Or)),
        (0x5b, "xor", Opcode::Arith(Arith::Xor)),
        (0x5c, "not", Opcode::Not),
        (0x5d, "inv", Opcode::Invert),
        (0x60, "jump", Opcode::Jump),
        (0x61, "jcond", Opcode::JumpIf),
        (0xfa, "read", Opcode::System(System::Read(Unsigned))),
        (0xfb, "reads", Opcode::System(System::Read(Signed))),
        (0xfc, "print", Opcode::System(System::Print(Unsigned))),
        (0xfd, "prints", Opcode::System(System::Print(Signed))),
        (0xff, "halt", Opcode::System(System::Halt)),
    ]
};

/// All that the assembler, the listings and the tiers know of an instruction without running it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Effects {
    /// How many values the stack must hold. The instruction replaces them with `outputs` values.
    pub inputs: usize,
    pub outputs: usize,
    /// The literal that follows the opcode.
    pub literal: Option<LiteralForm>,
    pub flow: Flow,
    /// Whether `b` is the index of a variable.
    #[cfg_attr(not(feature = "jit"), expect(dead_code))]
    pub takes_index: bool,
    /// Whether the number of variables may change.
    #[cfg_attr(not(feature = "jit"), expect(dead_code))]
    pub resizes: bool,
}

/// Which instruction runs next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Flow {
    Next,
    /// The one `b` bytes past the next.
    Jump,
    /// The same if `a` is not zero, and otherwise the next.
    Branch,
    Halt,
}

impl Effects {
    /// Those of an instruction that only works on the stack.
    const fn stack(inputs: usize, outputs: usize) -> Self {
        Self {
            inputs,
            outputs,
            literal: None,
            flow: Flow::Next,
            takes_index: false,
            resizes: false,
        }
    }
}

impl Opcode {
    #[inline(always)]
    pub fn effects(self) -> Effects {
        let stack = Effects::stack;
        match self {
            Self::Store => Effects {
                takes_index: true,
                ..stack(2, 0)
            },
            Self::Load => Effects {
                takes_index: true,
                ..stack(1, 1)
            },
            Self::Count => stack(0, 1),
            Self::Push(form) => Effects {
                literal: Some(form),
                ..stack(0, 1)
            },
            Self::Dup(depth) => stack(usize::from(depth) + 1, usize::from(depth) + 2),
            Self::Pop => stack(1, 0),
            Self::Swap => stack(2, 2),
            Self::Arith(_) | Self::Compare(_) => stack(2, 1),
            Self::Not | Self::Invert => stack(1, 1),
            Self::Jump => Effects {
                flow: Flow::Jump,
                ..stack(1, 0)
            },
            Self::JumpIf => Effects {
                flow: Flow::Branch,
                ..stack(2, 0)
            },
            Self::System(system) => system.effects(),
            Self::Nothing => stack(0, 0),
        }
    }
}

impl System {
    #[inline(always)]
    pub fn effects(self) -> Effects {
        let stack = Effects::stack;
        match self {
            Self::Reserve | Self::Discard => Effects {
                resizes: true,
                ..stack(1, 0)
            },
            Self::Read(_) => stack(0, 1),
            Self::Print(_) => stack(1, 0),
            Self::Halt => Effects {
                flow: Flow::Halt,
                ..stack(0, 0)
            },
        }
    }
}

impl Flow {
    /// Whether the instruction takes an offset from the top of the stack.
    pub fn jumps(self) -> bool {
        match self {
            Self::Jump | Self::Branch => true,
            Self::Next | Self::Halt => false,
        }
    }

    /// Whether the next instruction may follow.
    pub fn falls_through(self) -> bool {
        match self {
            Self::Next | Self::Branch => true,
            Self::Jump | Self::Halt => false,
        }
    }
}

static BY_OPCODE: [Opcode; 256] = {
    let mut ops = [Opcode::Nothing; 256];
    let mut row = 0;
    while row < TABLE.len() {
        ops[TABLE[row].0 as usize] = TABLE[row].2;
        row += 1;
    }
    ops
};

pub(super) fn mnemonic(opcode: u8) -> Option<&'static str> {
    TABLE.iter().find(|row| row.0 == opcode).map(|row| row.1)
}

/// The opcode and literal of the shortest push that gives `value` from at least `min_bytes` bytes.
pub(super) fn shortest_push(value: u64, min_bytes: u8) -> (u8, LiteralForm) {
    let fitting = TABLE.iter().find_map(|&(opcode, _, op)| {
        let Opcode::Push(literal) = op else {
            return None;
        };
        (literal.0 >= min_bytes && literal.holds(value)).then_some((opcode, literal))
    });
    fitting.expect("push64 holds every value")
}

impl LiteralForm {
    /// The value that the low bytes of `bits` stand for.
    pub fn widen(self, bits: u64) -> u64 {
        let unused = 64 - 8 * u32::from(self.0);
        match self.1 {
            Sign::Unsigned => bits << unused >> unused,
            Sign::Signed => ((bits << unused) as i64 >> unused) as u64,
        }
    }

    pub fn holds(self, value: u64) -> bool {
        self.widen(value) == value
    }
}

impl Arith {
    /// The result, or `None` for a division by zero. Everything wraps, `MIN / -1` included.
    #[inline(always)]
    pub fn apply(self, a: u64, b: u64) -> Option<u64> {
        Some(match self {
            Arith::Add => a.wrapping_add(b),
            Arith::Sub => a.wrapping_sub(b),
            Arith::Mul => a.wrapping_mul(b),
            Arith::Mod => a.checked_rem(b)?,
            Arith::Div => a.checked_div(b)?,
            Arith::DivSigned if b == 0 => return None,
            Arith::DivSigned => (a as i64).wrapping_div(b as i64) as u64,
            Arith::And => a & b,
            Arith::Or => a | b,
            Arith::Xor => a ^ b,
        })
    }

    /// Whether it fails when `b` is zero.
    pub fn divides(self) -> bool {
        match self {
            Arith::Mod | Arith::Div | Arith::DivSigned => true,
            Arith::Add | Arith::Sub | Arith::Mul | Arith::And | Arith::Or | Arith::Xor => false,
        }
    }
}

impl Test {
    #[inline(always)]
    pub fn holds(self, a: u64, b: u64) -> bool {
        match self {
            Test::Less => a < b,
            Test::LessSigned => (a as i64) < b as i64,
            Test::Equal => a == b,
        }
    }
}

impl Comparison {
    /// The operands in the order that the test takes them.
    pub fn order<T>(self, a: T, b: T) -> (T, T) {
        if self.swapped { (b, a) } else { (a, b) }
    }
}

/// One instruction in a program.
#[derive(Debug, Clone, Copy)]
pub(super) struct Instruction {
    pub op: Opcode,
    /// The value that a push gives.
    pub literal: u64,
    /// The address after the instruction.
    pub next: usize,
}

/// The instruction at `pc`, or `None` if the program ends before the instruction does.
#[inline]
pub(super) fn decode(code: &[u8], pc: usize) -> Option<Instruction> {
    let op = BY_OPCODE[usize::from(*code.get(pc)?)];
    let Some(literal) = op.effects().literal else {
        return Some(Instruction {
            op,
            literal: 0,
            next: pc + 1,
        });
    };
    let next = pc + 1 + usize::from(literal.0);
    let bits = code
        .get(pc + 1..next)?
        .iter()
        .fold(0, |bits, &byte| bits << 8 | u64::from(byte));
    Some(Instruction {
        op,
        literal: literal.widen(bits),
        next,
    })
}

/// The instructions met by reading on from `pc` without jumping, each with its address.
pub(super) fn instructions_from(
    code: &[u8],
    mut pc: usize,
) -> impl Iterator<Item = (usize, Instruction)> {
    std::iter::from_fn(move || {
        let instruction = decode(code, pc)?;
        Some((std::mem::replace(&mut pc, instruction.next), instruction))
    })
}

/// Where a jump lands. Every address outside the program halts it, so all become `code.len()`.
#[inline(always)]
pub(super) fn jump_target(code: &[u8], next: usize, offset: u64) -> usize {
    (next as u64).wrapping_add(offset).min(code.len() as u64) as usize
}
