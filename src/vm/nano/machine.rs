//! The interpreter.

use std::sync::Arc;

use super::Program;
use super::dis::instruction_text;
use super::opcode::{Fault, Instruction, Opcode};
use crate::asm::{abbreviate, quote};
use crate::runtime::error::{ErrorKind, Location, RunError};
use crate::runtime::machine::{self, Context, Pause, StateCell, StateText, Status};
use crate::runtime::registers::Registers;
use crate::runtime::stats::Stats;
use crate::runtime::value::Value;

pub(crate) struct Machine {
    program: Arc<Program>,
    registers: Registers,
    pc: usize,
    peak_memory: usize,
}

impl From<Fault> for RunError {
    fn from(fault: Fault) -> Self {
        Self::new(ErrorKind::InvalidInstruction, fault.to_string())
    }
}

impl Machine {
    pub(super) fn new(program: Arc<Program>, registers: usize) -> Self {
        Self {
            program,
            registers: Registers::new(registers),
            pc: 0,
            peak_memory: 0,
        }
    }

    pub fn registers(&self) -> &Registers {
        &self.registers
    }

    pub fn registers_mut(&mut self) -> &mut Registers {
        &mut self.registers
    }

    /// Runs one instruction, and says whether the host asked for a pause.
    fn step(&mut self, instruction: Instruction, cx: &mut Context<'_>) -> Result<bool, RunError> {
        let [a, b] = instruction.bytes.map(usize::from);
        let end = self.program.decoded.len();
        let (mut next, mut pause) = (self.pc + instruction.size(), false);
        match instruction.row.op {
            Opcode::Exit => next = end,
            Opcode::SystemCall => pause = self.system_call(instruction.bytes[0], cx)?,
            Opcode::Load => self.registers.load(&self.program.slots[a], b),
            Opcode::Move => self.registers.copy(a, b),
            Opcode::ExitIf(truth) if self.registers.is_truthy(a) == truth => next = end,
            Opcode::JumpIf(truth) if self.registers.is_truthy(a) == truth => {
                next = end.min(next + b)
            }
            Opcode::ExitIf(_) | Opcode::JumpIf(_) => {}
        }
        self.pc = next;
        Ok(pause)
    }

    /// Only a system call can add to the memory held, so that is counted here.
    fn system_call(&mut self, number: u8, cx: &mut Context<'_>) -> Result<bool, RunError> {
        let reply = cx
            .host
            .system_call(number, &mut self.registers, cx.io)
            .ok_or(Fault::Call(number))??;
        let held = self.registers.size();
        self.peak_memory = self.peak_memory.max(held);
        if held > cx.config.max_memory {
            Err(RunError::out_of_memory())
        } else {
            Ok(reply.pause)
        }
    }
}

impl machine::Machine for Machine {
    fn run(&mut self, cx: &mut Context<'_>) -> Result<Status, RunError> {
        while let Some(&instruction) = self.program.decoded.get(self.pc) {
            if let Some(pause) = cx.due_pause() {
                return Ok(Status::Paused(pause));
            }
            let host_pauses = self.step(instruction?, cx)?;
            cx.fuel -= 1;
            if host_pauses {
                return Ok(Status::Paused(Pause::Host));
            }
        }
        Ok(Status::Halted)
    }

    fn backtrace(&self) -> Vec<Location> {
        vec![self.program.location(self.pc)]
    }

    fn state_text(&self) -> StateText {
        let cell = |index| {
            let text = abbreviate(&self.registers.text(index));
            let value = if let Value::String(_) = self.registers[index] {
                quote(&text)
            } else {
                text
            };
            StateCell {
                name: format!("r{index}"),
                value,
                live: true,
            }
        };
        let instruction = instruction_text(&self.program.module.code[self.pc..], None);
        StateText {
            instruction,
            cells: (0..self.registers.count()).map(cell).collect(),
        }
    }

    fn add_stats(&self, stats: &mut Stats) {
        stats.peak_memory = self.peak_memory.max(self.registers.size());
    }
}
