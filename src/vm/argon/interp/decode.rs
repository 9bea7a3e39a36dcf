//! Turns each instruction of an image into an operation.

use super::op::Op;
use crate::vm::argon::image::Image;
use crate::vm::argon::module::{Instruction, Module};
use crate::vm::argon::opcode::Opcode;

/// The operations, by position.
pub(super) fn decode(image: &Image) -> Vec<Op> {
    let mut ops = Vec::new();
    for (body, &entry) in image.module.bodies.iter().zip(&image.entries) {
        debug_assert_eq!(ops.len(), entry as usize);
        for instruction in &body.code {
            ops.push(decode_instruction(instruction, entry, &image.module));
        }
        ops.push(Op::End);
    }
    ops
}

fn decode_instruction(instruction: &Instruction, entry: u32, module: &Module) -> Op {
    let Some(row) = instruction.row() else {
        return Op::Undefined {
            opcode: instruction.opcode,
        };
    };
    let [a, b, _] = instruction
        .operands
        .map(|operand| operand.try_into().unwrap_or(u32::MAX));
    match row.op {
        Opcode::LoadString => Op::LoadString {
            to: a as u8,
            text: b,
        },
        Opcode::Declare => Op::Declare {
            name: a,
            from: b as u8,
        },
        Opcode::LoadNull => Op::LoadNull { to: a as u8 },
        Opcode::LoadFunction => Op::LoadFunction { body: a },
        Opcode::Identifier => Op::Identifier { name: a },
        Opcode::Bool => Op::Bool { to: a as u8 },
        Opcode::JumpIfFalse => Op::JumpIfFalse {
            test: a as u8,
            target: entry + b,
        },
        Opcode::Jump => Op::Jump { target: entry + a },
        Opcode::NewScope => Op::NewScope,
        Opcode::PopScope => Op::PopScope,
        Opcode::InitCall => Op::InitCall { count: a },
        Opcode::InsertArg => Op::InsertArg { index: a },
        Opcode::Call => Op::Call,
        Opcode::SourceLocation => Op::SourceLocation,
        Opcode::LoadAccessFunction => Op::LoadAccessFunction,
        Opcode::LoadBool => Op::LoadBool(a != 0),
        Opcode::LoadNumber => {
            let fraction = &module.numbers[b as usize];
            match u32::try_from(&fraction.numerator) {
                Ok(value) if fraction.denominator.is_one() => {
                    Op::LoadInteger { to: a as u8, value }
                }
                _ => Op::LoadNumber {
                    to: a as u8,
                    number: b,
                },
            }
        }
        Opcode::LoadAdditionFunction => Op::LoadAdditionFunction,
        Opcode::LoadSubtractionFunction => Op::LoadSubtractionFunction,
    }
}
