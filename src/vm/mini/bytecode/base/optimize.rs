//! The branch pass: an `IF` and the `JUMP` that it guards become one short branch, and `NOOP`s go.
//!
//! Words are only ever removed, so every other jump still fits. That may bring more pairs within a
//! branch's reach, so the pass is repeated.

use super::module::{Function, Module};
use super::opcode::{NextWord, Opcode, Role, Word};
use super::verify::{Verified, words};

/// Bounds the time taken by a program in which each round frees just one more pair.
const MAX_ROUNDS: usize = 16;

pub(crate) fn optimize(module: &Verified) -> Module {
    let mut module = module.module().clone();
    for function in &mut module.functions {
        (0..MAX_ROUNDS).all(|_| shorten(function));
    }
    module
}

/// One round. Says whether it removed anything.
fn shorten(function: &mut Function) -> bool {
    let mut code: Vec<_> = words(function)
        .enumerate()
        .map(|(pc, word)| (word, word.target(pc)))
        .collect();
    let mut is_target = vec![false; code.len() + 2];
    for (pc, &(word, target)) in code.iter().enumerate() {
        if let Some(target) = target {
            is_target[target as usize] = true;
        }
        is_target[pc + 2] |= word.as_branch().is_some();
    }

    let mut keep = vec![true; code.len()];
    let mut previous: Option<Word> = None;
    for pc in 0..code.len() {
        let (word, target) = code[pc];
        match (word.opcode, previous.replace(word)) {
            (Opcode::Noop, before) => {
                keep[pc] = before.is_some_and(|word| word.opcode.next_word() != NextWord::Alone)
            }
            (Opcode::Jump, Some(before)) if !is_target[pc] => {
                // Once the jump is gone, a backward distance is one shorter.
                if let Some(branch) = merge(before, word.values[0] + i32::from(word.values[0] < 0))
                {
                    (code[pc - 1], keep[pc]) = ((branch, target), false);
                }
            }
            _ => {}
        }
    }

    let mut moved_to = vec![0];
    for (pc, &kept) in keep.iter().enumerate() {
        moved_to.push(moved_to[pc] + i32::from(kept));
    }
    let kept = || (0..keep.len()).filter(|&pc| keep[pc]);
    let mend = |pc: usize| {
        let (mut word, target) = code[pc];
        if let (Some(target), Some(at)) = (
            target,
            word.operands().position(|(role, _)| role == Role::Target),
        ) {
            word.values[at] = moved_to[target as usize] - moved_to[pc] - 1;
        }
        word.encode().expect("distances only shrink")
    };
    function.code = kept().map(mend).collect();
    function.lines = kept()
        .filter_map(|pc| function.lines.get(pc).copied())
        .collect();
    function.code.len() < code.len()
}

/// The branch for `condition`, if that is an `IF` whose operands and `distance` fit in one.
fn merge(condition: Word, distance: i32) -> Option<Word> {
    let [a, b, _] = condition.values;
    Some(Word {
        opcode: condition.as_branch()?,
        values: [a, b, distance],
    })
    .filter(|word| word.encode().is_some())
}
