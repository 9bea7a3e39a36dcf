//! The form that the interpreter runs: all bodies end to end, eight bytes an instruction.

use super::module::{Body, Instruction, Module};
use super::opcode::{Opcode, OperandForm};
use super::shortcut::Shortcut;
use super::value::excerpt;
use crate::runtime::error::Location;

/// An [`Opcode`] with its operands ready to use. Counts that do not fit could not be met anyway.
#[derive(Debug, Clone, Copy)]
pub(super) enum Op {
    LoadString {
        to: u8,
        text: u32,
    },
    Declare {
        from: u8,
        name: u32,
    },
    LoadNull {
        to: u8,
    },
    LoadFunction {
        body: u32,
    },
    Identifier {
        name: u32,
    },
    Bool {
        to: u8,
    },
    JumpIfFalse {
        test: u8,
        target: u32,
    },
    Jump {
        target: u32,
    },
    NewScope,
    PopScope,
    InitCall {
        count: u32,
    },
    InsertArg {
        index: u32,
    },
    Call,
    SourceLocation,
    LoadAccessFunction,
    LoadBool(bool),
    LoadInteger {
        to: u8,
        value: u32,
    },
    LoadNumber {
        to: u8,
        number: u32,
    },
    LoadAdditionFunction,
    LoadSubtractionFunction,
    Undefined {
        opcode: u8,
    },
    /// Follows each body. It is no instruction, and costs no fuel.
    End,
}

pub(super) struct Program {
    pub module: Module,
    pub code: Vec<Op>,
    /// By position.
    pub shortcuts: Vec<Shortcut>,
    /// By body: where its code starts.
    pub entries: Vec<u32>,
    /// One more than the highest register that is mentioned.
    pub registers: usize,
    /// Whether errors are placed by `SOURCE_LOCATION`, rather than by lines of assembly.
    has_source_locations: bool,
}

impl Program {
    pub fn new(module: Module) -> Self {
        let (mut code, mut entries) = (Vec::new(), Vec::new());
        for body in &module.bodies {
            let entry = code.len() as u32;
            entries.push(entry);
            code.extend(
                body.code
                    .iter()
                    .map(|instruction| lower(instruction, entry, &module)),
            );
            code.push(Op::End);
        }
        let forms = module
            .bodies
            .iter()
            .flat_map(|body| &body.code)
            .flat_map(Instruction::operands_with_forms);
        let highest = forms
            .filter(|(form, _)| *form == OperandForm::Register)
            .map(|(_, register)| register)
            .max();
        let shortcuts = (0..code.len() as u32)
            .map(|position| Shortcut::at(&code, position))
            .collect();
        let has_source_locations = code.iter().any(|code| matches!(code, Op::SourceLocation));
        Self {
            registers: highest.unwrap_or(0) as usize + 1,
            module,
            code,
            shortcuts,
            entries,
            has_source_locations,
        }
    }

    /// The body that a position in `code` belongs to, and the instruction's number there.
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

fn lower(instruction: &Instruction, entry: u32, module: &Module) -> Op {
    let Some(row) = instruction.row() else {
        return Op::Undefined {
            opcode: instruction.opcode,
        };
    };
    let [a, b, _] = instruction
        .operands
        .map(|operand| operand.try_into().unwrap_or(u32::MAX));
    match row.op {
        Opcode::LoadString => Op::LoadString {
            to: a as u8,
            text: b,
        },
        Opcode::Declare => Op::Declare {
            name: a,
            from: b as u8,
        },
        Opcode::LoadNull => Op::LoadNull { to: a as u8 },
        Opcode::LoadFunction => Op::LoadFunction { body: a },
        Opcode::Identifier => Op::Identifier { name: a },
        Opcode::Bool => Op::Bool { to: a as u8 },
        Opcode::JumpIfFalse => Op::JumpIfFalse {
            test: a as u8,
            target: entry + b,
        },
        Opcode::Jump => Op::Jump { target: entry + a },
        Opcode::NewScope => Op::NewScope,
        Opcode::PopScope => Op::PopScope,
        Opcode::InitCall => Op::InitCall { count: a },
        Opcode::InsertArg => Op::InsertArg { index: a },
        Opcode::Call => Op::Call,
        Opcode::SourceLocation => Op::SourceLocation,
        Opcode::LoadAccessFunction => Op::LoadAccessFunction,
        Opcode::LoadBool => Op::LoadBool(a != 0),
        Opcode::LoadNumber => {
            let fraction = &module.numbers[b as usize];
            match u32::try_from(&fraction.numerator) {
                Ok(value) if fraction.denominator.is_one() => {
                    Op::LoadInteger { to: a as u8, value }
                }
                _ => Op::LoadNumber {
                    to: a as u8,
                    number: b,
                },
            }
        }
        Opcode::LoadAdditionFunction => Op::LoadAdditionFunction,
        Opcode::LoadSubtractionFunction => Op::LoadSubtractionFunction,
    }
}
