//! One instruction at a time, on the real stack. An instruction that fails has changed nothing.

// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

use super::module::Instruction;
use super::object::{Class, Object};
use super::opcode::{Opcode, Pops};
use super::state::{Cell, Place, Slot, State};
use super::value::Value;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::signal::Signal;

/// What an instruction does to the stack once it has succeeded.
enum Effect {
    Nothing,
    PopInputs,
    ReplaceInputs(Slot),
    Push(Value),
}

impl From<Value> for Effect {
    fn from(value: Value) -> Self {
        Self::ReplaceInputs(value.into())
    }
}

impl State {
    pub fn step(&mut self, instruction: Instruction, signal: &Signal) -> Result<(), RunError> {
        let op = instruction.op;
        let kept = self
            .stack
            .len()
            .checked_sub(op.effects().inputs)
            .ok_or_else(|| underflow(op, self.stack.len()))?;
        self.heap.reserve(&mut self.stack, 1)?;
        let mut next = self.next + 1;
        match self.perform(instruction, kept, &mut next, signal)? {
            Effect::Nothing => {}
            Effect::PopInputs => self.stack.truncate(kept),
            Effect::ReplaceInputs(slot) => {
                self.stack.truncate(kept);
                self.stack.push(slot);
            }
            Effect::Push(value) => self.stack.push(value.into()),
        }
        self.next = next;
        Ok(())
    }

    /// The instruction's inputs are the slots from `first` on.
    fn perform(
        &mut self,
        instruction: Instruction,
        first: usize,
        next: &mut usize,
        signal: &Signal,
    ) -> Result<Effect, RunError> {
        let Instruction { op, operand, .. } = instruction;
        let [a, b] = [first, first + 1].map(|at| {
            self.stack
                .get(at)
                .map_or(Value::UNDEFINED, |slot| slot.value)
        });
        Ok(match op {
            Opcode::Binary(operator) => self.env(signal).binary(operator, a, b)?.into(),
            Opcode::Unary(operator) => self.env(signal).unary(operator, a)?.into(),
            Opcode::Push(literal) => Effect::Push(self.get(Cell::literal(literal))),
            Opcode::Load | Opcode::LoadString => Effect::Push(self.get(Cell::constant(operand))),
            Opcode::NewArray => Effect::Push(Object::new(&mut self.heap, Class::Array)?.into()),
            Opcode::NewObject => Effect::Push(Object::new(&mut self.heap, Class::Plain)?.into()),
            Opcode::Pop => Effect::PopInputs,
            Opcode::Dup => Effect::Push(a),
            Opcode::Property | Opcode::NamedProperty => {
                let key = if op == Opcode::Property {
                    b
                } else {
                    self.get(Cell::constant(operand))
                };
                let (value, key) = self.get_property(a, key, signal)?;
                Effect::ReplaceInputs(Slot {
                    value,
                    place: Place::Property { base: a, key },
                })
            }
            Opcode::Named => {
                let place = Place::Variable(self.scopes.innermost(operand));
                Effect::ReplaceInputs(Slot {
                    value: self.read_variable(operand)?,
                    place,
                })
            }
            Opcode::Assign => self
                .assign(self.stack[first].place, b, signal)
                .map(|()| Effect::PopInputs)?,
            Opcode::Store => self
                .write_variable(self.scopes.innermost(operand), a)
                .map(|()| Effect::Nothing)?,
            Opcode::Declare(declaration) => self
                .declare(declaration, operand)
                .map(|()| Effect::Nothing)?,
            Opcode::InitConst => self
                .initialize_constant(operand, a)
                .map(|()| Effect::PopInputs)?,
            Opcode::Jump | Opcode::Return => {
                *next = instruction.target().unwrap_or(self.module.code.len());
                Effect::Nothing
            }
            Opcode::JumpIf(truth, pops) => {
                let is_taken = a.is_truthy() == truth;
                if is_taken {
                    *next = operand as usize;
                }
                if pops == Pops::Always || (pops == Pops::IfTaken && is_taken) {
                    Effect::PopInputs
                } else {
                    Effect::Nothing
                }
            }
            Opcode::FunctionIn => self.enter_function().map(|()| Effect::Nothing)?,
            Opcode::BlockIn => self.enter_block().map(|()| Effect::Nothing)?,
            Opcode::BlockOut => self.leave_block().map(|()| Effect::Nothing)?,
        })
    }

    pub fn assign(&mut self, place: Place, value: Value, signal: &Signal) -> Result<(), RunError> {
        match place {
            Place::Nowhere => Err(RunError::new(
                ErrorKind::Reference,
                "the target of Asgn is no variable or property",
            )),
            Place::Variable(binding) => self.write_variable(binding, value),
            Place::Property { base, key } => self.set_property(base, key, value, signal),
        }
    }
}

fn underflow(op: Opcode, held: usize) -> RunError {
    let message = format!(
        "{} needs {} on the stack, which holds {held}",
        op.spelling().1,
        op.effects().inputs
    );
    RunError::new(ErrorKind::StackUnderflow, message)
}
