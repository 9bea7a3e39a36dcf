//! The form that the loop runs: eight bytes an instruction.

/// An instruction with its operands ready to use. Counts that do not fit could not be met anyway.
#[derive(Debug, Clone, Copy)]
pub(super) enum Op {
    LoadString {
        to: u8,
        text: u32,
    },
    Declare {
        from: u8,
        name: u32,
    },
    LoadNull {
        to: u8,
    },
    LoadFunction {
        body: u32,
    },
    Identifier {
        name: u32,
    },
    Bool {
        to: u8,
    },
    JumpIfFalse {
        test: u8,
        target: u32,
    },
    Jump {
        target: u32,
    },
    NewScope,
    PopScope,
    InitCall {
        count: u32,
    },
    InsertArg {
        index: u32,
    },
    Call,
    SourceLocation,
    LoadAccessFunction,
    LoadBool(bool),
    LoadInteger {
        to: u8,
        value: u32,
    },
    LoadNumber {
        to: u8,
        number: u32,
    },
    LoadAdditionFunction,
    LoadSubtractionFunction,
    Undefined {
        opcode: u8,
    },
    /// Follows each body. It is no instruction, and costs no fuel.
    End,
}
