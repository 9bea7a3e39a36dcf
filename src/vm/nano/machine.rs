//! One run of a program.

use std::sync::Arc;

use super::dis::instruction_text;
use super::program::Program;
use super::registers::Registers;
use super::step::State;
use crate::asm::{abbreviate, quote};
use crate::runtime::error::{Location, RunError};
use crate::runtime::machine::{self, Context, Pause, StateCell, StateText, Status};
use crate::runtime::stats::Stats;
use crate::runtime::value::Value;

pub(crate) struct Machine {
    program: Arc<Program>,
    state: State,
}

impl Machine {
    pub(super) fn new(program: Arc<Program>, registers: usize) -> Self {
        Self {
            program,
            state: State {
                registers: Registers::new(registers),
                pc: 0,
                peak_memory: 0,
            },
        }
    }

    pub fn registers(&self) -> &Registers {
        &self.state.registers
    }

    pub fn registers_mut(&mut self) -> &mut Registers {
        &mut self.state.registers
    }
}

impl machine::Machine for Machine {
    fn run(&mut self, cx: &mut Context<'_>) -> Result<Status, RunError> {
        while let Some(&instruction) = self.program.decoded.get(self.state.pc) {
            if let Some(pause) = cx.due_pause() {
                return Ok(Status::Paused(pause));
            }
            let host_pauses = self.state.step(&self.program, instruction?, cx)?;
            cx.fuel -= 1;
            if host_pauses {
                return Ok(Status::Paused(Pause::Host));
            }
        }
        Ok(Status::Halted)
    }

    fn backtrace(&self) -> Vec<Location> {
        vec![self.program.location(self.state.pc)]
    }

    fn state_text(&self) -> StateText {
        let cell = |index| {
            let text = abbreviate(&self.state.registers.text(index));
            let value = if let Value::String(_) = self.state.registers[index] {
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
        let instruction = instruction_text(&self.program.module.code[self.state.pc..], None);
        StateText {
            instruction,
            cells: (0..self.state.registers.count()).map(cell).collect(),
        }
    }

    fn add_stats(&self, stats: &mut Stats) {
        stats.peak_memory = self.state.peak_memory.max(self.state.registers.size());
    }
}
