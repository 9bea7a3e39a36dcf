//! The instruction set: one table, from which decoding, assembling and disassembling all follow.

// An opcode that has no row in the table is never constructed.
#![deny(dead_code)]

/// Code is seven-bit, so that it can travel as text.
pub(super) const MAX_BYTE: u8 = 127;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Opcode {
    Exit,
    SystemCall,
    /// Copies a data slot to a register.
    Load,
    /// Copies the first register to the second.
    Move,
    /// Exits if the register's truthiness is this.
    ExitIf(bool),
    /// Skips some bytes if the register's truthiness is this.
    JumpIf(bool),
}

/// What an operand byte stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum OperandForm {
    Slot,
    Register,
    Call,
    Offset,
}

#[derive(Debug)]
pub(super) struct Row {
    pub opcode: u8,
    pub name: &'static str,
    pub op: Opcode,
    pub operands: &'static [OperandForm],
    /// Whether the next instruction may run after it. It may jump if it has an offset.
    pub falls_through: bool,
}

pub(super) const TABLE: &[Row] = {
    use OperandForm::*;
    &[
        Row {
            opcode: 0x00,
            name: "EXIT",
            op: Opcode::Exit,
            operands: &[],
            falls_through: false,
        },
        Row {
            opcode: 0x01,
            name: "SYSC",
            op: Opcode::SystemCall,
            operands: &[Call],
            falls_through: true,
        },
        Row {
            opcode: 0x02,
            name: "LOAD",
            op: Opcode::Load,
            operands: &[Slot, Register],
            falls_through: true,
        },
        Row {
            opcode: 0x03,
            name: "MOVE",
            op: Opcode::Move,
            operands: &[Register, Register],
            falls_through: true,
        },
        Row {
            opcode: 0x20,
            name: "EXIF",
            op: Opcode::ExitIf(true),
            operands: &[Register],
            falls_through: true,
        },
        Row {
            opcode: 0x21,
            name: "EXIN",
            op: Opcode::ExitIf(false),
            operands: &[Register],
            falls_through: true,
        },
        Row {
            opcode: 0x22,
            name: "JPIF",
            op: Opcode::JumpIf(true),
            operands: &[Register, Offset],
            falls_through: true,
        },
        Row {
            opcode: 0x23,
            name: "JPIN",
            op: Opcode::JumpIf(false),
            operands: &[Register, Offset],
            falls_through: true,
        },
    ]
};

#[derive(Debug, Clone, Copy)]
pub(super) struct Instruction {
    pub row: &'static Row,
    /// Zero where the instruction has no operand.
    pub bytes: [u8; 2],
}

/// Why an instruction cannot run.
#[derive(Debug, Clone, Copy, thiserror::Error)]
pub(super) enum Fault {
    #[error("the opcode {0} is not defined")]
    Opcode(u8),
    #[error("the code ends in the middle of the instruction")]
    CutOff,
    #[error("there is no data slot d{0}")]
    Slot(u8),
    #[error("there is no register r{0}")]
    Register(u8),
    #[error("there is no system call {0}")]
    Call(u8),
    #[error("a jump's offset must not be 0")]
    ZeroOffset,
}

impl Instruction {
    /// The instruction at the start of `code`.
    pub fn decode(code: &[u8]) -> Result<Self, Fault> {
        let (&opcode, rest) = code.split_first().ok_or(Fault::CutOff)?;
        let row = TABLE
            .iter()
            .find(|row| row.opcode == opcode)
            .ok_or(Fault::Opcode(opcode))?;
        let (count, mut bytes) = (row.operands.len(), [0; 2]);
        bytes[..count].copy_from_slice(rest.get(..count).ok_or(Fault::CutOff)?);
        Ok(Self { row, bytes })
    }

    /// Checks all but the number of a system call, which the host may register at any time.
    pub fn checked(self, slots: usize, registers: usize) -> Result<Self, Fault> {
        let fault = self.operands().find_map(|(operand, byte)| match operand {
            OperandForm::Slot if usize::from(byte) >= slots => Some(Fault::Slot(byte)),
            OperandForm::Register if usize::from(byte) >= registers => Some(Fault::Register(byte)),
            OperandForm::Offset if byte == 0 => Some(Fault::ZeroOffset),
            OperandForm::Slot | OperandForm::Register | OperandForm::Call | OperandForm::Offset => {
                None
            }
        });
        fault.map_or(Ok(self), Err)
    }

    pub fn operands(self) -> impl Iterator<Item = (OperandForm, u8)> {
        self.row.operands.iter().copied().zip(self.bytes)
    }

    pub fn size(self) -> usize {
        1 + self.row.operands.len()
    }

    /// Where it may jump to, if it stands at `pc`.
    pub fn target(self, pc: usize) -> Option<usize> {
        let (_, offset) = self
            .operands()
            .find(|&(form, _)| form == OperandForm::Offset)?;
        Some(pc + self.size() + usize::from(offset))
    }
}
