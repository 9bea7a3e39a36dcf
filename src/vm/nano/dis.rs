//! The disassembler.

use std::collections::HashSet;
use std::fmt::Write;

use super::module::Module;
use super::opcode::{Instruction, OperandForm};
use super::program::Program;
use crate::asm::quote;
use crate::runtime::machine::Listed;

/// The addresses of the instructions as read from the start, and then the end of the code.
fn starts(code: &[u8]) -> Vec<usize> {
    let next = |&pc: &usize| {
        (pc < code.len())
            .then(|| pc + Instruction::decode(&code[pc..]).map_or(1, Instruction::size))
    };
    std::iter::successors(Some(0), next).collect()
}

fn target(code: &[u8], pc: usize) -> Option<usize> {
    Instruction::decode(&code[pc..]).ok()?.target(pc)
}

pub(super) fn disassemble(Module { data, code }: &Module) -> String {
    let starts = starts(code);
    let label = |pc| target(code, pc).filter(|target| starts.binary_search(target).is_ok());
    let labelled: HashSet<_> = starts.iter().filter_map(|&pc| label(pc)).collect();
    let mut text = String::new();
    for (index, slot) in data.iter().enumerate() {
        let _ = writeln!(text, ".data {:25} # d{index}", quote(slot));
    }
    for &pc in &starts {
        if labelled.contains(&pc) {
            let _ = writeln!(text, "L{pc}:");
        }
        if pc < code.len() {
            let _ = writeln!(
                text,
                "    {:27} # {pc}",
                instruction_text(&code[pc..], label(pc))
            );
        }
    }
    text
}

/// The instruction at the start of `code`, as a raw byte if it is none. A jump goes to `label` if given.
pub(super) fn instruction_text(code: &[u8], label: Option<usize>) -> String {
    let Ok(instruction) = Instruction::decode(code) else {
        return code
            .first()
            .map(|byte| format!(".byte {byte}"))
            .unwrap_or_default();
    };
    let operands = instruction
        .operands()
        .map(|(operand, byte)| match (operand, label) {
            (OperandForm::Slot, _) => format!(" d{byte}"),
            (OperandForm::Register, _) => format!(" r{byte}"),
            (OperandForm::Offset, Some(target)) => format!(" L{target}"),
            (OperandForm::Call | OperandForm::Offset, _) => format!(" {byte}"),
        });
    instruction.row.name.to_owned() + &operands.collect::<Vec<_>>().join(",")
}

/// A jump that lands on an operand has no known successor there.
pub(super) fn listing(program: &Program) -> Vec<Listed> {
    let code = &program.module.code;
    let mut starts = starts(code);
    starts.pop();
    let listed = |&pc: &usize| {
        let runnable = program.decoded[pc]
            .ok()
            .filter(|instruction| instruction.row.falls_through);
        let next = runnable
            .into_iter()
            .flat_map(|instruction| [Some(pc + instruction.size()), instruction.target(pc)]);
        let successors = next
            .filter_map(|pc| starts.binary_search(&pc?).ok())
            .collect();
        Listed {
            location: program.location(pc),
            text: instruction_text(&code[pc..], None),
            successors,
        }
    };
    starts.iter().map(listed).collect()
}
