//! The instruction set: one table, from which decoding, assembling and disassembling all follow.

/// What an instruction does. Unless it names a register, it reads and writes r0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Op {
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
pub(super) enum Field {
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
    pub op: Op,
    pub name: &'static str,
    pub fields: &'static [Field],
}

pub(super) const MAX_FIELDS: usize = 3;

/// By opcode.
pub(super) const TABLE: [Row; 19] = {
    use Field::*;
    const fn row(op: Op, name: &'static str, fields: &'static [Field]) -> Row {
        Row { op, name, fields }
    }
    [
        row(Op::LoadString, "LOAD_STRING", &[Register, Text]),
        row(Op::Declare, "DECLARE", &[Name, Register]),
        row(Op::LoadNull, "LOAD_NULL", &[Register]),
        row(Op::LoadFunction, "LOAD_FUNCTION", &[Function]),
        row(Op::Identifier, "IDENTIFIER", &[Name]),
        row(Op::Bool, "BOOL", &[Register]),
        row(Op::JumpIfFalse, "JUMP_IF_FALSE", &[Register, Target]),
        row(Op::Jump, "JUMP", &[Target]),
        row(Op::NewScope, "NEW_SCOPE", &[]),
        row(Op::PopScope, "POP_SCOPE", &[]),
        row(Op::InitCall, "INIT_CALL", &[Count]),
        row(Op::InsertArg, "INSERT_ARG", &[Count]),
        row(Op::Call, "CALL", &[]),
        row(
            Op::SourceLocation,
            "SOURCE_LOCATION",
            &[Count, Count, Count],
        ),
        row(Op::LoadAccessFunction, "LOAD_ACCESS_FUNCTION", &[]),
        row(Op::LoadBool, "LOAD_BOOL", &[Flag]),
        row(Op::LoadNumber, "LOAD_NUMBER", &[Register, Number]),
        row(Op::LoadAdditionFunction, "LOAD_ADDITION_FUNCTION", &[]),
        row(
            Op::LoadSubtractionFunction,
            "LOAD_SUBTRACTION_FUNCTION",
            &[],
        ),
    ]
};
