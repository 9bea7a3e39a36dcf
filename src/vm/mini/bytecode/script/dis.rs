//! A module as assembly text that assembles to the same module.

use std::fmt::Write;

use foldhash::{HashMap, HashSet};

use super::module::{Function, Literal, Module, VariableKind};
use super::opcode::Instr;
use super::operand::{ConstantId, Role};
use crate::vm::mini::bytecode::constant::{Constant, ConstantKey};
use crate::vm::mini::bytecode::literal;

/// A longer string is written once, however many instructions use it.
const MAX_LITERAL: usize = 256;

pub(crate) fn module(module: &Module) -> String {
    // The assembler finds a literal at its first place in the pool, so a later twin is written `kN`.
    let mut first = HashMap::default();
    let mut spellings = Vec::new();
    let mut text = String::from(".script\n");
    for (id, constant) in (0..).zip(&module.constants) {
        let list = |parts: &[ConstantId]| {
            let parts: Vec<_> = parts.iter().map(|part| format!(" k{part}")).collect();
            parts.join(",")
        };
        let (declaration, is_first) = match constant {
            Literal::Simple(simple) => (
                format!(".const {}", literal::write(simple)),
                *first.entry(ConstantKey::from(simple)).or_insert(id) == id,
            ),
            Literal::List(items) => (format!(".list{}", list(items)), false),
            Literal::Map(parts) => (format!(".map{}", list(parts)), false),
        };
        _ = writeln!(text, "{declaration:39} # k{id}");
        spellings.push(if is_first {
            spell(module, id)
        } else {
            format!("k{id}")
        });
    }
    for (index, function) in module.functions.iter().enumerate() {
        _ = writeln!(text, "\n@{index}:");
        write_function(&mut text, function, &|id| spellings[id as usize].clone());
    }
    text
}

/// A constant as a literal if it is short and simple, and otherwise by its number.
fn spell(module: &Module, id: ConstantId) -> String {
    match &module.constants[id as usize] {
        Literal::Simple(Constant::String(text)) if text.len() > MAX_LITERAL => format!("k{id}"),
        Literal::Simple(Constant::Number(number)) => literal::write(&Constant::Number(*number))
            .trim_end_matches(".0")
            .into(),
        Literal::Simple(simple) => literal::write(simple),
        Literal::List(_) | Literal::Map(_) => format!("k{id}"),
    }
}

fn write_function(text: &mut String, function: &Function, spell: &dyn Fn(ConstantId) -> String) {
    for (directive, value) in [(".name", &function.name), (".note", &function.note)] {
        if !value.is_empty() {
            _ = writeln!(
                text,
                "    {directive} {}",
                literal::write(&Constant::String(value.clone()))
            );
        }
    }
    for (reg, variable) in function.variables.iter().enumerate() {
        let mut declaration = format!("{} {}", directive_of(variable.kind), spell(variable.name));
        if let VariableKind::Parameter(default) = variable.kind {
            _ = write!(declaration, ", {}", spell(default));
        }
        _ = writeln!(text, "    {declaration:35} # r{reg}");
    }
    let targets: HashSet<_> = function
        .code
        .iter()
        .filter_map(|instr| instr.effects().target)
        .collect();
    let mut last_line = None;
    for (pc, (&instr, &line)) in (0..).zip(function.code.iter().zip(&function.lines)) {
        if targets.contains(&pc) {
            _ = writeln!(text, "L{pc}:");
        }
        if last_line.replace(line) != Some(line) {
            _ = writeln!(text, "    .line {line}");
        }
        _ = writeln!(text, "    {}", spell_instruction(instr, spell));
    }
}

/// The directive that declares a variable of this kind.
pub(super) fn directive_of(kind: VariableKind) -> &'static str {
    match kind {
        VariableKind::Receiver => ".receiver",
        VariableKind::Parameter(_) => ".param",
        VariableKind::Super => ".super",
        VariableKind::Assigned => ".local",
        VariableKind::Optional => ".optional",
        VariableKind::Scope => ".scope",
    }
}

/// One instruction as text.
pub(crate) fn instruction(module: &Module, instr: Instr) -> String {
    spell_instruction(instr, &|id| spell(module, id))
}

fn spell_instruction(instr: Instr, spell: &dyn Fn(ConstantId) -> String) -> String {
    let operand = |(role, word)| match role {
        Role::Register | Role::Variable => Some(format!("r{word}")),
        Role::Count => Some(format!("{word}")),
        Role::Constant | Role::Name => Some(spell(word)),
        Role::Function => Some(format!("@{word}")),
        Role::Target => Some(format!("L{word}")),
        Role::Suffix(_) => None,
    };
    let operands: Vec<_> = instr.operands().filter_map(operand).collect();
    format!("{} {}", instr.mnemonic(), operands.join(", "))
}
