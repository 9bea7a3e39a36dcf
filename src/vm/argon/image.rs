//! A module with its bodies laid end to end, so that one number, a *position*, names any instruction.
//! Each body is followed by one more position, which stands for its end.

// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

use super::module::{Body, Instruction, Module};
use super::opcode::{Opcode, OperandForm};
use super::value::excerpt;
use crate::runtime::error::Location;

pub(super) struct Image {
    pub module: Module,
    /// By body: where its code starts.
    pub entries: Vec<u32>,
    /// One more than the highest register that is mentioned.
    pub registers: usize,
    /// Whether errors are placed by `SOURCE_LOCATION`, rather than by lines of assembly.
    has_source_locations: bool,
}

impl Image {
    pub fn new(module: Module) -> Self {
        let mut entries = Vec::new();
        let mut position = 0;
        for body in &module.bodies {
            entries.push(position);
            position += body.code.len() as u32 + 1;
        }
        let instructions = || module.bodies.iter().flat_map(|body| &body.code);
        let highest = instructions()
            .flat_map(Instruction::operands_with_forms)
            .filter(|(form, _)| *form == OperandForm::Register)
            .map(|(_, register)| register)
            .max();
        let has_source_locations =
            instructions().any(|instruction| instruction.is(Opcode::SourceLocation));
        Self {
            registers: highest.unwrap_or(0) as usize + 1,
            module,
            entries,
            has_source_locations,
        }
    }

    /// The body that a position belongs to, and the instruction's number there.
    pub fn find(&self, position: u32) -> (&Body, usize) {
        let number = self.entries.partition_point(|&entry| entry <= position) - 1;
        (
            &self.module.bodies[number],
            (position - self.entries[number]) as usize,
        )
    }

    /// Where an instruction is, as far as can be told without running.
    pub fn locate(&self, body: &Body, index: usize) -> Location {
        let line = body.code.get(index).map(|instruction| instruction.line);
        Location {
            function: body.name.map(|name| excerpt(self.module.text(name))),
            pc: Some(body.address(index)),
            line: line.filter(|&line| line > 0 && !self.has_source_locations),
            column: None,
            module: None,
        }
    }

    /// Where the instruction at `position` is, given the last `SOURCE_LOCATION` that its frame ran.
    pub fn locate_running(&self, position: u32, source_location: Option<u32>) -> Location {
        let (body, index) = self.find(position);
        let location = self.locate(body, index);
        let Some((body, index)) = source_location.map(|position| self.find(position)) else {
            return location;
        };
        let [line, column, _] = body.code[index]
            .operands
            .map(|number| number.try_into().ok().filter(|&number| number > 0));
        Location {
            line,
            column: line.and(column),
            ..location
        }
    }
}
