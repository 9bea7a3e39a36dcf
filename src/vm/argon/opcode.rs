//! The instruction set: one table, from which decoding, assembling and disassembling all follow.

// An opcode that has no row in the table is never constructed.
#![deny(dead_code)]
// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

/// What an instruction does. Unless it names a register, it reads and writes r0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Opcode {
    LoadString,
    /// Binds a name in the innermost scope.
    Declare,
    LoadNull,
    /// Makes a closure over the current scope.
    LoadFunction,
    /// Reads the nearest binding of a name.
    Identifier,
    /// Puts the truthiness of r0 in a register.
    Bool,
    /// Jumps if a register holds `false` itself.
    JumpIfFalse,
    Jump,
    NewScope,
    PopScope,
    /// Begins a call of r0, with this many arguments.
    InitCall,
    /// Fills in an argument of the newest call that has begun.
    InsertArg,
    /// Makes that call.
    Call,
    /// Sets the line, column and length that errors in this frame report.
    SourceLocation,
    LoadAccessFunction,
    LoadBool,
    LoadNumber,
    LoadAdditionFunction,
    LoadSubtractionFunction,
}

/// One operand in assembly, which may be several in a file. Sizes in a file are 64 bits unless said.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum OperandForm {
    /// One byte.
    Register,
    /// One byte, true unless zero.
    Flag,
    Count,
    /// An offset in the body.
    Target,
    /// A length and an offset in the constant buffer.
    Text,
    /// The same, and a hash.
    Name,
    /// A numerator, a byte that is not zero for an integer, and otherwise a denominator.
    Number,
    /// A name, the number of parameters, their names, and a body: each an offset and then a length.
    Function,
}

pub(super) struct Row {
    pub op: Opcode,
    pub name: &'static str,
    pub forms: &'static [OperandForm],
    /// Whether the next instruction may run after it.
    pub falls_through: bool,
}

pub(super) const MAX_OPERANDS: usize = 3;

/// By opcode.
pub(super) const TABLE: &[Row] = {
    use OperandForm::*;
    const fn row(op: Opcode, name: &'static str, forms: &'static [OperandForm]) -> Row {
        assert!(forms.len() <= MAX_OPERANDS);
        Row {
            op,
            name,
            forms,
            falls_through: true,
        }
    }
    &[
        row(Opcode::LoadString, "LOAD_STRING", &[Register, Text]),
        row(Opcode::Declare, "DECLARE", &[Name, Register]),
        row(Opcode::LoadNull, "LOAD_NULL", &[Register]),
        row(Opcode::LoadFunction, "LOAD_FUNCTION", &[Function]),
        row(Opcode::Identifier, "IDENTIFIER", &[Name]),
        row(Opcode::Bool, "BOOL", &[Register]),
        row(Opcode::JumpIfFalse, "JUMP_IF_FALSE", &[Register, Target]),
        Row {
            falls_through: false,
            ..row(Opcode::Jump, "JUMP", &[Target])
        },
        row(Opcode::NewScope, "NEW_SCOPE", &[]),
        row(Opcode::PopScope, "POP_SCOPE", &[]),
        row(Opcode::InitCall, "INIT_CALL", &[Count]),
        row(Opcode::InsertArg, "INSERT_ARG", &[Count]),
        row(Opcode::Call, "CALL", &[]),
        row(
            Opcode::SourceLocation,
            "SOURCE_LOCATION",
            &[Count, Count, Count],
        ),
        row(Opcode::LoadAccessFunction, "LOAD_ACCESS_FUNCTION", &[]),
        row(Opcode::LoadBool, "LOAD_BOOL", &[Flag]),
        row(Opcode::LoadNumber, "LOAD_NUMBER", &[Register, Number]),
        row(Opcode::LoadAdditionFunction, "LOAD_ADDITION_FUNCTION", &[]),
        row(
            Opcode::LoadSubtractionFunction,
            "LOAD_SUBTRACTION_FUNCTION",
            &[],
        ),
    ]
};

// `Opcode::Call as u8` is that instruction's byte.
const _: () = {
    let mut byte = 0;
    while byte < TABLE.len() {
        assert!(
            TABLE[byte].op as usize == byte,
            "the rows are in the order of `Opcode`"
        );
        byte += 1;
    }
};
