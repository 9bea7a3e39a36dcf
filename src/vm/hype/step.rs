//! One instruction at a time. Every error is raised here and nowhere else: when a faster tier meets
//! anything unusual, it restores the exact state and leaves the instruction to [`step`].

use super::opcode::{Instruction, Opcode, Sign, System, decode, jump_target, mnemonic};
use super::state::State;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::io::Io;
use crate::runtime::machine::Context;

/// How much of a word that is not a number its error shows.
const MAX_QUOTED_BYTES: usize = 40;

/// Runs the instruction at `state.pc`, which must lie in `code`, for one unit of fuel, which must
/// be there. An instruction that fails changes nothing and costs nothing.
pub(super) fn step(code: &[u8], state: &mut State, cx: &mut Context<'_>) -> Result<(), RunError> {
    let Instruction {
        op,
        literal,
        mut next,
    } = decode(code, state.pc).ok_or_else(incomplete_literal)?;
    let effects = op.effects();
    let stack = state.stack.values();
    let Some(below) = stack.len().checked_sub(effects.inputs) else {
        return Err(underflow(code[state.pc], effects.inputs, stack.len()));
    };
    let (a, b) = match stack[below..] {
        [] => (0, 0),
        [b] => (b, b),
        [a, .., b] => (a, b),
    };
    if effects.outputs > effects.inputs {
        state.make_stack_room(effects.outputs - effects.inputs, cx.signal)?;
    }

    let mut kept = below;
    let mut result = None;
    match op {
        Opcode::Store => *variable(state, b)? = a,
        Opcode::Load => result = Some(*variable(state, b)?),
        Opcode::System(System::Reserve) => state.reserve(b, cx.signal)?,
        Opcode::System(System::Discard) => state.discard(b),
        Opcode::Count => result = Some(state.variables.len as u64),
        Opcode::Push(_) => result = Some(literal),
        Opcode::Dup(_) => (kept, result) = (state.stack.len, Some(a)),
        Opcode::Pop | Opcode::Nothing => {}
        Opcode::Swap => {
            state.stack.slots()[below] = b;
            (kept, result) = (below + 1, Some(a));
        }
        Opcode::Arith(arith) => result = Some(arith.apply(a, b).ok_or_else(divide_by_zero)?),
        Opcode::Compare(comparison) => {
            let (a, b) = comparison.order(a, b);
            result = Some(u64::from(comparison.test.holds(a, b) != comparison.negated));
        }
        Opcode::Not => result = Some(u64::from(b == 0)),
        Opcode::Invert => result = Some(!b),
        Opcode::JumpIf if a == 0 => {}
        Opcode::Jump | Opcode::JumpIf => next = jump_target(code, next, b),
        Opcode::System(System::Read(sign)) => result = Some(read(cx.io, sign)?),
        Opcode::System(System::Print(sign)) => print(cx.io, sign, b)?,
        Opcode::System(System::Halt) => next = code.len(),
    }

    state.stack.len = kept;
    if let Some(value) = result {
        state.stack.slots()[kept] = value;
        state.stack.len += 1;
    }
    debug_assert_eq!(
        state.stack.len,
        below + effects.outputs,
        "{op:?} has other effects than it declares"
    );
    state.pc = next;
    cx.fuel -= 1;
    Ok(())
}

fn variable(state: &mut State, index: u64) -> Result<&mut u64, RunError> {
    let count = state.variables.len;
    if index >= count as u64 {
        let message = format!("there is no variable {index}: the array holds {count}");
        return Err(RunError::new(ErrorKind::VariableOutOfBounds, message));
    }
    Ok(&mut state.variables.slots()[index as usize])
}

pub(super) fn read(io: &mut Io, sign: Sign) -> Result<u64, RunError> {
    let mut word = Vec::new();
    io.read_word(&mut word)?;
    let text = str::from_utf8(&word).unwrap_or_default();
    let (number, wanted) = match sign {
        Sign::Unsigned => (text.parse().ok(), "an unsigned 64-bit integer"),
        Sign::Signed => (
            text.parse().map(i64::cast_unsigned).ok(),
            "a signed 64-bit integer",
        ),
    };
    number.ok_or_else(|| {
        let found = match &word[..word.len().min(MAX_QUOTED_BYTES)] {
            [] => "the end of the input".into(),
            start => format!("{:?}", String::from_utf8_lossy(start)),
        };
        RunError::new(
            ErrorKind::Input,
            format!("expected {wanted}, found {found}"),
        )
    })
}

pub(super) fn print(io: &mut Io, sign: Sign, value: u64) -> Result<(), RunError> {
    let mut digits = itoa::Buffer::new();
    let digits = match sign {
        Sign::Unsigned => digits.format(value),
        Sign::Signed => digits.format(value.cast_signed()),
    };
    // One write, so that a line is printed whole or not at all.
    let mut line = [b'\n'; 21];
    line[..digits.len()].copy_from_slice(digits.as_bytes());
    io.write(&line[..=digits.len()])
}

fn incomplete_literal() -> RunError {
    RunError::new(
        ErrorKind::IncompleteLiteral,
        "the program ends in the middle of a literal",
    )
}

fn divide_by_zero() -> RunError {
    RunError::new(ErrorKind::DivideByZero, "division by zero")
}

fn underflow(opcode: u8, needed: usize, held: usize) -> RunError {
    let name = mnemonic(opcode).unwrap_or_default();
    RunError::new(
        ErrorKind::StackUnderflow,
        format!("`{name}` needs a stack of {needed}, and it holds {held}"),
    )
}
