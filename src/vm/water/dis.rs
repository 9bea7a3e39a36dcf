//! The disassembler.

// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

use std::fmt::Write;

use super::module::{Constant, Module};
use super::opcode::OperandForm;
use super::program::Program;
use super::show::number_text;
use crate::asm::quote_utf16;
use crate::runtime::machine::Listed;

/// Text that assembles to `module`, with each instruction's address in a comment.
pub(super) fn disassemble(module: &Module) -> String {
    let mut labelled = vec![false; module.code.len() + 1];
    for target in module
        .code
        .iter()
        .filter_map(|instruction| instruction.target())
    {
        labelled[target] = true;
    }
    let mut text = String::new();
    for (index, has_label) in labelled.into_iter().enumerate() {
        let address = module.address(index);
        if has_label {
            let _ = writeln!(text, "L{address}:");
        }
        if index < module.code.len() {
            let _ = writeln!(
                text,
                "    {:27} # {address}",
                instruction_text(module, index)
            );
        }
    }
    text
}

/// Nothing at the end of the code.
pub(super) fn instruction_text(module: &Module, index: usize) -> String {
    let Some(instruction) = module.code.get(index) else {
        return String::new();
    };
    let (name, operand) = (instruction.op.spelling().1, instruction.operand as usize);
    match instruction.op.effects().operand {
        None => name.into(),
        Some(OperandForm::Target) => format!("{name} L{}", module.address(operand)),
        Some(OperandForm::Constant | OperandForm::String) => {
            format!("{name} {}", constant_text(&module.pool[operand]))
        }
    }
}

fn constant_text(constant: &Constant) -> String {
    match constant {
        Constant::Undefined => "undefined".into(),
        Constant::Null => "null".into(),
        Constant::Bool(truth) => truth.to_string(),
        Constant::Number(bits) => number_text(f64::from_bits(*bits)),
        Constant::String(units) => quote_utf16(units.iter().copied()),
    }
}

pub(super) fn listing(program: &Program) -> Vec<Listed> {
    let code = &program.module.code;
    let listed = |index: usize| {
        let next = code[index]
            .op
            .effects()
            .falls_through
            .then_some(index + 1)
            .into_iter()
            .chain(code[index].target());
        let successors = next.filter(|&next| next < code.len()).collect();
        Listed {
            location: program.location(index),
            text: instruction_text(&program.module, index),
            successors,
        }
    };
    (0..code.len()).map(listed).collect()
}
