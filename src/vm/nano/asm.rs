//! The assembler. It takes any operand that fits a byte, since a bad one is an error only when reached.

use super::module::{COUNTS, Module};
use super::opcode::{MAX_BYTE, OperandForm, Row, TABLE};
use crate::asm::{Dialect, Labels, LineTable, Problem, Problems, Statement, Token, lines};
use crate::runtime::diagnostic::LoadError;

const DATA: &str = ".data";
const BYTE: &str = ".byte";
/// The name of any undefined opcode.
const INVALID: &str = "IINV";

struct Assembler<'a> {
    module: Module,
    /// The offset bytes that are still to be filled in.
    jumps: Vec<(usize, Token<'a>)>,
    problems: Problems<'a>,
}

pub(super) fn assemble(text: &str) -> Result<(Module, LineTable), LoadError> {
    let mut assembler = Assembler {
        module: Module::default(),
        jumps: Vec::new(),
        problems: Problems::new(text),
    };
    let (mut labels, mut table) = (Labels::default(), LineTable::default());
    for line in lines(text, Dialect::Common) {
        let pc = assembler.module.code.len();
        let defined = line.label.map(|label| labels.define(label, pc));
        let assembled = line.statement.map(|statement| {
            let statement = statement?;
            table.begin(pc, statement.head.line);
            assembler.statement(&statement)
        });
        for done in defined.into_iter().chain(assembled) {
            assembler.problems.check(done);
        }
    }
    let Assembler {
        mut module,
        jumps,
        mut problems,
    } = assembler;
    for (at, label) in jumps {
        let Some(target) = labels.resolve(label, &mut problems) else {
            continue;
        };
        module.code[at] = problems
            .check(offset(at + 1, target, label))
            .unwrap_or_default();
    }
    problems.finish()?;
    Ok((module, table))
}

fn offset(from: usize, to: usize, label: Token<'_>) -> Result<u8, Problem<'_>> {
    let behind = || label.problem(format!("{label} lies behind, and jumps only go forward"));
    let distance = to.checked_sub(from).ok_or_else(behind)?;
    let too_far = || {
        label.problem(format!(
            "{label} is {distance} bytes ahead, and a jump reaches {MAX_BYTE}"
        ))
    };
    u8::try_from(distance)
        .ok()
        .filter(|&distance| distance <= MAX_BYTE)
        .ok_or_else(too_far)
}

impl<'a> Assembler<'a> {
    fn statement(&mut self, statement: &Statement<'a>) -> Result<(), Problem<'a>> {
        let head = statement.head;
        if let Some(row) = TABLE.iter().find(|row| head.is(row.name)) {
            self.instruction(row, statement)
        } else if head.is(DATA) {
            self.data(statement)
        } else if head.is(BYTE) && statement.operands.is_empty() {
            Err(statement.wrong_count(1, "BYTE, ..."))
        } else if head.is(BYTE) {
            statement.operands.iter().try_for_each(|byte| {
                byte.integer(0..=MAX_BYTE)
                    .map(|byte| self.module.code.push(byte))
            })
        } else if head.is(INVALID) {
            statement
                .exactly("")
                .map(|[]| self.module.code.push(MAX_BYTE))
        } else {
            let known = TABLE
                .iter()
                .map(|row| row.name)
                .chain([DATA, BYTE, INVALID]);
            Err(self.problems.unknown("instruction", head, known))
        }
    }

    fn data(&mut self, statement: &Statement<'a>) -> Result<(), Problem<'a>> {
        let [text] = statement.exactly("\"TEXT\"")?;
        if self.module.data.len() == *COUNTS.end() {
            return Err(statement
                .head
                .problem(format!("a program has at most {} data slots", COUNTS.end())));
        }
        self.module.data.push(text.string()?.into());
        Ok(())
    }

    fn instruction(&mut self, row: &Row, statement: &Statement<'a>) -> Result<(), Problem<'a>> {
        if statement.operands.len() != row.operands.len() {
            let form: Vec<_> = row.operands.iter().map(|&operand| form(operand)).collect();
            return Err(statement.wrong_count(form.len(), &form.join(", ")));
        }
        self.module.code.push(row.opcode);
        for (&operand, &token) in row.operands.iter().zip(&statement.operands) {
            let number = match operand {
                OperandForm::Slot => token
                    .numbered('d')
                    .ok_or_else(|| token.expected("a data slot, such as d0"))?,
                OperandForm::Register => token
                    .numbered('r')
                    .ok_or_else(|| token.expected("a register, such as r0"))?,
                OperandForm::Offset if !token.is_numeric() => {
                    self.jumps.push((self.module.code.len(), token));
                    self.module.code.push(0);
                    continue;
                }
                OperandForm::Call | OperandForm::Offset => token,
            };
            self.module.code.push(number.integer(0..=MAX_BYTE)?);
        }
        Ok(())
    }
}

fn form(operand: OperandForm) -> &'static str {
    match operand {
        OperandForm::Slot => "dN",
        OperandForm::Register => "rN",
        OperandForm::Call => "NUMBER",
        OperandForm::Offset => "LABEL",
    }
}
