//! Cutting assembly text into lines, and lines into a label, a mnemonic and operands.
//!
//! Commas and any kind of space separate tokens, the no-break and invisible ones of pasted text
//! included. Quotes hold a token together wherever they start, so `name="a b"` is one token.

use super::text::{MAYBE_BYTECODE, split_lines};
use super::{Dialect, Problem, Token};

const CURLY_QUOTES: [char; 7] = ['“', '”', '„', '‘', '’', '«', '»'];
const USE_STRAIGHT_QUOTES: &str =
    "write strings between straight double quotes (\"), not curly ones";
const REMOVE_COLOURS: &str = "the text has a terminal's colour codes in it: save it without them";
/// Old editors end a file with it.
const END_OF_FILE_MARK: char = '\x1a';

/// A line that is not blank.
pub(crate) struct Line<'a> {
    /// The name before a colon at the start of the line. It is there even if the rest is faulty.
    pub label: Option<Token<'a>>,
    pub statement: Option<Result<Statement<'a>, Problem<'a>>>,
}

/// An instruction or a directive.
pub(crate) struct Statement<'a> {
    pub head: Token<'a>,
    pub operands: Vec<Token<'a>>,
}

impl<'a> Statement<'a> {
    /// The operands, if there are `N`. `form` describes them to the user, as in `REGISTER, LABEL`.
    pub fn exactly<const N: usize>(&self, form: &str) -> Result<[Token<'a>; N], Problem<'a>> {
        self.operands
            .as_slice()
            .try_into()
            .map_err(|_| self.wrong_count(N, form))
    }

    /// The problem that there are not `expected` operands.
    pub fn wrong_count(&self, expected: usize, form: &str) -> Problem<'a> {
        let (name, found) = (self.head.text, self.operands.len());
        let plural = if expected == 1 { "" } else { "s" };
        let culprit = self.operands.get(expected).unwrap_or(&self.head);
        let usage = format!("{name} {form}");
        let problem = culprit.problem(format!(
            "`{name}` takes {expected} operand{plural}, not {found}"
        ));
        problem.with_help(format!("write `{}`", usage.trim_end()))
    }
}

/// The lines of `text` that hold more than a comment.
pub(crate) fn lines(text: &str, dialect: Dialect) -> impl Iterator<Item = Line<'_>> {
    let lines = split_lines(text.trim_end_matches(END_OF_FILE_MARK));
    let lines = lines.map(move |(rest, line)| {
        Scanner {
            rest,
            line,
            dialect,
        }
        .line()
    });
    lines.filter(|line| line.label.is_some() || line.statement.is_some())
}

fn is_separator(character: char) -> bool {
    character.is_whitespace() || matches!(character, ',' | '\u{200b}' | '\u{2060}' | '\u{feff}')
}

struct Scanner<'a> {
    rest: &'a str,
    line: u32,
    dialect: Dialect,
}

impl<'a> Scanner<'a> {
    fn line(mut self) -> Line<'a> {
        let label = self.label();
        let statement = self.next().map(|head| {
            Ok(Statement {
                head: head?,
                operands: self.collect::<Result<_, _>>()?,
            })
        });
        Line { label, statement }
    }

    fn label(&mut self) -> Option<Token<'a>> {
        self.rest = self.rest.trim_start_matches(is_separator);
        let word = self
            .rest
            .split(|next| next == '"' || self.ends_token(next))
            .next()?;
        let name = match self.dialect {
            Dialect::Common => word.split_once(':')?.0,
            Dialect::Mini => word.strip_suffix(':')?,
        };
        let label = Some(self.token(name)).filter(|_| !name.is_empty())?;
        self.rest = &self.rest[name.len() + 1..];
        Some(label)
    }

    fn token(&self, text: &'a str) -> Token<'a> {
        Token {
            text,
            line: self.line,
            dialect: self.dialect,
        }
    }

    fn ends_token(&self, character: char) -> bool {
        is_separator(character)
            || character == '#'
            || (character == ';' && self.dialect == Dialect::Common)
    }

    /// The length of the token at the start of the rest.
    fn measure(&self) -> Result<usize, Problem<'a>> {
        let mut characters = self.rest.char_indices();
        while let Some((at, character)) = characters.next() {
            let here = || self.token(&self.rest[at..at + character.len_utf8()]);
            if self.ends_token(character) {
                return Ok(at);
            } else if character == '"' && !self.skip_string(&mut characters) {
                return Err(unclosed(self.token(self.rest[at..].trim_end())));
            } else if CURLY_QUOTES.contains(&character)
                && (at == 0 || self.rest[..at].ends_with('='))
            {
                return Err(here()
                    .problem("a curly quote cannot start a string")
                    .with_help(USE_STRAIGHT_QUOTES));
            } else if character.is_control() {
                let message = format!(
                    "the control character U+{:04X} is not assembly text",
                    character as u32
                );
                return Err(here().problem(message).with_help(if character == '\x1b' {
                    REMOVE_COLOURS
                } else {
                    MAYBE_BYTECODE
                }));
            }
        }
        Ok(self.rest.len())
    }

    /// Moves past the closing quote, and says whether there was one.
    fn skip_string(&self, characters: &mut impl Iterator<Item = (usize, char)>) -> bool {
        while let Some((_, character)) = characters.next() {
            match character {
                '"' => return true,
                '\\' if self.dialect == Dialect::Common => drop(characters.next()),
                _ => {}
            }
        }
        false
    }
}

fn unclosed(string: Token<'_>) -> Problem<'_> {
    let problem = string.problem("the string is not closed on its line");
    if string.text.contains(CURLY_QUOTES) {
        problem.with_help(USE_STRAIGHT_QUOTES)
    } else {
        problem
    }
}

impl<'a> Iterator for Scanner<'a> {
    type Item = Result<Token<'a>, Problem<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.rest = self.rest.trim_start_matches(is_separator);
        match self.measure() {
            Ok(0) => None,
            Ok(length) => {
                let (text, rest) = self.rest.split_at(length);
                self.rest = rest;
                Some(Ok(self.token(text)))
            }
            Err(problem) => Some(Err(problem)),
        }
    }
}
