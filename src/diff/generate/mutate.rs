//! Small random edits to a program's assembly text, for any VM.
//!
//! A generator only writes what its author thought of. An edit breaks its conventions: a register is
//! used for two things, a value has another type, a jump leads somewhere else.
//!
//! The listing of a compiled script needs more care. Half of its lines are declarations, its registers
//! and labels mean something only in their own function, and its verifier refuses most blind edits.

use std::ops::Range;

use crate::asm::{self, Dialect};
use crate::diff::choices::Choices;
use crate::{Engine, Source, Vm};

const MAX_EDITS: usize = 8;

/// The most lines that one edit copies, or moves a line by.
const MAX_STRETCH: usize = 8;

/// Numbers at the edges of what compiled code assumes. An edit whose number the instruction cannot take
/// is dropped.
const EDGES: &[&str] = &[
    "0",
    "1",
    "-1",
    "2",
    "63",
    "64",
    "0.5",
    "-0.0",
    "nan",
    "null",
    "2147483647",
    "2147483648",
    "4294967296",
    "9007199254740992",
    "9223372036854775807",
    "9223372036854775808",
];

/// How many edits of a script's listing are tried for each one that is made.
const SCRIPT_ATTEMPTS: usize = 6;

/// Words of a script's listing that take the same operands. The listing itself need not have them all,
/// and the compiler emits some only in certain places, or never.
const FAMILIES: &[&str] = &[
    "ADD SUB MULT DIV MOD POW LT LE GT GE EQ NE ISA AND OR INDEX INDEXREF",
    "MOVE NOT NEW VAR VARREF VAROWN",
    "LOCAL LOCALREF LOCALOWN FIELD FIELDREF",
    "UPVAR UPVARREF UPVAROWN GLOBAL GLOBALREF GLOBALOWN",
    "OUTER GLOBALS",
    "METHODAT METHODATNAME",
    "LIST APPEND",
    "RETURN DISCARD ITERATE",
    "BR BRQ BRNOT BRNOTQ SKIPAND SKIPOR",
    "BRLT BRLE BRGT BRGE BREQ BRNE BRNOTLT BRNOTLE BRNOTGT BRNOTGE BRNOTEQ BRNOTNE \
     BRLTQ BRLEQ BRGTQ BRGEQ BREQQ BRNEQ BRNOTLTQ BRNOTLEQ BRNOTGTQ BRNOTGEQ BRNOTEQQ BRNOTNEQ",
    ".local .optional .scope .super",
];

/// A label by itself, or an instruction with its operands.
#[derive(Clone, PartialEq)]
enum Line<'a> {
    Label(&'a str),
    Words(Vec<&'a str>),
}

/// What a word can be exchanged with.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    /// A mnemonic, with its number of operands.
    Mnemonic(usize),
    Register,
    Number,
    String,
    Function,
    Label,
}

/// Changes a program at or from the given line.
type Edit = fn(&mut Vec<Line<'_>>, usize, &mut Choices);

/// Whether this is the listing of a program in the script instruction set.
pub(super) fn is_script(listing: &str) -> bool {
    listing.starts_with(".script")
}

/// `text`, which must load, after a few edits. Each leaves a program that still loads.
pub(super) fn mutate(vm: Vm, text: &str, choices: &mut Choices) -> String {
    let engine = Engine::default();
    let loads = |lines: &[Line<'_>]| engine.compile(Source::assembly(vm, &render(lines))).is_ok();
    // Most edits of a script end its run when they are reached, so it gets fewer.
    let (edit, attempts, percent_more): (fn(&mut Vec<Line<'_>>, &mut Choices), _, _) =
        if is_script(text) {
            (edit_script, SCRIPT_ATTEMPTS, 45)
        } else {
            (edit, 1, 65)
        };
    let mut lines = parse(vm, text);
    for _ in 0..MAX_EDITS {
        for _ in 0..attempts {
            let mut edited = lines.clone();
            edit(&mut edited, choices);
            if edited != lines && loads(&edited) {
                lines = edited;
                break;
            }
        }
        if !choices.chance(percent_more) {
            break;
        }
    }
    render(&lines)
}

fn parse(vm: Vm, text: &str) -> Vec<Line<'_>> {
    let dialect = if vm == Vm::Mini {
        Dialect::Mini
    } else {
        Dialect::Common
    };
    let mut lines = Vec::new();
    for line in asm::lines(text, dialect) {
        lines.extend(line.label.map(|label| Line::Label(label.text)));
        if let Some(Ok(statement)) = line.statement {
            let words = std::iter::once(&statement.head).chain(&statement.operands);
            lines.push(Line::Words(words.map(|token| token.text).collect()));
        }
    }
    lines
}

fn render(lines: &[Line<'_>]) -> String {
    let render_line = |line: &Line<'_>| match line {
        Line::Label(label) => format!("{label}:\n"),
        Line::Words(words) if words.len() == 1 => format!("{}\n", words[0]),
        Line::Words(words) => format!("{} {}\n", words[0], words[1..].join(", ")),
    };
    lines.iter().map(render_line).collect()
}

fn edit(lines: &mut Vec<Line<'_>>, choices: &mut Choices) {
    if lines.is_empty() {
        return;
    }
    let edits: [(u32, Edit); 4] = [
        (10, replace_word),
        (2, delete_line),
        (3, copy_stretch),
        (3, move_line),
    ];
    let at = choices.below(lines.len());
    choices.weighted(&edits)(lines, at, choices);
}

/// Edits one function of a script's listing.
fn edit_script(lines: &mut Vec<Line<'_>>, choices: &mut Choices) {
    // The top level's code before its first label runs once, and is never compiled.
    let is_label = |line: &Line<'_>| matches!(line, Line::Label(label) if *label != "@0");
    let first = lines.iter().position(is_label).unwrap_or(0);
    let is_worth_editing = |&at: &usize| match &lines[at] {
        Line::Words(words) => !words[0].starts_with('.') || family(words[0]).is_some(),
        Line::Label(label) => !label.starts_with('@'),
    };
    let candidates: Vec<_> = (first..lines.len()).filter(is_worth_editing).collect();
    if candidates.is_empty() {
        return;
    }
    let at = choices.pick(&candidates);
    let edits: [(u32, Edit); 7] = [
        (6, replace_word),
        (5, |lines, at, choices| replace_mnemonic(lines, at, choices)),
        (4, bypass_load),
        (1, delete_line),
        (2, copy_stretch),
        (2, move_line),
        (2, repeat_with_other_word),
    ];
    let range = function_around(lines, at);
    let mut function = lines[range.clone()].to_vec();
    choices.weighted(&edits)(&mut function, at - range.start, choices);
    lines.splice(range, function);
}

/// The lines of the function that the line `at` is in, without its header.
fn function_around(lines: &[Line<'_>], at: usize) -> Range<usize> {
    let is_header = |line: &Line<'_>| matches!(line, Line::Label(label) if label.starts_with('@'));
    let start = lines[..at]
        .iter()
        .rposition(is_header)
        .map_or(0, |header| header + 1);
    let length = lines[at..]
        .iter()
        .take_while(|line| !is_header(line))
        .count();
    start..at + length
}

fn family(mnemonic: &str) -> Option<Vec<&'static str>> {
    let mut families = FAMILIES.iter().map(|family| family.split(' '));
    let found = families.find(|family| family.clone().any(|member| member == mnemonic))?;
    Some(found.collect())
}

fn replace_mnemonic(lines: &mut [Line<'_>], at: usize, choices: &mut Choices) {
    if let Line::Words(words) = &mut lines[at]
        && let Some(family) = family(words[0])
    {
        words[0] = choices.pick(&family);
    }
}

/// Has the next instruction that uses a copy of a register use the register itself. Then an operand may
/// be a function that was not called, or share its register with the result or with a call's arguments.
fn bypass_load(lines: &mut Vec<Line<'_>>, at: usize, _: &mut Choices) {
    let load = |(at, line): (usize, &Line<'_>)| match line {
        Line::Words(words) if matches!(words[0], "VAR" | "VARREF" | "MOVE") => Some(at),
        _ => None,
    };
    let Some(at) = lines.iter().enumerate().skip(at).find_map(load) else {
        return;
    };
    let Line::Words(load) = lines[at].clone() else {
        return;
    };
    for line in lines[at + 1..].iter_mut().take(MAX_STRETCH) {
        if let Line::Words(words) = line
            && let Some(operand) = words.iter_mut().rfind(|word| **word == load[1])
        {
            *operand = load[2];
            return;
        }
    }
}

/// Runs a variant of an instruction just before it. That leaves a value which nothing reads, or
/// overwrites a variable, a variable map or the state of a loop.
fn repeat_with_other_word(lines: &mut Vec<Line<'_>>, at: usize, choices: &mut Choices) {
    lines.insert(at, lines[at].clone());
    replace_word(lines, at, choices);
}

fn delete_line(lines: &mut Vec<Line<'_>>, at: usize, _: &mut Choices) {
    lines.remove(at);
}

/// Copies a few instructions to anywhere in the program.
fn copy_stretch(lines: &mut Vec<Line<'_>>, at: usize, choices: &mut Choices) {
    let stretch = lines[at..].iter().take(choices.within(1..=MAX_STRETCH));
    let copy: Vec<_> = stretch
        .filter(|line| matches!(line, Line::Words(_)))
        .cloned()
        .collect();
    let to = choices.below(lines.len() + 1);
    lines.splice(to..to, copy);
}

/// Moves an instruction or a label a short way.
fn move_line(lines: &mut Vec<Line<'_>>, at: usize, choices: &mut Choices) {
    let line = lines.remove(at);
    let to = choices.within(at.saturating_sub(MAX_STRETCH)..=(at + MAX_STRETCH).min(lines.len()));
    lines.insert(to, line);
}

/// Replaces a word by another of its class from the same program, or a number by an awkward one.
fn replace_word(lines: &mut Vec<Line<'_>>, at: usize, choices: &mut Choices) {
    let Line::Words(words) = &lines[at] else {
        return;
    };
    let position = choices.below(words.len());
    let wanted = class(words, position);
    let mut others = Vec::new();
    for line in lines.iter() {
        if let Line::Words(words) = line {
            let of_class = (0..words.len()).filter(|&other| class(words, other) == wanted);
            others.extend(of_class.map(|other| words[other]));
        }
    }
    let replacement = if wanted == Class::Number && choices.chance(50) {
        choices.pick(EDGES)
    } else {
        choices.pick(&others)
    };
    if let Line::Words(words) = &mut lines[at] {
        words[position] = replacement;
    }
}

fn class(words: &[&str], position: usize) -> Class {
    match words[position].as_bytes() {
        _ if position == 0 => Class::Mnemonic(words.len() - 1),
        [b'r', b'0'..=b'9', ..] => Class::Register,
        [b'-' | b'0'..=b'9', ..] => Class::Number,
        [b'"', ..] => Class::String,
        [b'@', ..] => Class::Function,
        _ => Class::Label,
    }
}
