//! The assembler.

// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

use super::module::{Constant, Module};
use super::opcode::{OperandForm, TABLE};
use crate::asm::{Dialect, Labels, LineTable, Problem, Problems, Statement, Token, lines};
use crate::runtime::diagnostic::LoadError;
use crate::runtime::js;

struct Assembler<'a> {
    module: Module,
    lines: LineTable,
    /// The instructions whose targets are still to be filled in.
    jumps: Vec<(usize, Token<'a>)>,
    problems: Problems<'a>,
}

pub(super) fn assemble(text: &str) -> Result<(Module, LineTable), LoadError> {
    let problems = Problems::new(text);
    let mut assembler = Assembler {
        module: Module::default(),
        lines: LineTable::default(),
        jumps: Vec::new(),
        problems,
    };
    let mut labels = Labels::default();
    for line in lines(text, Dialect::Common) {
        let defined = line
            .label
            .map(|label| labels.define(label, assembler.module.code.len()));
        let assembled = line
            .statement
            .map(|statement| assembler.statement(&statement?));
        for done in defined.into_iter().chain(assembled) {
            assembler.problems.check(done);
        }
    }
    let Assembler {
        mut module,
        lines,
        jumps,
        mut problems,
    } = assembler;
    for (index, label) in jumps {
        module.code[index].operand =
            labels.resolve(label, &mut problems).unwrap_or_default() as u32;
    }
    problems.finish()?;
    Ok((module, lines))
}

impl<'a> Assembler<'a> {
    fn statement(&mut self, statement: &Statement<'a>) -> Result<(), Problem<'a>> {
        let (head, index) = (statement.head, self.module.code.len());
        let Some(&(_, _, op)) = TABLE.iter().find(|row| head.is(row.1)) else {
            return Err(self
                .problems
                .unknown("instruction", head, TABLE.iter().map(|row| row.1)));
        };
        let operand = match op.effects().operand {
            None => statement.exactly("").map(|[]| 0)?,
            Some(OperandForm::Constant) => {
                let [token] = statement.exactly("CONSTANT")?;
                self.module.intern(constant(token)?)
            }
            Some(OperandForm::String) => {
                let [token] = statement.exactly("\"TEXT\"")?;
                self.module.intern(Constant::String(token.utf16()?.into()))
            }
            Some(OperandForm::Target) => {
                let [label] = statement.exactly("LABEL")?;
                self.jumps.push((index, label));
                0
            }
        };
        self.lines.begin(index, head.line);
        self.module.push(op, operand);
        Ok(())
    }
}

/// A primitive, as JavaScript writes it.
fn constant(token: Token<'_>) -> Result<Constant, Problem<'_>> {
    Ok(match token.text {
        _ if token.is_string() => Constant::String(token.utf16()?.into()),
        "undefined" => Constant::Undefined,
        "null" => Constant::Null,
        "true" => Constant::Bool(true),
        "false" => Constant::Bool(false),
        "NaN" => Constant::number(f64::NAN),
        text => {
            let number = Some(js::text_to_number(text)).filter(|number| !number.is_nan());
            Constant::number(number.ok_or_else(|| {
                token.expected("a number, a string, true, false, null or undefined")
            })?)
        }
    })
}
