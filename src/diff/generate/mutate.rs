//! Small random edits to a program's assembly text, for any VM.
//!
//! A generator only writes what its author thought of. An edit breaks its conventions: a register is
//! used for two things, a value has another type, a jump leads somewhere else.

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

/// A label by itself, or an instruction with its operands.
#[derive(Clone)]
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

/// `text`, which must load, after a few edits. Each leaves a program that still loads.
pub(super) fn mutate(vm: Vm, text: &str, choices: &mut Choices) -> String {
    let engine = Engine::default();
    let mut lines = parse(vm, text);
    for _ in 0..MAX_EDITS {
        let mut edited = lines.clone();
        edit(&mut edited, choices);
        if engine
            .compile(Source::assembly(vm, &render(&edited)))
            .is_ok()
        {
            lines = edited;
        }
        if !choices.chance(65) {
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
