//! Programs in MiniScript source. Their loops get hot, and then something that was steady changes.
//!
//! A name stands for one [`Kind`](plan::Kind) of value wherever it is used: `a` is a number as a global,
//! as a local and as a field. So any scope may hide or uncover another, and any class may stand in for
//! another, and the program still runs to its end. Only a few programs break that rule, once and late.
//!
//! Globals, classes and functions are written into a prelude when they are first needed. So a program
//! has nothing that it does not use, and shrinking a statement away takes its definitions with it.
//!
//! | Files | Job |
//! |---|---|
//! | `plan`, `writer`, `names`, `literals` | What is fixed for a program, and the text so far |
//! | `numbers`, `conditions`, `values`, `objects`, `calls`, `intrinsics` | Expressions |
//! | `phases`, `statements`, `loops`, `functions`, `growing`, `keeping` | Ordinary code |
//! | `late`, `edits` | When and by what route something changes |
//! | `changes`, `lookups`, `patterns`, `kernels`, `failures` | What changes, with the code that would notice |

mod calls;
mod changes;
mod conditions;
mod edits;
mod failures;
mod functions;
mod growing;
mod intrinsics;
mod keeping;
mod kernels;
mod late;
mod literals;
mod lookups;
mod loops;
mod names;
mod numbers;
mod objects;
mod patterns;
mod phases;
mod plan;
mod statements;
mod values;
mod writer;

use crate::diff::choices::Choices;
use writer::Writer;

/// A program, with the name and the text of each module that it imports.
pub(super) fn program(choices: &mut Choices) -> (String, Vec<(String, String)>) {
    let mut writer = Writer::new(choices);
    writer.phases();
    (writer.prelude + &writer.text, writer.modules)
}
