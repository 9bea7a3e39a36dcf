//! Assembly text to a module. It goes on after an error, so as to report them all.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::module::{Function, Module, Parameter};
use super::opcode::{Opcode, OperandForm, Role};
use super::verify::{MAIN, MAX_PARAMETERS, is_plain_name};
use crate::asm::{Dialect, Labels, Line, Problem, Problems, Statement, Token, lines};
use crate::runtime::diagnostic::LoadError;
use crate::vm::mini::bytecode::constant::{Constant, ConstantKey};
use crate::vm::mini::bytecode::literal;

/// A function's lines. The code before any header is `@main`, and has no header.
struct Section<'a> {
    header: Option<Token<'a>>,
    lines: Vec<Line<'a>>,
}

impl<'a> Section<'a> {
    fn name(&self) -> &'a str {
        self.header.map_or(MAIN, |header| &header.text[1..])
    }
}

pub(crate) fn assemble(text: &str) -> Result<Module, LoadError> {
    let mut problems = Problems::new(text);
    let sections = sections(text, &mut problems);
    let mut indexes = HashMap::default();
    // Taking a headerless `@main` first puts the blame for a second one on a header.
    let in_text_order = sections
        .iter()
        .enumerate()
        .filter(|(_, section)| section.header.is_none());
    for (index, section) in in_text_order.chain(
        sections
            .iter()
            .enumerate()
            .filter(|(_, it)| it.header.is_some()),
    ) {
        match (indexes.entry(section.name()), section.header) {
            (Entry::Occupied(_), Some(header)) => {
                problems.report(header.problem(format!("{header} is defined twice")))
            }
            (entry, _) => _ = entry.or_insert(index),
        }
    }
    let function = |section| Assembler::new(&mut problems, &indexes).function(section);
    let functions = sections.into_iter().map(function).collect();
    problems.finish().map(|()| Module::new(functions))
}

/// In the order of their indexes: a headerless `@main` comes last.
fn sections<'a>(text: &'a str, problems: &mut Problems<'a>) -> Vec<Section<'a>> {
    let mut sections = vec![Section {
        header: None,
        lines: Vec::new(),
    }];
    for line in lines(text, Dialect::Mini) {
        let Some(header) = line.label.filter(|label| label.text.starts_with('@')) else {
            let current = sections.len() - 1;
            sections[current].lines.push(line);
            continue;
        };
        if !is_plain_name(&header.text[1..]) {
            problems.report(header.expected("a function's name after the `@`"));
        }
        if let Some(statement) = line
            .statement
            .and_then(|statement| problems.check(statement))
        {
            problems.report(
                statement
                    .head
                    .problem("a function's header must stand alone on its line"),
            );
        }
        sections.push(Section {
            header: Some(header),
            lines: Vec::new(),
        });
    }
    sections.rotate_left(1);
    sections.pop_if(|headerless| headerless.lines.is_empty());
    sections
}

/// Assembles one function.
struct Assembler<'a, 's> {
    problems: &'s mut Problems<'a>,
    indexes: &'s HashMap<&'a str, usize>,
    labels: Labels<'a>,
    /// How many instructions the function has.
    length: usize,
    function: Function,
    pool: HashMap<ConstantKey, usize>,
    /// Each `kN`, which may refer to a constant that comes later.
    references: Vec<(Token<'a>, Role, usize)>,
}

fn is_directive(statement: &Statement<'_>) -> bool {
    statement.head.text.starts_with('.')
}

impl<'a, 's> Assembler<'a, 's> {
    fn new(problems: &'s mut Problems<'a>, indexes: &'s HashMap<&'a str, usize>) -> Self {
        let (labels, function, pool, references) = Default::default();
        Self {
            problems,
            indexes,
            labels,
            length: 0,
            function,
            pool,
            references,
        }
    }

    fn function(mut self, section: Section<'a>) -> Function {
        self.function.name = section.name().into();
        for line in &section.lines {
            // Of two labels with one name the first stands, as in the prototype.
            _ = line
                .label
                .map(|label| self.labels.define(label, self.length));
            self.length += usize::from(
                matches!(&line.statement, Some(Ok(statement)) if !is_directive(statement)),
            );
        }
        for statement in section.lines.into_iter().filter_map(|line| line.statement) {
            let outcome = statement.and_then(|it| {
                if is_directive(&it) {
                    self.directive(&it)
                } else {
                    self.instruction(&it)
                }
            });
            self.problems.check(outcome);
        }
        for (token, role, index) in self.references {
            match (role, self.function.constants.get(index)) {
                (Role::Constant, Some(_)) | (_, Some(Constant::String(_))) => {}
                (_, Some(_)) => self
                    .problems
                    .report(token.problem(format!("{token} is not a string, so it is no name"))),
                (_, None) => {
                    let count = self.function.constants.len();
                    self.problems.report(token.problem(format!(
                        "there is no {token}: the function has {count} constants"
                    )));
                }
            }
        }
        self.function
    }

    fn directive(&mut self, statement: &Statement<'a>) -> Result<(), Problem<'a>> {
        if statement.head.is(".const") {
            let [value] = statement.exactly("VALUE")?;
            let constant = literal::parse(value)?;
            self.pool
                .entry((&constant).into())
                .or_insert(self.function.constants.len());
            self.function.constants.push(constant);
        } else if statement.head.is(".param") {
            let [declaration] = statement.exactly("NAME=DEFAULT")?;
            let (name, default) = declaration
                .split_once('=')
                .map_or((declaration, None), |(name, value)| (name, Some(value)));
            if !is_plain_name(name.text) {
                return Err(declaration.expected("a parameter's name"));
            }
            if self.function.parameters.len() == MAX_PARAMETERS {
                return Err(name.problem(format!(
                    "a function has at most {MAX_PARAMETERS} parameters"
                )));
            }
            self.function.parameters.push(Parameter::new(
                name.text,
                default.map_or(Ok(Constant::Null), literal::parse)?,
            ));
        } else {
            return Err(self
                .problems
                .unknown("directive", statement.head, [".param", ".const"]));
        }
        Ok(())
    }

    fn instruction(&mut self, statement: &Statement<'a>) -> Result<(), Problem<'a>> {
        // A faulty instruction takes its place too, so that the distances after it are right.
        let pc = self.function.code.len();
        self.function.code.push(0);
        self.function.lines.push(statement.head.line);
        let opcode = self.select(statement)?;
        let operands = opcode.operands().iter().zip(&statement.operands);
        let values: Vec<_> = operands
            .map(|(&operand, &token)| self.operand(operand, token, pc))
            .collect();
        let values: Vec<_> = values
            .into_iter()
            .filter_map(|value| self.problems.check(value))
            .flatten()
            .collect();
        self.function.code[pc] = opcode.encode(&values).unwrap_or(0);
        Ok(())
    }

    /// The opcode whose operand form the statement has.
    fn select(&mut self, statement: &Statement<'a>) -> Result<Opcode, Problem<'a>> {
        let Statement { head, operands } = statement;
        let mnemonic = match head {
            _ if head.is("MUL") => "MULT",
            _ if head.is("CALLF") && operands.get(1).is_some_and(|callee| callee.is_string()) => {
                "CALLFN"
            }
            _ => head.text,
        };
        let forms = || {
            Opcode::ALL
                .iter()
                .copied()
                .filter(|opcode| opcode.mnemonic().eq_ignore_ascii_case(mnemonic))
        };
        let fitting = |opcode: Opcode| {
            opcode
                .operands()
                .iter()
                .zip(operands)
                .take_while(|&(form, &token)| fits(opcode, *form, token))
                .count()
        };
        let Some(nearest) = forms().rev().max_by_key(|&opcode| fitting(opcode)) else {
            return Err(self.problems.unknown(
                "instruction",
                *head,
                Opcode::ALL.iter().map(|opcode| opcode.mnemonic()),
            ));
        };
        if operands.len() != nearest.operands().len() {
            return Err(statement.wrong_count(nearest.operands().len(), &describe(nearest)));
        }
        let Some(&culprit) = operands.get(fitting(nearest)) else {
            return Ok(nearest);
        };
        let forms: Vec<_> = forms()
            .map(|opcode| format!("`{} {}`", opcode.mnemonic(), describe(opcode)))
            .collect();
        let help = format!(
            "{} {}",
            if forms.len() == 1 {
                "its only form is"
            } else {
                "its forms are"
            },
            forms.join(", ")
        );
        Err(culprit
            .problem(format!(
                "`{}` cannot take {culprit} here",
                nearest.mnemonic()
            ))
            .with_help(help))
    }

    /// `None` if the problem is already reported.
    fn operand(
        &mut self,
        operand: OperandForm,
        token: Token<'a>,
        pc: usize,
    ) -> Result<Option<i32>, Problem<'a>> {
        let fit = |value: usize, from: usize| {
            i32::try_from(value as i64 - from as i64)
                .ok()
                .filter(|it| operand.range().contains(it))
        };
        let (min, max) = operand.range().into_inner();
        Ok(Some(match (operand.role, token.numbered('k')) {
            (Role::Register, _) => token
                .numbered('r')
                .unwrap_or(token)
                .integer(operand.range())?,
            (Role::Window | Role::Integer, _) => token.integer(operand.range())?,
            (Role::Constant | Role::Name | Role::NewName, Some(index)) => {
                let index = index.integer(operand.range())?;
                self.references.push((token, operand.role, index as usize));
                index
            }
            (Role::Constant | Role::Name | Role::NewName, None) => {
                let (constant, constants) = (literal::parse(token)?, &mut self.function.constants);
                let index = *self.pool.entry((&constant).into()).or_insert_with(|| {
                    constants.push(constant);
                    constants.len() - 1
                });
                let message = || {
                    format!(
                        "{token} is constant {index} of its function, and this instruction reaches {max}"
                    )
                };
                fit(index, 0).ok_or_else(|| token.problem(message()))?
            }
            (Role::Function, _) => {
                let Some(name) = token.text.strip_prefix('@') else {
                    return token
                        .integer(0..=max.min(self.indexes.len() as i32 - 1))
                        .map(Some);
                };
                let index = self.indexes.get(name).ok_or_else(|| {
                    let name = token.split_once('@').map_or(token, |(_, name)| name);
                    self.problems
                        .unknown("function", name, self.indexes.keys().copied())
                })?;
                fit(*index, 0).ok_or_else(|| {
                    token.problem(format!("a program has at most {} functions", max + 1))
                })?
            }
            (Role::Target, _)
                if literal::is_integer(token) && self.labels.get(token.text).is_none() =>
            {
                let distance = token.integer(operand.range())?;
                if !(0..=self.length as i64).contains(&(pc as i64 + 1 + i64::from(distance))) {
                    return Err(token.problem("the jump leads out of its function"));
                }
                distance
            }
            (Role::Target, _) => {
                let Some(target) = self.labels.resolve(token, self.problems) else {
                    return Ok(None);
                };
                fit(target, pc + 1).ok_or_else(|| {
                    let problem = token.problem(format!(
                        "{token} is too far: this instruction reaches from {min} to {max}"
                    ));
                    problem.with_help("use an IF and a JUMP")
                })?
            }
        }))
    }
}

/// Whether a token is the kind of thing that an operand takes. Its range is checked later, except that
/// `LOAD` leaves a large integer to its form for constants.
fn fits(opcode: Opcode, operand: OperandForm, token: Token<'_>) -> bool {
    match operand.role {
        Role::Register => token.numbered('r').is_some(),
        Role::Integer if opcode == Opcode::LoadRI => token.integer(operand.range()).is_ok(),
        Role::Window | Role::Integer => literal::is_integer(token),
        Role::Constant => token.numbered('k').is_some() || literal::is_literal(token),
        Role::Name | Role::NewName => token.numbered('k').is_some() || token.is_string(),
        Role::Function => token.text.starts_with('@') || literal::is_integer(token),
        Role::Target => !token.is_string(),
    }
}

/// An opcode's operands, as help shows them.
fn describe(opcode: Opcode) -> String {
    let word = |operand: &OperandForm| match operand.role {
        Role::Register => "rN",
        Role::Window => "WINDOW",
        Role::Integer => "INTEGER",
        Role::Constant => "CONSTANT",
        Role::Name | Role::NewName => "\"name\"",
        Role::Function => "@function",
        Role::Target => "LABEL",
    };
    opcode
        .operands()
        .iter()
        .map(word)
        .collect::<Vec<_>>()
        .join(", ")
}
