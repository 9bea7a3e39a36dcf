//! What each instruction does.

use super::opcode::{Fault, Instruction, Opcode};
use super::program::Program;
use super::registers::Registers;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::machine::Context;

/// All that a NanoScript machine holds.
pub(super) struct State {
    pub registers: Registers,
    pub pc: usize,
    pub peak_memory: usize,
}

impl From<Fault> for RunError {
    fn from(fault: Fault) -> Self {
        Self::new(ErrorKind::InvalidInstruction, fault.to_string())
    }
}

impl State {
    /// Runs one instruction, and says whether the host asked for a pause.
    #[inline(always)]
    pub fn step(
        &mut self,
        program: &Program,
        instruction: Instruction,
        cx: &mut Context<'_>,
    ) -> Result<bool, RunError> {
        let [a, b] = instruction.bytes.map(usize::from);
        let end = program.decoded.len();
        let (mut next, mut pause) = (self.pc + instruction.size(), false);
        match instruction.row.op {
            Opcode::Exit => next = end,
            Opcode::SystemCall => pause = self.system_call(instruction.bytes[0], cx)?,
            Opcode::Load => self.registers.load(&program.slots[a], b),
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
        let (host, around) = cx.host_and_surroundings(None);
        let reply = host
            .system_call(number, &mut self.registers, around)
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
