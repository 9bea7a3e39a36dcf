//! A module as assembly text that assembles to the same module.

use std::collections::BTreeSet;
use std::fmt::Write;

use foldhash::HashMap;

use super::module::{Function, Module};
use super::opcode::{Role, Word};
use super::verify::words;
use crate::vm::mini::bytecode::constant::{Constant, ConstantKey};
use crate::vm::mini::bytecode::literal;

/// A longer string is written once, however many instructions use it.
const MAX_LITERAL: usize = 256;

pub(crate) fn module(module: &Module) -> String {
    let functions: Vec<_> = module
        .functions
        .iter()
        .map(|function| self::function(module, function))
        .collect();
    functions.join("\n")
}

fn function(module: &Module, function: &Function) -> String {
    let mut text = format!("@{}:\n", function.name);
    for parameter in &function.parameters {
        _ = match &parameter.default {
            Constant::Null => writeln!(text, "    .param {}", parameter.name),
            default => writeln!(
                text,
                "    .param {}={}",
                parameter.name,
                literal::write(default).trim_end_matches(".0")
            ),
        };
    }
    // The assembler finds a literal at its first place in the pool, so a later twin is written `kN`.
    let mut first = HashMap::default();
    let is_literal = |(at, constant): (usize, &Constant)| {
        let is_long = matches!(constant, Constant::String(text) if text.len() > MAX_LITERAL);
        !is_long && *first.entry(ConstantKey::from(constant)).or_insert(at) == at
    };
    let is_literal: Vec<_> = function
        .constants
        .iter()
        .enumerate()
        .map(is_literal)
        .collect();
    if is_literal.contains(&false) || !is_pooled_in_order(function) {
        for constant in &function.constants {
            _ = writeln!(text, "    .const {}", literal::write(constant));
        }
    }
    let targets: BTreeSet<_> = words(function)
        .enumerate()
        .filter_map(|(pc, word)| word.target(pc))
        .collect();
    for (pc, word) in words(function).map(Some).chain([None]).enumerate() {
        if targets.contains(&(pc as i64)) {
            _ = writeln!(text, "L{pc}:");
        }
        if let Some(word) = word {
            _ = writeln!(
                text,
                "    {}",
                instruction(module, function, pc, word, |index| is_literal[index])
            );
        }
    }
    text
}

/// Whether the assembler would make this pool from the literals alone: all are used, and in order.
fn is_pooled_in_order(function: &Function) -> bool {
    let operands = words(function).flat_map(Word::operands);
    let mut used = operands
        .filter(|(role, _)| matches!(role, Role::Constant | Role::Name | Role::NewName))
        .map(|(_, index)| index as usize);
    used.try_fold(0, |pooled, index| {
        (index <= pooled).then_some(pooled.max(index + 1))
    }) == Some(function.constants.len())
}

/// One instruction as text. A constant for which `as_literal` is false is written `kN`.
pub(crate) fn instruction(
    module: &Module,
    function: &Function,
    pc: usize,
    word: Word,
    as_literal: impl Fn(usize) -> bool,
) -> String {
    let operand = |(role, value): (Role, i32)| match role {
        Role::Register => format!("r{value}"),
        Role::Window | Role::Integer => value.to_string(),
        Role::Constant | Role::Name | Role::NewName if as_literal(value as usize) => {
            literal::write(&function.constants[value as usize])
        }
        Role::Constant | Role::Name | Role::NewName => format!("k{value}"),
        Role::Function => format!("@{}", module.functions[value as usize].name),
        Role::Target => format!("L{}", pc as i64 + 1 + i64::from(value)),
    };
    let operands: Vec<_> = word.operands().map(operand).collect();
    format!("{} {}", word.opcode.mnemonic(), operands.join(", "))
        .trim_end()
        .into()
}
