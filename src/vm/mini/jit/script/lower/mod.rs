//! `Op`s to Cranelift IR.
//!
//! A region is two functions. The *stub* has the host's calling convention and calls the code that
//! [`Native`](super::native::Native) points to. The *body* jumps to the block of the `Op` that it is
//! entered at, and ends in a tail call of another body, or in a return to the stub.
//!
//! | Module | Job |
//! |---|---|
//! | `body` | The blocks of a body, fuel, and the calls of helpers |
//! | `values` | Reading, testing and writing values |
//! | `ops` | The usual case of each `Op` that has one in line |

mod body;
mod ops;
mod values;

use std::fmt::Write;
use std::ops::Range;

use super::native::Reason;
use crate::jit::{self, ExitSite, Group, Position, Target};
use crate::runtime::config::Config;
use crate::vm::mini::code::script::Function;

/// The index of the body among a region's functions.
pub(super) const BODY: usize = 1;

/// The number of the exit from a region's `Op`, counted from its first.
pub(super) fn exit_index(op: usize, reason: Reason) -> usize {
    op * Reason::ALL.len() + reason as usize
}

pub(super) fn script_position(function: Function<'_>, op: usize) -> Position {
    let location = function.location(function.decoded().ops[op].pc);
    Position {
        function: location.function,
        module: location.module,
        pc: location.pc.unwrap_or(0) as usize,
        line: location.line,
    }
}

/// Translates the function's `Op`s with these indexes.
pub(super) fn region(
    function: Function<'_>,
    indexes: Range<usize>,
    target: &Target,
    config: &Config,
) -> Group {
    let ops = &function.decoded().ops[indexes.clone()];
    let pcs = ops.iter().flat_map(|op| op.pc..op.pc + u32::from(op.cost));
    let mut bytecode = String::new();
    for pc in pcs.clone().filter(|_| config.keep_listings) {
        _ = writeln!(bytecode, "{pc:5}  {}", function.instruction_text(pc));
    }
    let exits = ops.iter().flat_map(|op| {
        Reason::ALL.map(|reason| ExitSite {
            pc: op.pc as usize,
            line: Some(function.line(op.pc)),
            reason: reason.describe(),
        })
    });
    let position = script_position(function, indexes.start);
    let functions = [
        body::stub(target),
        body::build(function, indexes, target, config.profile),
    ];
    Group {
        functions: functions
            .into_iter()
            .map(|ir| jit::Function {
                position: position.clone(),
                ir,
            })
            .collect(),
        exits: exits.collect(),
        instructions: pcs.count(),
        bytecode,
    }
}
