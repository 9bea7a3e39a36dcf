//! The disassembler.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::asm;
use super::baseline::Baseline;
use super::opcode::{
    Instruction, LiteralForm, Opcode, Sign, decode, instructions_from, jump_target, mnemonic,
    shortest_push,
};
use crate::runtime::machine::Listed;

/// Text that assembles to `code`, with each instruction's address in a comment.
pub(super) fn disassemble(code: &[u8]) -> String {
    // The assembler may find shorter pushes for a set of jumps than these bytes have.
    let text = render(code, true);
    let is_faithful = asm::assemble(&text).is_ok_and(|(assembled, _)| assembled == code);
    if is_faithful {
        text
    } else {
        render(code, false)
    }
}

fn render(code: &[u8], with_labels: bool) -> String {
    let instructions: Vec<_> = instructions_from(code, 0).collect();
    let targets = constant_jumps(code, &instructions);
    let end = instructions.last().map_or(0, |(_, last)| last.next);
    let starts_line = |pc: usize| {
        pc == end
            || instructions
                .binary_search_by_key(&pc, |&(pc, _)| pc)
                .is_ok()
    };
    let mut labelled = vec![false; code.len() + 1];
    for &target in targets.values() {
        labelled[target] = starts_line(target);
    }

    let mut text = String::new();
    let mut line = |pc: usize, statement: &str, note: &str| {
        let label = if labelled[pc] {
            format!("L{pc}:\n")
        } else {
            String::new()
        };
        text += &label;
        if !statement.is_empty() {
            let _ = writeln!(text, "    {statement:27} # {pc}{note}");
        }
    };
    let mut rest = instructions.iter();
    while let Some(&(pc, instruction)) = rest.next() {
        let jump = targets.get(&instruction.next).filter(|&&target| {
            let lands_exactly =
                (instruction.next as u64 + 1).wrapping_add(instruction.literal) == target as u64;
            let is_one_statement = is_shortest(instruction) && !labelled[instruction.next];
            with_labels && labelled[target] && lands_exactly && is_one_statement
        });
        if let Some(target) = jump {
            line(
                pc,
                &format!("{} L{target}", instruction_text(code, instruction.next)),
                "",
            );
            rest.next();
        } else {
            let note = targets.get(&pc).map(|target| format!(", to {target}"));
            line(pc, &instruction_text(code, pc), &note.unwrap_or_default());
        }
    }
    line(end, &instruction_text(code, end), "");
    text
}

/// The target of each jump that directly follows a push, by the jump's address.
fn constant_jumps(code: &[u8], instructions: &[(usize, Instruction)]) -> BTreeMap<usize, usize> {
    let target = |&[(_, push), (pc, jump)]: &[(usize, Instruction); 2]| {
        let is_constant = matches!(push.op, Opcode::Push(_)) && jump.op.effects().flow.jumps();
        is_constant.then(|| (pc, jump_target(code, jump.next, push.literal)))
    };
    instructions.array_windows().filter_map(target).collect()
}

fn is_shortest(instruction: Instruction) -> bool {
    instruction.op == Opcode::Push(shortest_push(instruction.literal, 1).1)
}

/// The instruction at `pc`: raw bytes if it is unknown or cut off, and nothing at the end.
pub(super) fn instruction_text(code: &[u8], pc: usize) -> String {
    let raw = |bytes: &[u8]| {
        let bytes: Vec<_> = bytes.iter().map(|byte| format!("{byte:#04x}")).collect();
        if bytes.is_empty() {
            String::new()
        } else {
            format!(".byte {}", bytes.join(", "))
        }
    };
    let Some(instruction) = decode(code, pc) else {
        return raw(&code[pc..]);
    };
    let Some(name) = mnemonic(code[pc]) else {
        return raw(&code[pc..=pc]);
    };
    let Some(LiteralForm(_, sign)) = instruction.op.effects().literal else {
        return name.into();
    };
    let name = if is_shortest(instruction) {
        "push"
    } else {
        name
    };
    match sign {
        Sign::Unsigned => format!("{name} {}", instruction.literal),
        Sign::Signed => format!("{name} {}", instruction.literal.cast_signed()),
    }
}

/// The instructions as read from the start. A jump that is computed, or lands in a literal, has no
/// known successor.
pub(super) fn listing(baseline: &Baseline) -> Vec<Listed> {
    let code = &baseline.code;
    let instructions: Vec<_> = instructions_from(code, 0).collect();
    let targets = constant_jumps(code, &instructions);
    let index_of = |pc: usize| instructions.binary_search_by_key(&pc, |&(pc, _)| pc).ok();
    let listed = |&(pc, instruction): &(usize, Instruction)| {
        let goes_on = instruction.op.effects().flow.falls_through();
        let successors = goes_on
            .then_some(instruction.next)
            .into_iter()
            .chain(targets.get(&pc).copied());
        let successors = successors.filter_map(index_of).collect();
        Listed {
            location: baseline.location(pc),
            text: instruction_text(code, pc),
            successors,
        }
    };
    instructions.iter().map(listed).collect()
}
