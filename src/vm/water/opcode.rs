//! The instruction set: one table, from which decoding, assembling and disassembling all follow.

// An opcode that has no row in the table is never constructed.
#![deny(dead_code)]
// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

/// What an instruction does. The right operand is on top of the stack.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Opcode {
    Binary(Binary),
    Unary(Unary),
    Push(Literal),
    /// Pushes any constant of the pool.
    Load,
    /// Pushes a string of the pool.
    LoadString,
    NewArray,
    NewObject,
    Pop,
    /// Pushes the top value again, without its place.
    Dup,
    /// Pops a key and a value, and pushes the value's property with its place.
    Property,
    /// The same, with the key in the pool.
    NamedProperty,
    /// Pushes a variable with its place.
    Named,
    /// Pops a value and a slot, and stores the value in the slot's place.
    Assign,
    /// Stores the top value in a variable, and leaves it on the stack.
    Store,
    Declare(Declaration),
    /// Pops the value of a constant.
    InitConst,
    Jump,
    /// Jumps if the top value's truthiness is this.
    JumpIf(bool, Pops),
    Return,
    FunctionIn,
    BlockIn,
    BlockOut,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Binary {
    Arith(Arith),
    Test(Test),
    And,
    Or,
}

/// The operators that make a number of two numbers. `Add` also joins strings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Arith {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Pow,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
    BitOr,
    BitAnd,
    BitXor,
}

/// The operators that make a boolean of two values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Test {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    Unequal,
    Identical,
    NotIdentical,
    InstanceOf,
    In,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unary {
    BitNot,
    Not,
    Negate,
    Plus,
    TypeOf,
    Void,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Literal {
    Undefined,
    Null,
    True,
    False,
    Zero,
    One,
    NaN,
    Infinity,
    /// The global object.
    This,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Declaration {
    Var,
    Let,
    Const,
}

/// When a conditional jump pops the value that it tests.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Pops {
    Always,
    Never,
    IfTaken,
}

/// What the 32 bits after an opcode stand for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum OperandForm {
    /// Any entry of the pool.
    Constant,
    /// A string of the pool.
    String,
    /// An address in the code.
    Target,
}

/// All that the assembler, the listings and the decoder know of an instruction without running it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Effects {
    pub operand: Option<OperandForm>,
    /// How many values it needs on the stack.
    pub inputs: usize,
    /// Whether the next instruction may run after it.
    pub falls_through: bool,
    /// Whether it may change a variable, a property or the scopes.
    pub writes: bool,
}

impl Opcode {
    #[inline(always)]
    pub fn effects(self) -> Effects {
        use OperandForm::{Constant, String, Target};
        let reads = |operand, inputs| Effects {
            operand,
            inputs,
            falls_through: true,
            writes: false,
        };
        let writes = |operand, inputs| Effects {
            writes: true,
            ..reads(operand, inputs)
        };
        let leaves = |operand| Effects {
            falls_through: false,
            ..reads(operand, 0)
        };
        match self {
            Self::Binary(_) | Self::Property => reads(None, 2),
            Self::Unary(_) | Self::Pop | Self::Dup => reads(None, 1),
            Self::Push(_) | Self::NewArray | Self::NewObject => reads(None, 0),
            Self::Load => reads(Some(Constant), 0),
            Self::LoadString | Self::Named => reads(Some(String), 0),
            Self::NamedProperty => reads(Some(String), 1),
            Self::Assign => writes(None, 2),
            Self::Store | Self::InitConst => writes(Some(String), 1),
            Self::Declare(_) => writes(Some(String), 0),
            Self::FunctionIn | Self::BlockIn | Self::BlockOut => writes(None, 0),
            Self::JumpIf(..) => reads(Some(Target), 1),
            Self::Jump => leaves(Some(Target)),
            Self::Return => leaves(None),
        }
    }

    /// The instruction's size in bytes.
    pub fn size(self) -> u32 {
        if self.effects().operand.is_some() {
            5
        } else {
            1
        }
    }

    /// Its opcode and mnemonic.
    pub fn spelling(self) -> (u8, &'static str) {
        let &(opcode, name, _) = TABLE
            .iter()
            .find(|row| row.2 == self)
            .expect("every operation has a row");
        (opcode, name)
    }
}

const fn arith(operator: Arith) -> Opcode {
    Opcode::Binary(Binary::Arith(operator))
}

const fn test(operator: Test) -> Opcode {
    Opcode::Binary(Binary::Test(operator))
}

/// Opcode, mnemonic and meaning.
pub(super) const TABLE: &[(u8, &str, Opcode)] = &[
    (0x01, "Add", arith(Arith::Add)),
    (0x02, "Mul", arith(Arith::Mul)),
    (0x03, "Sub", arith(Arith::Sub)),
    (0x04, "Div", arith(Arith::Div)),
    (0x05, "Mod", arith(Arith::Mod)),
    (0x06, "Pow", arith(Arith::Pow)),
    (0x07, "BLS", arith(Arith::ShiftLeft)),
    (0x08, "BRS", arith(Arith::ShiftRight)),
    (0x09, "BURS", arith(Arith::ShiftRightUnsigned)),
    (0x0a, "LT", test(Test::Less)),
    (0x0b, "LTE", test(Test::LessOrEqual)),
    (0x0c, "GT", test(Test::Greater)),
    (0x0d, "GTE", test(Test::GreaterOrEqual)),
    (0x0e, "EQ", test(Test::Equal)),
    (0x0f, "IEQ", test(Test::Unequal)),
    (0x10, "EQS", test(Test::Identical)),
    (0x11, "IEQS", test(Test::NotIdentical)),
    (0x12, "BitOr", arith(Arith::BitOr)),
    (0x13, "BitAnd", arith(Arith::BitAnd)),
    (0x14, "BitXor", arith(Arith::BitXor)),
    (0x15, "BitNot", Opcode::Unary(Unary::BitNot)),
    (0x16, "And", Opcode::Binary(Binary::And)),
    (0x17, "OR", Opcode::Binary(Binary::Or)),
    (0x18, "Not", Opcode::Unary(Unary::Not)),
    (0x19, "Neg", Opcode::Unary(Unary::Negate)),
    (0x1a, "Pos", Opcode::Unary(Unary::Plus)),
    (0x1b, "Asgn", Opcode::Assign),
    (0x1c, "Pop", Opcode::Pop),
    (0x1d, "Type", Opcode::Unary(Unary::TypeOf)),
    (0x1e, "Void", Opcode::Unary(Unary::Void)),
    (0x1f, "LdUndef", Opcode::Push(Literal::Undefined)),
    (0x20, "LdNull", Opcode::Push(Literal::Null)),
    (0x21, "LdTrue", Opcode::Push(Literal::True)),
    (0x22, "LdFalse", Opcode::Push(Literal::False)),
    (0x23, "LdZero", Opcode::Push(Literal::Zero)),
    (0x24, "LdOne", Opcode::Push(Literal::One)),
    (0x25, "LdNaN", Opcode::Push(Literal::NaN)),
    (0x26, "LdInfinity", Opcode::Push(Literal::Infinity)),
    (0x27, "LdArr", Opcode::NewArray),
    (0x28, "LdObj", Opcode::NewObject),
    (0x29, "LdThis", Opcode::Push(Literal::This)),
    (0x2a, "Dup", Opcode::Dup),
    (0x2b, "Prop", Opcode::Property),
    (0x2c, "InstanceOf", test(Test::InstanceOf)),
    (0x2d, "In", test(Test::In)),
    (0x40, "NamedProp", Opcode::NamedProperty),
    (0x41, "Load", Opcode::Load),
    (0x42, "Named", Opcode::Named),
    (0x43, "Store", Opcode::Store),
    (0x44, "Var", Opcode::Declare(Declaration::Var)),
    (0x45, "Let", Opcode::Declare(Declaration::Let)),
    (0x46, "Const", Opcode::Declare(Declaration::Const)),
    (0x47, "InitConst", Opcode::InitConst),
    (0x48, "LdStr", Opcode::LoadString),
    (0x70, "Jmp", Opcode::Jump),
    (0x71, "JmpTruePop", Opcode::JumpIf(true, Pops::Always)),
    (0x72, "JmpFalsePop", Opcode::JumpIf(false, Pops::Always)),
    (0x73, "JmpTruePeek", Opcode::JumpIf(true, Pops::Never)),
    (0x74, "JmpFalsePeek", Opcode::JumpIf(false, Pops::Never)),
    (0x75, "JmpTrueThenPop", Opcode::JumpIf(true, Pops::IfTaken)),
    (
        0x76,
        "JmpFalseThenPop",
        Opcode::JumpIf(false, Pops::IfTaken),
    ),
    (0x90, "Ret", Opcode::Return),
    (0x91, "FunctionIn", Opcode::FunctionIn),
    (0x92, "BlockOut", Opcode::BlockOut),
    (0x93, "BlockIn", Opcode::BlockIn),
];

/// How many kinds of [`Literal`] there are. Each has one row.
pub(super) const LITERALS: u32 = {
    let mut count = 0;
    let mut row = 0;
    while row < TABLE.len() {
        if let Opcode::Push(_) = TABLE[row].2 {
            count += 1;
        }
        row += 1;
    }
    count
};
