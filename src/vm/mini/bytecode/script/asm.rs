//! Assembly text to a module. It goes on after an error, so as to report them all.

use foldhash::HashMap;

use super::dis::directive_of;
use super::module::{Function, Literal, Module, Pool, Variable, VariableKind};
use super::opcode::{Instr, Opcode};
use super::operand::{ConstantId, Role};
use crate::asm::{Dialect, Labels, Line, Problem, Problems, Statement, Token, lines};
use crate::runtime::diagnostic::LoadError;
use crate::vm::mini::bytecode::constant::Constant;
use crate::vm::mini::bytecode::literal;

const DIRECTIVES: [&str; 12] = [
    ".const",
    ".list",
    ".map",
    ".name",
    ".note",
    ".line",
    ".receiver",
    ".param",
    ".super",
    ".local",
    ".optional",
    ".scope",
];

/// Whether the text is in the script instruction set, which its first line says.
pub(crate) fn is_script(text: &str) -> bool {
    let first = lines(text, Dialect::Mini)
        .next()
        .and_then(|line| line.statement);
    matches!(first, Some(Ok(statement)) if statement.head.is(".script"))
}

pub(crate) fn assemble(text: &str) -> Result<Module, LoadError> {
    let spellings = Opcode::ALL.iter().flat_map(|opcode| opcode.spellings());
    let mut assembler = Assembler {
        problems: Problems::new(text),
        mnemonics: spellings.map(|instr| (instr.mnemonic(), instr)).collect(),
        pool: Pool::default(),
        headers: Labels::default(),
        labels: Labels::default(),
        function: Function::default(),
        line: None,
    };

    // The first section has what comes before any header.
    let mut sections = vec![Vec::new()];
    for line in lines(text, Dialect::Mini).skip(1) {
        if let Some(header) = line.label.filter(|label| label.text.starts_with('@')) {
            let defined = assembler.headers.define(header, sections.len() - 1);
            assembler.problems.check(defined);
            sections.push(Vec::new());
        }
        sections.last_mut().expect("there is a section").push(line);
    }
    let mut sections = sections.into_iter();
    for statement in sections
        .next()
        .into_iter()
        .flatten()
        .filter_map(|line| line.statement)
    {
        let outcome = statement.and_then(|statement| assembler.declare_constant(&statement));
        assembler.problems.check(outcome);
    }
    let functions = sections
        .map(|section| assembler.function(section))
        .collect();
    assembler.problems.finish()?;
    Ok(Module {
        constants: assembler.pool.constants,
        functions,
    })
}

struct Assembler<'a> {
    problems: Problems<'a>,
    mnemonics: HashMap<String, Instr>,
    pool: Pool,
    /// The functions, by their headers.
    headers: Labels<'a>,
    labels: Labels<'a>,
    function: Function,
    /// What the last `.line` said. Without one, an instruction's line is its own.
    line: Option<u32>,
}

fn is_directive(statement: &Statement<'_>) -> bool {
    statement.head.text.starts_with('.')
}

impl<'a> Assembler<'a> {
    fn declare_constant(&mut self, statement: &Statement<'a>) -> Result<(), Problem<'a>> {
        let head = statement.head;
        let mut parts = || {
            statement
                .operands
                .iter()
                .map(|&part| self.constant(part))
                .collect::<Result<_, _>>()
        };
        let literal = if head.is(".const") {
            let [value] = statement.exactly("VALUE")?;
            Literal::Simple(literal::parse(value)?)
        } else if head.is(".list") {
            Literal::List(parts()?)
        } else if head.is(".map") {
            Literal::Map(parts()?)
        } else {
            let problem = head.problem(format!("{head} must stand in a function"));
            return Err(problem.with_help("start one with a header such as `@main:`"));
        };
        self.pool.add(literal);
        Ok(())
    }

    fn function(&mut self, section: Vec<Line<'a>>) -> Function {
        (self.labels, self.line) = (Labels::default(), None);
        let mut pc = 0;
        for line in &section {
            if let Some(label) = line.label {
                let defined = self.labels.define(label, pc);
                self.problems.check(defined);
            }
            pc += usize::from(matches!(&line.statement, Some(Ok(it)) if !is_directive(it)));
        }
        for statement in section.into_iter().filter_map(|line| line.statement) {
            let outcome = statement.and_then(|it| {
                if is_directive(&it) {
                    self.directive(&it)
                } else {
                    self.instruction(&it)
                }
            });
            self.problems.check(outcome);
        }
        std::mem::take(&mut self.function)
    }

    fn directive(&mut self, statement: &Statement<'a>) -> Result<(), Problem<'a>> {
        use VariableKind::{Assigned, Optional, Receiver, Scope, Super};
        let head = statement.head;
        let plain_kinds = [Receiver, Super, Assigned, Optional, Scope];
        if let Some(kind) = plain_kinds
            .into_iter()
            .find(|&kind| head.is(directive_of(kind)))
        {
            let [name] = statement.exactly("\"name\"")?;
            let name = self.constant(name)?;
            self.function.variables.push(Variable { name, kind });
        } else if head.is(".param") {
            let [name, default] = statement.exactly("\"name\", DEFAULT")?;
            let (name, default) = (self.constant(name)?, self.constant(default)?);
            self.function.variables.push(Variable {
                name,
                kind: VariableKind::Parameter(default),
            });
        } else if head.is(".name") {
            self.function.name = text_of(statement)?;
        } else if head.is(".note") {
            self.function.note = text_of(statement)?;
        } else if head.is(".line") {
            let [line] = statement.exactly("NUMBER")?;
            self.line = Some(line.integer(0..=u32::MAX)?);
        } else if DIRECTIVES.iter().any(|directive| head.is(directive)) {
            return self.declare_constant(statement);
        } else {
            return Err(self.problems.unknown("directive", head, DIRECTIVES));
        }
        Ok(())
    }

    fn instruction(&mut self, statement: &Statement<'a>) -> Result<(), Problem<'a>> {
        let head = statement.head;
        let Some(spelling) = self.mnemonics.get(&head.text.to_ascii_uppercase()) else {
            let known = self.mnemonics.keys().map(String::as_str);
            return Err(self.problems.unknown("instruction", head, known));
        };
        let (opcode, mut words) = spelling.parts();
        let forms: Vec<_> = opcode
            .roles()
            .iter()
            .filter_map(|&role| describe(role))
            .collect();
        if statement.operands.len() != forms.len() {
            return Err(statement.wrong_count(forms.len(), &forms.join(", ")));
        }
        let written = words
            .iter_mut()
            .zip(opcode.roles())
            .filter(|(_, role)| describe(**role).is_some());
        for ((word, &role), &token) in written.zip(&statement.operands) {
            *word = self.operand(role, token)?;
        }
        self.function
            .code
            .push(opcode.with(&words).expect("the suffixes are a spelling's"));
        self.function.lines.push(self.line.unwrap_or(head.line));
        Ok(())
    }

    fn operand(&mut self, role: Role, token: Token<'a>) -> Result<u32, Problem<'a>> {
        // A label that does not exist is reported by `resolve`.
        let position =
            |labels: &Labels<'a>, problems| labels.resolve(token, problems).unwrap_or(0) as u32;
        match role {
            Role::Register | Role::Variable => token
                .numbered('r')
                .ok_or_else(|| token.expected("a register"))?
                .integer(0..=u32::MAX),
            Role::Count | Role::Suffix(_) => token.integer(0..=u32::MAX),
            Role::Constant | Role::Name => self.constant(token),
            Role::Function => Ok(position(&self.headers, &mut self.problems)),
            Role::Target => Ok(position(&self.labels, &mut self.problems)),
        }
    }

    /// A literal, or `kN` for a constant that has been declared.
    fn constant(&mut self, token: Token<'a>) -> Result<ConstantId, Problem<'a>> {
        let Some(number) = token.numbered('k') else {
            return Ok(self.pool.find_or_add(literal::parse(token)?));
        };
        let (id, count) = (number.integer(0..=u32::MAX)?, self.pool.constants.len());
        if id as usize >= count {
            return Err(token.problem(format!(
                "there is no {token}: the script has {count} constants so far"
            )));
        }
        Ok(id)
    }
}

fn text_of<'a>(statement: &Statement<'a>) -> Result<String, Problem<'a>> {
    let [token] = statement.exactly("\"text\"")?;
    match literal::parse(token)? {
        Constant::String(text) => Ok(text),
        Constant::Null | Constant::Number(_) => Err(token.expected("a string")),
    }
}

/// An operand as help shows it. A suffix is no operand in the text.
fn describe(role: Role) -> Option<&'static str> {
    match role {
        Role::Register | Role::Variable => Some("rN"),
        Role::Count => Some("COUNT"),
        Role::Constant => Some("CONSTANT"),
        Role::Name => Some("\"name\""),
        Role::Function => Some("@function"),
        Role::Target => Some("LABEL"),
        Role::Suffix(_) => None,
    }
}
