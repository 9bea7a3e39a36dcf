//! The checks that a module passes before it runs, wherever it came from.
//!
//! The tiers rely on these facts, and check nothing of the kind again:
//! - every word is an instruction;
//! - every constant and function index is in range, and every name is a string;
//! - every jump lands on a word of its own function, or just past the last;
//! - a function's registers, its parameters included, number at most 256.

use std::collections::HashSet;

use super::module::{Function, Module};
use super::opcode::{Role, Word};
use crate::runtime::diagnostic::LoadError;
use crate::vm::mini::bytecode::constant::{Constant, MAX_STRING_BYTES};

pub(crate) const MAIN: &str = "main";
pub(crate) const MAX_PARAMETERS: usize = 255;
/// The most functions in a module, and the most constants in a function.
pub(crate) const MAX_INDEXED: usize = 1 << 16;
/// Keeps every position, and every distance in bytes between decoded instructions, within an `i32`.
const MAX_WORDS: usize = 1 << 26;

/// A module that passed.
pub(crate) struct Verified(Module);

impl Verified {
    pub fn module(&self) -> &Module {
        &self.0
    }
}

/// The instructions of a function that passed.
pub(crate) fn words(function: &Function) -> impl Iterator<Item = Word> {
    function.code.iter().filter_map(|&word| Word::decode(word))
}

/// Whether a function or parameter name can be written in assembly text.
pub(crate) fn is_plain_name(name: &str) -> bool {
    !name.is_empty()
        && !name.contains(|c: char| c.is_whitespace() || c.is_control() || ",#\"=:".contains(c))
}

pub(crate) fn verify(module: Module) -> Result<Verified, LoadError> {
    let functions = &module.functions;
    if functions.len() > MAX_INDEXED {
        return Err(LoadError::new(format!(
            "a program has at most {MAX_INDEXED} functions"
        )));
    }
    if functions
        .iter()
        .map(|function| function.code.len() + 1)
        .sum::<usize>()
        > MAX_WORDS
    {
        return Err(LoadError::new(format!(
            "a program has at most {MAX_WORDS} instructions"
        )));
    }
    let mut names = HashSet::new();
    for function in functions {
        let name = function.name.escape_debug();
        if !names.insert(&*function.name) {
            return Err(LoadError::new(format!("@{name} is defined twice")));
        }
        check_function(function, functions.len())
            .map_err(|fault| LoadError::new(format!("@{name}: {fault}")))?;
    }
    if !names.contains(MAIN) {
        return Err(LoadError::new("the program has no @main"));
    }
    Ok(Verified(module))
}

fn check_function(function: &Function, functions: usize) -> Result<(), String> {
    let names =
        || std::iter::once(&function.name).chain(function.parameters.iter().map(|p| &p.name));
    if let Some(name) = names().find(|name| !is_plain_name(name) || name.len() > MAX_STRING_BYTES) {
        return Err(format!(
            "{name:?} is no name: it is empty, or has a space or one of , # \" = :"
        ));
    }
    if function.parameters.len() > MAX_PARAMETERS {
        return Err(format!(
            "a function has at most {MAX_PARAMETERS} parameters"
        ));
    }
    if function.constants.len() > MAX_INDEXED {
        return Err(format!("a function has at most {MAX_INDEXED} constants"));
    }
    let mut constants = function
        .constants
        .iter()
        .chain(function.parameters.iter().map(|p| &p.default));
    if constants
        .any(|constant| matches!(constant, Constant::String(text) if text.len() > MAX_STRING_BYTES))
    {
        return Err(format!("a string has at most {} bytes", MAX_STRING_BYTES));
    }
    (0..function.code.len()).try_for_each(|pc| {
        check_word(function, pc, functions).map_err(|fault| format!("instruction {pc} {fault}"))
    })
}

fn check_word(function: &Function, pc: usize, functions: usize) -> Result<(), String> {
    let bits = function.code[pc];
    let word =
        Word::decode(bits).ok_or_else(|| format!("has the unknown opcode {}", bits >> 24))?;
    if word.encode() != Some(bits) {
        return Err("has bits set outside its operands".into());
    }
    if word
        .target(pc)
        .is_some_and(|target| !(0..=function.code.len() as i64).contains(&target))
    {
        return Err("jumps out of its function".into());
    }
    word.operands().try_for_each(|(role, value)| {
        match (role, function.constants.get(value as usize)) {
            (Role::Constant | Role::Name | Role::NewName, None) => {
                Err(format!("uses constant {value}, which does not exist"))
            }
            (Role::Name | Role::NewName, Some(Constant::Null | Constant::Number(_))) => Err(
                format!("takes constant {value} for a name, but that is not a string"),
            ),
            (Role::Function, _) if value as usize >= functions => {
                Err(format!("uses function {value}, which does not exist"))
            }
            _ => Ok(()),
        }
    })
}
