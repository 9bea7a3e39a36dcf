//! The disassembler.

// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

use std::collections::HashSet;
use std::fmt::Write;

use dashu_int::UBig;
use dashu_int::ops::BitTest;

use super::image::Image;
use super::module::{Body, Fraction, Instruction, MAX_DECIMAL_DIGITS, Module};
use super::opcode::{Opcode, OperandForm};
use crate::asm::quote;
use crate::runtime::machine::Listed;

/// Text that assembles to `module`, with each instruction's address in a comment.
pub(super) fn disassemble(module: &Module) -> String {
    let mut text = String::new();
    write_body(&mut text, module, module.main(), "");
    text
}

fn write_body(text: &mut String, module: &Module, body: &Body, indent: &str) {
    let labelled: HashSet<_> = body.code.iter().filter_map(Instruction::target).collect();
    for index in 0..=body.code.len() {
        if labelled.contains(&index) {
            let _ = writeln!(text, "{indent}L{}:", body.address(index));
        }
        let Some(instruction) = body.code.get(index) else {
            break;
        };
        let _ = writeln!(
            text,
            "{indent}    {:35} # {}",
            instruction_text(module, body, instruction),
            instruction.address
        );
        if instruction.is(Opcode::LoadFunction) {
            write_body(
                text,
                module,
                &module.bodies[instruction.operands[0] as usize],
                &format!("{indent}    "),
            );
            let _ = writeln!(text, "{indent}    }}");
        }
    }
}

/// Of a `LOAD_FUNCTION`, only the first line.
pub(super) fn instruction_text(module: &Module, body: &Body, instruction: &Instruction) -> String {
    let Some(row) = instruction.row() else {
        return format!(".byte {:#04x}", instruction.opcode);
    };
    let operand_text = |(form, operand): (OperandForm, u64)| match form {
        OperandForm::Register => format!(" r{operand}"),
        OperandForm::Flag => format!(" {}", operand != 0),
        OperandForm::Count => format!(" {operand}"),
        OperandForm::Target => format!(" L{}", body.address(operand as usize)),
        OperandForm::Text => format!(" {}", string_text(module.text(operand as u32))),
        OperandForm::Name => format!(" {}", name_text(module.text(operand as u32))),
        OperandForm::Number => format!(" {}", fraction_text(&module.numbers[operand as usize])),
        OperandForm::Function => {
            let Body {
                name, parameters, ..
            } = &module.bodies[operand as usize];
            let names: Vec<_> = name
                .iter()
                .chain(parameters)
                .map(|&name| name_text(module.text(name)))
                .collect();
            format!(" {} {{", names.join(", "))
        }
    };
    row.name.to_owned()
        + &instruction
            .operands_with_forms()
            .map(operand_text)
            .collect::<Vec<_>>()
            .join(",")
}

fn string_text(bytes: &[u8]) -> String {
    let hexadecimal = || {
        bytes
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect::<String>()
    };
    str::from_utf8(bytes).map_or_else(|_| format!("x\"{}\"", hexadecimal()), quote)
}

/// A name, in quotes unless it is a plain word.
pub(super) fn name_text(name: &[u8]) -> String {
    let is_plain = !name.is_empty()
        && name
            .iter()
            .all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_plain {
        String::from_utf8_lossy(name).into()
    } else {
        string_text(name)
    }
}

fn fraction_text(
    Fraction {
        numerator,
        denominator,
    }: &Fraction,
) -> String {
    // A digit holds more than three bits.
    let text = |part: &UBig| {
        if part.bit_len() <= 3 * MAX_DECIMAL_DIGITS {
            part.to_string()
        } else {
            format!("{part:#x}")
        }
    };
    if denominator.is_one() {
        text(numerator)
    } else {
        format!("{}/{}", text(numerator), text(denominator))
    }
}

pub(super) fn listing(image: &Image) -> Vec<Listed> {
    let mut listing = Vec::new();
    for body in image.module.bodies.iter().rev() {
        let first = listing.len();
        listing.extend(body.code.iter().enumerate().map(|(index, instruction)| {
            let goes_on = instruction.row().is_some_and(|row| row.falls_through);
            let next = goes_on
                .then_some(index + 1)
                .into_iter()
                .chain(instruction.target());
            Listed {
                location: image.locate(body, index),
                text: instruction_text(&image.module, body, instruction),
                successors: next
                    .filter(|&next| next < body.code.len())
                    .map(|next| first + next)
                    .collect(),
            }
        }));
    }
    listing
}
