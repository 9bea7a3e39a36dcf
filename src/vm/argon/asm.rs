//! The assembler. Strings, names, numbers and function bodies are written in place.

// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

use dashu_int::UBig;
use dashu_int::ops::BitTest;

use super::file::encoded_size;
use super::module::{
    Body, Fraction, Instruction, MAX_DECIMAL_DIGITS, MAX_MAGNITUDE_BYTES, MAX_NESTING, Module,
};
use super::number::Decimal;
use super::opcode::{MAX_OPERANDS, Opcode, OperandForm, TABLE};
use crate::asm::{Dialect, Labels, Problem, Problems, Statement, Token, lines};
use crate::runtime::diagnostic::LoadError;

const BYTE: &str = ".byte";

/// A body whose closing brace is yet to come.
#[derive(Default)]
struct Open<'a> {
    body: Body,
    labels: Labels<'a>,
    /// The instructions whose targets are still to be filled in.
    jumps: Vec<(usize, Token<'a>)>,
}

struct Assembler<'a> {
    module: Module,
    current: Open<'a>,
    /// The bodies around it, each with the `LOAD_FUNCTION` that interrupted it.
    outer: Vec<(Open<'a>, Token<'a>)>,
    problems: Problems<'a>,
}

pub(super) fn assemble(text: &str) -> Result<Module, LoadError> {
    let problems = Problems::new(text);
    let mut assembler = Assembler {
        module: Module::default(),
        current: Open::default(),
        outer: Vec::new(),
        problems,
    };
    for line in lines(text, Dialect::Common) {
        let Open { body, labels, .. } = &mut assembler.current;
        let defined = line
            .label
            .map(|label| labels.define(label, body.code.len()));
        let assembled = line
            .statement
            .map(|statement| assembler.statement(&statement?));
        for done in defined.into_iter().chain(assembled) {
            assembler.problems.check(done);
        }
    }
    while let Some((outer, opener)) = assembler.outer.pop() {
        assembler
            .problems
            .report(opener.problem("the function has no closing `}`"));
        assembler.close(outer);
    }
    assembler.close(Open::default());
    assembler.problems.finish().map(|()| assembler.module)
}

impl<'a> Assembler<'a> {
    fn statement(&mut self, statement: &Statement<'a>) -> Result<(), Problem<'a>> {
        let head = statement.head;
        match TABLE.iter().zip(0..).find(|(row, _)| head.is(row.name)) {
            Some((row, _)) if row.op == Opcode::LoadFunction => self.begin_function(statement),
            Some((row, opcode)) => self.instruction(opcode, row.forms, statement),
            None if head.is("}") => {
                let (outer, opener) = self
                    .outer
                    .pop()
                    .ok_or_else(|| head.problem("no function is open"))?;
                let function = self.close(outer);
                self.push(Opcode::LoadFunction as u8, [function, 0, 0], opener);
                statement.exactly("").map(|[]| ())
            }
            None if head.is(BYTE) => {
                let [opcode] = statement.exactly("UNDEFINED_OPCODE")?;
                self.push(
                    opcode.integer(TABLE.len() as u8..=u8::MAX)?,
                    [0; MAX_OPERANDS],
                    head,
                );
                Ok(())
            }
            None => Err(self.problems.unknown(
                "instruction",
                head,
                TABLE.iter().map(|row| row.name).chain([BYTE]),
            )),
        }
    }

    fn push(&mut self, opcode: u8, operands: [u64; MAX_OPERANDS], head: Token<'a>) {
        let body = &mut self.current.body;
        let instruction = Instruction {
            opcode,
            operands,
            address: body.size,
            line: head.line,
        };
        body.size += encoded_size(&instruction, &self.module);
        body.code.push(instruction);
    }

    /// The body opens even if its header is faulty, so that its closing brace is no second problem.
    fn begin_function(&mut self, statement: &Statement<'a>) -> Result<(), Problem<'a>> {
        let head = statement.head;
        self.outer.push((std::mem::take(&mut self.current), head));
        let form = || {
            head.problem("a function needs a name and a `{`")
                .with_help("write `LOAD_FUNCTION NAME, PARAMETER, ... {`")
        };
        let [name, parameters @ .., brace] = &statement.operands[..] else {
            return Err(form());
        };
        if !brace.is("{") {
            return Err(form());
        }
        self.current.body.name = Some(self.name(*name)?);
        self.current.body.parameters = parameters
            .iter()
            .map(|&name| self.name(name))
            .collect::<Result<_, _>>()?;
        if self.outer.len() == MAX_NESTING + 1 {
            return Err(head.problem(format!("functions are nested more than {MAX_NESTING} deep")));
        }
        Ok(())
    }

    /// Ends the current body, goes on in `outer`, and gives the body's number.
    fn close(&mut self, outer: Open<'a>) -> u64 {
        let Open {
            mut body,
            labels,
            jumps,
        } = std::mem::replace(&mut self.current, outer);
        for (index, label) in jumps {
            let jump = &mut body.code[index];
            if let (Some(position), Some(target)) = (
                jump.target_position(),
                labels.resolve(label, &mut self.problems),
            ) {
                jump.operands[position] = target as u64;
            }
        }
        self.module.add_body(body)
    }

    fn instruction(
        &mut self,
        opcode: u8,
        forms: &[OperandForm],
        statement: &Statement<'a>,
    ) -> Result<(), Problem<'a>> {
        if statement.operands.len() != forms.len() {
            let names: Vec<_> = forms
                .iter()
                .map(|form| format!("{form:?}").to_uppercase())
                .collect();
            return Err(statement.wrong_count(forms.len(), &names.join(", ")));
        }
        let mut operands = [0; MAX_OPERANDS];
        for (at, (&form, &token)) in forms.iter().zip(&statement.operands).enumerate() {
            operands[at] = self.operand(form, token)?;
        }
        if let Some(at) = forms.iter().position(|&form| form == OperandForm::Target) {
            self.current
                .jumps
                .push((self.current.body.code.len(), statement.operands[at]));
        }
        self.push(opcode, operands, statement.head);
        Ok(())
    }

    fn operand(&mut self, form: OperandForm, token: Token<'a>) -> Result<u64, Problem<'a>> {
        Ok(match form {
            OperandForm::Register => token
                .numbered('r')
                .ok_or_else(|| token.expected("a register, such as r0"))?
                .integer(0..=255)?,
            OperandForm::Flag if token.is("true") || token.is("1") => 1,
            OperandForm::Flag if token.is("false") || token.is("0") => 0,
            OperandForm::Flag => return Err(token.expected("true or false")),
            OperandForm::Count => token.integer(0..=u64::MAX)?,
            OperandForm::Text => self.module.intern(&bytes(token)?).into(),
            OperandForm::Name => self.name(token)?.into(),
            OperandForm::Number => self.module.numbers.insert_full(fraction(token)?).0 as u64,
            // These are filled in when a body closes.
            OperandForm::Target | OperandForm::Function => 0,
        })
    }

    fn name(&mut self, token: Token<'a>) -> Result<u32, Problem<'a>> {
        Ok(if token.text.contains('"') {
            self.module.intern(&bytes(token)?)
        } else {
            self.module.intern(token.text.as_bytes())
        })
    }
}

/// A string, or `x"c0ffee"` for bytes that are not UTF-8.
fn bytes(token: Token<'_>) -> Result<Vec<u8>, Problem<'_>> {
    let Some(digits) = token
        .text
        .strip_prefix("x\"")
        .and_then(|rest| rest.strip_suffix('"'))
    else {
        return Ok(token.string()?.into_owned().into_bytes());
    };
    let digit = |digit: &u8| char::from(*digit).to_digit(16);
    let byte = |pair: &[u8]| Some((digit(&pair[0])? << 4 | digit(pair.get(1)?)?) as u8);
    digits
        .as_bytes()
        .chunks(2)
        .map(byte)
        .collect::<Option<_>>()
        .ok_or_else(|| token.expected("pairs of hexadecimal digits"))
}

/// A decimal is put in lowest terms. `A/B` stays as it is written.
fn fraction(token: Token<'_>) -> Result<Fraction, Problem<'_>> {
    let Some((above, below)) = token.split_once('/') else {
        return unsigned(token);
    };
    let (above, below) = (unsigned(above)?, unsigned(below)?);
    if !above.denominator.is_one() || !below.denominator.is_one() || below.numerator.is_zero() {
        return Err(token.expected("a fraction of two integers, the second not zero"));
    }
    Ok(Fraction {
        numerator: above.numerator,
        denominator: below.numerator,
    })
}

fn unsigned(token: Token<'_>) -> Result<Fraction, Problem<'_>> {
    if token.text.starts_with('-') {
        return Err(token
            .problem("Argon has no negative constants")
            .with_help("subtract the number from 0"));
    }
    if let Some(digits) = token.text.strip_prefix("0x") {
        let numerator = UBig::from_str_radix(digits, 16).map_err(|_| token.expected("a number"))?;
        if numerator.bit_len().div_ceil(8) > MAX_MAGNITUDE_BYTES {
            return Err(token.problem(format!(
                "the number is longer than {MAX_MAGNITUDE_BYTES} bytes"
            )));
        }
        return Ok(Fraction {
            numerator,
            denominator: UBig::ONE,
        });
    }
    let decimal =
        Decimal::parse(token.text.as_bytes()).ok_or_else(|| token.expected("a number"))?;
    if decimal.size() > MAX_DECIMAL_DIGITS {
        let problem = token.problem(format!(
            "the number has more than {MAX_DECIMAL_DIGITS} digits"
        ));
        return Err(problem.with_help("write it in hexadecimal, after `0x`"));
    }
    let (numerator, denominator) = decimal.value().into_parts();
    Ok(Fraction {
        numerator: numerator.into_parts().1,
        denominator,
    })
}
