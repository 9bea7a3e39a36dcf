//! Gathering the problems of a text, in time and space that do not depend on how bad it is.

use super::Token;
use super::text::split_lines;
use crate::runtime::diagnostic::{Diagnostic, LoadError, Span};
use crate::runtime::spelling::nearest;

/// The most problems that are listed. A last diagnostic counts the others.
const MAX_LISTED: usize = 1000;
/// The most that are listed for one line. Each carries a copy of the line.
const MAX_PER_LINE: usize = 8;
/// How many names are compared, over a whole text, in search of suggestions.
const MAX_COMPARISONS: usize = 1 << 20;

const DASHES: [char; 5] = ['−', '–', '—', '‐', '‑'];
const USE_HYPHEN: &str = "write a minus sign as an ASCII hyphen (-), not a typographic dash";

/// A fault at one token.
#[derive(Debug)]
pub(crate) struct Problem<'a> {
    token: Token<'a>,
    message: String,
    help: Option<String>,
    is_premature_end: bool,
}

impl<'a> Token<'a> {
    pub fn problem(self, message: impl Into<String>) -> Problem<'a> {
        Problem::new(self, message.into())
    }

    /// The problem that `what`, such as "a register", should stand here.
    pub fn expected(self, what: &str) -> Problem<'a> {
        self.problem(format!("expected {what}, found {self}"))
    }
}

impl<'a> Problem<'a> {
    fn new(token: Token<'a>, message: String) -> Self {
        // Whatever is wrong with a token that starts so, this is why.
        let help = token.text.starts_with(DASHES).then(|| USE_HYPHEN.into());
        Self {
            token,
            message,
            help,
            is_premature_end: false,
        }
    }

    /// Marks it as one that more text could mend.
    pub fn premature_end(self) -> Self {
        Self {
            is_premature_end: true,
            ..self
        }
    }

    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self {
            help: self.help.or_else(|| Some(help.into())),
            ..self
        }
    }

    fn into_diagnostic(self, line: &str) -> Diagnostic {
        let count = |text: &str| u32::try_from(text.chars().count()).unwrap_or(u32::MAX);
        let before = line.get(
            ..self
                .token
                .text
                .as_ptr()
                .addr()
                .wrapping_sub(line.as_ptr().addr()),
        );
        let column = count(before.unwrap_or_default()).saturating_add(1);
        let span = Span {
            line: self.token.line,
            column,
            width: count(self.token.text),
            text: line.into(),
        };
        Diagnostic {
            message: self.message,
            help: self.help,
            span: Some(span),
            is_premature_end: self.is_premature_end,
        }
    }
}

/// The problems found in one text so far. They may be reported in any order.
pub(crate) struct Problems<'a> {
    text: &'a str,
    kept: Vec<Problem<'a>>,
    count: usize,
    comparisons_left: usize,
}

impl<'a> Problems<'a> {
    pub fn new(text: &'a str) -> Self {
        Self {
            text,
            kept: Vec::new(),
            count: 0,
            comparisons_left: MAX_COMPARISONS,
        }
    }

    pub fn report(&mut self, problem: Problem<'a>) {
        self.count += 1;
        self.kept.push(problem);
        if self.kept.len() == 2 * MAX_LISTED {
            self.keep_first();
        }
    }

    /// The value of `result`, or `None` once its problem is reported.
    pub fn check<T>(&mut self, result: Result<T, Problem<'a>>) -> Option<T> {
        result.map_err(|problem| self.report(problem)).ok()
    }

    /// The problem that `name` is no known `what`, such as "instruction", with the nearest of the
    /// `known` names as its help. It is not yet reported.
    pub fn unknown<'n>(
        &mut self,
        what: &str,
        name: Token<'a>,
        known: impl IntoIterator<Item = &'n str>,
    ) -> Problem<'a> {
        let problem = name.problem(format!("unknown {what} {name}"));
        match self.nearest(name.text, known) {
            Some(nearest) => problem.with_help(format!("did you mean `{nearest}`?")),
            None => problem,
        }
    }

    /// The one of `known` that `name` may have been meant to be.
    pub fn nearest<'n>(
        &mut self,
        name: &str,
        known: impl IntoIterator<Item = &'n str>,
    ) -> Option<&'n str> {
        let compared = known.into_iter().take(self.comparisons_left);
        nearest(name, compared.inspect(|_| self.comparisons_left -= 1))
    }

    fn keep_first(&mut self) {
        self.kept
            .sort_by_key(|problem| (problem.token.line, problem.token.text.as_ptr()));
        let (mut line, mut on_line) = (0, 0);
        self.kept.retain(|problem| {
            on_line = if problem.token.line == line {
                on_line + 1
            } else {
                1
            };
            line = problem.token.line;
            on_line <= MAX_PER_LINE
        });
        self.kept.truncate(MAX_LISTED);
    }

    /// Fails with the problems in the order of the text, if there are any.
    pub fn finish(mut self) -> Result<(), LoadError> {
        if self.count == 0 {
            return Ok(());
        }
        self.keep_first();
        let unlisted = self.count - self.kept.len();
        let mut lines = split_lines(self.text).peekable();
        let place = |problem: Problem<'_>| {
            while lines
                .next_if(|&(_, number)| number < problem.token.line)
                .is_some()
            {}
            problem.into_diagnostic(lines.peek().map_or("", |&(line, _)| line))
        };
        let more = (unlisted > 0)
            .then(|| Diagnostic::new(format!("{unlisted} more problems are not listed")));
        Err(LoadError::several(
            self.kept.into_iter().map(place).chain(more).collect(),
        ))
    }
}
