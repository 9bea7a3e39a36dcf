//! Likely mistakes in a text that compiles. A warning must be right nearly always, so where a script may be
//! doing something clever, there is none.

use foldhash::HashSet;

use super::globals::{self, Globals, Variables};
use super::lexer::{Kind, Lexer, Token};
use super::symbols::Symbol;
use super::syntax::{Block, Expr, File, Statement, StatementKind, Target};
use super::visit;
use crate::asm::{self, Problems, abbreviate};
use crate::runtime::diagnostic::Diagnostic;
use crate::vm::mini::bytecode::Relation;

pub(super) fn find(
    text: &str,
    file: &File<'_>,
    globals: &Globals,
    builtins: &[&str],
) -> Vec<Diagnostic> {
    let mut lexer = Lexer::new(text);
    let tokens = std::iter::from_fn(|| Some(lexer.next()).filter(|it| it.kind != Kind::EndOfFile));
    let mut checker = Checker {
        file,
        tokens: tokens.collect(),
        variables: globals::variables(file),
        globals,
        builtins,
        warnings: Problems::new(text),
        function: 0,
        assigned: HashSet::default(),
        reported: HashSet::default(),
    };
    for (index, function) in file.functions.iter().enumerate() {
        checker.function = index;
        checker.assigned = function.parameters.iter().map(|&(name, _)| name).collect();
        checker.reported = HashSet::default();
        visit::statements(function.body, &mut |statement| checker.statement(statement));
        checker.flow(function.body);
    }
    match checker.warnings.finish() {
        Ok(()) => Vec::new(),
        Err(found) => found.diagnostics().to_vec(),
    }
}

struct Checker<'c, 't> {
    file: &'c File<'c>,
    /// The tree has only the lines of statements, so the place to mark is looked up here.
    tokens: Vec<Token<'t>>,
    variables: Vec<Variables>,
    globals: &'c Globals,
    builtins: &'c [&'c str],
    warnings: Problems<'t>,
    /// The function being checked, the variables that its text has assigned so far, and the names that it has been
    /// warned about.
    function: usize,
    assigned: HashSet<Symbol>,
    reported: HashSet<Symbol>,
}

/// Whether a block, once it has begun, can come to its end or leave its loop.
#[derive(Clone, Copy)]
struct Exits {
    ends: bool,
    breaks: bool,
}

/// How far from a statement's line its tokens are searched.
const MAX_TOKENS_SEARCHED: usize = 10_000;

impl<'c, 't> Checker<'c, 't> {
    /// Warns at the first token from `line` on that `is_meant` accepts, given the one before it.
    fn warn(
        &mut self,
        line: u32,
        is_meant: impl Fn(Kind, Token<'t>) -> bool,
        message: String,
        help: String,
    ) {
        let rest = &self.tokens[self.tokens.partition_point(|token| token.line < line)..];
        let before = [Kind::EndOfLine]
            .into_iter()
            .chain(rest.iter().map(|token| token.kind));
        let mut pairs = before.zip(rest).take(MAX_TOKENS_SEARCHED);
        let found = pairs.find(|&(before, &token)| is_meant(before, token));
        if let Some(token) = found.map(|(_, token)| token).or(rest.first()) {
            let problem = asm::Token::of_source(token.text, token.line).problem(message);
            self.warnings.report(problem.with_help(help));
        }
    }

    fn warn_at_name(&mut self, line: u32, name: Symbol, message: String, help: String) {
        let text = self.file.symbols.text(name);
        if self.reported.insert(name) {
            self.warn(
                line,
                |before, token| token.text == text && before != Kind::Mark(b'.'),
                message,
                help,
            );
        }
    }

    fn statement(&mut self, statement: &Statement<'_>) {
        match statement.kind {
            StatementKind::Assign {
                target: Target::Name(name),
                op,
                value,
            } => {
                if !self.assigned.contains(&name) {
                    self.first_assignment(statement.line, name, op.is_some(), value);
                }
                self.assigned.extend(op.is_none().then_some(name));
            }
            StatementKind::Assign {
                target: Target::Field(object, name),
                ..
            } if object.is_just(Symbol::LOCALS) => {
                self.assigned.insert(name);
            }
            StatementKind::For { variable, .. } => _ = self.assigned.insert(variable),
            StatementKind::Expr(Expr::Comparison(_, &[(Relation::Eq, _)])) => self.warn(
                statement.line,
                |_, token| token.text == "==",
                "the result of this comparison is not used".into(),
                "to assign, write `=`".into(),
            ),
            _ => {}
        }
        for (line, expr) in statement.expressions() {
            expr.visit(&mut |expr| {
                if let Expr::Name(name) = *expr {
                    self.read(line, name);
                }
            });
        }
    }

    /// The scope around the current function that has a variable of this name.
    fn enclosing_scope(&self, name: Symbol) -> Option<&'static str> {
        match self.variables[self.function].parent? {
            parent if parent > 0 && self.variables[parent].names.contains(&name) => Some("outer"),
            _ => self
                .globals
                .names
                .contains(self.file.symbols.text(name))
                .then_some("globals"),
        }
    }

    /// Looks at an assignment to a name that nothing before it in the function's text assigns.
    fn first_assignment(&mut self, line: u32, name: Symbol, is_compound: bool, value: Expr<'_>) {
        let (own, text) = (
            &self.variables[self.function],
            abbreviate(self.file.symbols.text(name)),
        );
        if own.may_be_any || (is_compound && own.names.contains(&name)) {
            return;
        }
        let mut reads_itself = false;
        value.visit(&mut |expr| reads_itself |= matches!(*expr, Expr::Name(read) if read == name));
        let scope = self.enclosing_scope(name);
        let (message, help) = match scope {
            Some(scope) if is_compound => (
                format!("this fails, since `{text}` is not one of this function's own variables"),
                format!("to change the one outside, write `{scope}.{text}`"),
            ),
            Some(scope) if reads_itself => (
                format!(
                    "this reads the `{text}` outside the function, but assigns a new local variable"
                ),
                format!(
                    "to change the one outside, write `{scope}.{text}`; to make a copy on purpose, `locals.{text}`"
                ),
            ),
            None if is_compound => return self.read(line, name),
            _ => return,
        };
        self.warn_at_name(line, name, message, help);
    }

    fn read(&mut self, line: u32, name: Symbol) {
        let (own, text) = (&self.variables[self.function], self.file.symbols.text(name));
        let scopes = [Some(own), own.parent.map(|parent| &self.variables[parent])];
        let may_exist = name.is_scope()
            || (self.function > 0 && matches!(name, Symbol::SELF | Symbol::SUPER))
            || scopes
                .iter()
                .flatten()
                .any(|it| it.may_be_any || it.names.contains(&name))
            || self.globals.may_be_any
            || self.globals.names.contains(text)
            || self.builtins.contains(&text);
        if may_exist || self.reported.contains(&name) {
            return;
        }
        let variables = scopes.into_iter().flatten().flat_map(|it| &it.names);
        let known = variables
            .map(|&name| self.file.symbols.text(name))
            .chain(self.globals.names.iter().map(String::as_str))
            .chain(self.builtins.iter().copied())
            .chain(["true", "false", "null"]);
        // Any other name of one or two letters is near, and none is likely.
        let help = match self.warnings.nearest(text, known).filter(|near| text.len() > 2 || near.eq_ignore_ascii_case(text)) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "a function sees its own variables, those of the function that defines it, and the globals".into(),
        };
        self.warn_at_name(
            line,
            name,
            format!("nothing defines `{}`", abbreviate(text)),
            help,
        );
    }

    /// Warns of the first statement of a block that cannot be reached.
    fn flow(&mut self, block: Block<'_>) -> Exits {
        let mut exits = Exits {
            ends: true,
            breaks: false,
        };
        for (at, statement) in block.iter().enumerate() {
            if !exits.ends {
                // On a line with several statements, the mark goes after the first `;`.
                let shares_line = block[at - 1].line == statement.line;
                let is_start = |before, token: Token<'_>| {
                    before == Kind::EndOfLine && !matches!(token.kind, Kind::EndOfLine)
                };
                let starts = std::cell::Cell::new(0);
                let is_meant = |before, token| {
                    starts.update(|count| count + usize::from(is_start(before, token)));
                    starts.get() > usize::from(shares_line)
                };
                let help = format!(
                    "the statement on line {} never goes on to the next",
                    block[at - 1].line
                );
                self.warn(
                    statement.line,
                    is_meant,
                    "this code is unreachable".into(),
                    help,
                );
                break;
            }
            let inner: Vec<_> = statement
                .blocks()
                .into_iter()
                .map(|it| self.flow(it))
                .collect();
            let breaks = inner.iter().any(|it| it.breaks);
            match statement.kind {
                StatementKind::Return(_) | StatementKind::Continue => exits.ends = false,
                StatementKind::Break => {
                    exits = Exits {
                        ends: false,
                        breaks: true,
                    }
                }
                StatementKind::If { .. } => {
                    exits = Exits {
                        ends: inner.iter().any(|it| it.ends),
                        breaks: exits.breaks || breaks,
                    };
                }
                StatementKind::While {
                    condition: Expr::Number(truth),
                    ..
                } if truth != 0.0 => exits.ends = breaks,
                StatementKind::While { .. }
                | StatementKind::For { .. }
                | StatementKind::Expr(_)
                | StatementKind::Assign { .. } => {}
            }
        }
        exits
    }
}
