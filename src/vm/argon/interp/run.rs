//! The loop over operations and shortcuts.

use super::decode::decode;
use super::op::Op;
use super::shortcut::{Leaf, Load, Shortcut};
use crate::runtime::error::RunError;
use crate::runtime::machine::{Context, Status};
use crate::vm::argon::builtins::{ACCESS, ADD, SUBTRACT};
use crate::vm::argon::image::Image;
use crate::vm::argon::state::{MAX_UNMADE_SCOPES, State, malformed};
use crate::vm::argon::value::Value;

/// A program in the interpreter's form. Both tables go by position.
pub(in crate::vm::argon) struct Interpreter {
    ops: Vec<Op>,
    shortcuts: Vec<Shortcut>,
}

impl Interpreter {
    pub fn new(image: &Image) -> Self {
        let ops = decode(image);
        let shortcuts = (0..ops.len() as u32)
            .map(|position| Shortcut::at(&ops, position))
            .collect();
        Self { ops, shortcuts }
    }
}

impl State {
    /// Runs until the program halts or pauses, or an instruction fails.
    pub fn run(
        &mut self,
        interpreter: &Interpreter,
        image: &Image,
        cx: &mut Context<'_>,
    ) -> Result<Status, RunError> {
        let ops = &interpreter.ops[..];
        // With one length for both tables, one check of a position serves for both.
        let shortcuts = &interpreter.shortcuts[..ops.len()];
        let signal = cx.signal;
        let (mut position, mut fuel) = (self.frame.position, cx.fuel);
        let ending = loop {
            let shortcut = &shortcuts[position as usize];
            if (1..=fuel).contains(&shortcut.length.into())
                && self.take_shortcut(shortcut).is_some()
            {
                (position, fuel) = (shortcut.next, fuel - u64::from(shortcut.length));
            }
            let instruction = &ops[position as usize];
            if let Op::End = instruction {
                let Some(caller) = self.callers.pop() else {
                    break Ok(true);
                };
                self.leave(caller);
                position = caller.position + 1;
                continue;
            }
            if fuel == 0 || signal.is_raised() {
                break Ok(false);
            }
            match self.step(instruction, position, image, cx) {
                Ok(next) => (position, fuel) = (next, fuel - 1),
                Err(error) => break Err(error),
            }
        };
        (self.frame.position, cx.fuel) = (position, fuel);
        ending.map(|has_halted| {
            cx.due_pause()
                .filter(|_| !has_halted)
                .map_or(Status::Halted, Status::Paused)
        })
    }

    /// Does nothing unless all of it applies.
    #[inline(always)]
    fn take_shortcut(&mut self, shortcut: &Shortcut) -> Option<()> {
        let unmade =
            self.frame.unmade.checked_sub(shortcut.popped.into())? + u32::from(shortcut.entered);
        let integer = |leaf| {
            if let Value::Integer(integer) = self.leaf(leaf)? {
                Some(integer)
            } else {
                None
            }
        };
        let value = match shortcut.load {
            _ if unmade > MAX_UNMADE_SCOPES => return None,
            Load::Unchanged => self.accumulator,
            Load::Leaf(leaf) => self.leaf(leaf)?,
            Load::Addition => Value::Builtin(&ADD),
            Load::Subtraction => Value::Builtin(&SUBTRACT),
            Load::Sum(a, b) => Value::Integer(integer(a)?.checked_add(integer(b)?)?),
            Load::Difference(a, b) => Value::Integer(integer(a)?.checked_sub(integer(b)?)?),
        };
        self.accumulator = if shortcut.tests {
            value.is_truthy().into()
        } else {
            value
        };
        self.frame.unmade = unmade;
        if shortcut.source_location.is_some() {
            self.frame.source_location = shortcut.source_location;
        }
        Some(())
    }

    #[inline(always)]
    fn leaf(&self, leaf: Leaf) -> Option<Value> {
        match leaf {
            Leaf::Integer(integer) => Some(Value::Integer(integer.into())),
            Leaf::Variable(name) => self.look_up(name),
        }
    }

    /// Gives the position of the instruction to run next.
    #[inline(always)]
    fn step(
        &mut self,
        instruction: &Op,
        position: u32,
        image: &Image,
        cx: &mut Context<'_>,
    ) -> Result<u32, RunError> {
        match *instruction {
            Op::LoadString { to, text } => self.load_string(to, image.module.text(text))?,
            Op::Declare { from, name } => self.declare(name, from, image)?,
            Op::LoadNull { to } => self.set_register(to, Value::Null),
            Op::LoadFunction { body } => self.load_function(body)?,
            Op::Identifier { name } => self.load_identifier(name, image)?,
            Op::Bool { to } => self.set_register(to, self.accumulator.is_truthy().into()),
            Op::JumpIfFalse { test, target } if matches!(self.register(test), Value::False) => {
                return Ok(target);
            }
            Op::JumpIfFalse { .. } | Op::End => {}
            Op::Jump { target } => return Ok(target),
            Op::NewScope => self.new_scope()?,
            Op::PopScope => self.pop_scope()?,
            Op::InitCall { count } => self.begin_call(count as usize)?,
            Op::InsertArg { index } => self.insert_argument(index as usize)?,
            Op::Call => return self.call(position, image, cx),
            Op::SourceLocation => self.frame.source_location = Some(position),
            Op::LoadAccessFunction => self.accumulator = Value::Builtin(&ACCESS),
            Op::LoadBool(truth) => self.accumulator = truth.into(),
            Op::LoadInteger { to, value } => self.set_register(to, Value::Integer(value.into())),
            Op::LoadNumber { to, number } => self.load_number(to, number, image, cx)?,
            Op::LoadAdditionFunction => self.accumulator = Value::Builtin(&ADD),
            Op::LoadSubtractionFunction => self.accumulator = Value::Builtin(&SUBTRACT),
            Op::Undefined { opcode } => {
                return Err(malformed(format!("Invalid Opcode {opcode:#x}")));
            }
        }
        Ok(position + 1)
    }
}
