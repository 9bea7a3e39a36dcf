//! A token of assembly text.

use std::fmt;

/// Messages show this many characters of a token.
const MAX_SHOWN: usize = 40;

/// The rules for comments, strings and labels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// `#` and `;` start comments, and strings have JSON's escapes.
    Common,
    /// `.msa`: only `#` starts a comment, and the one escape in strings is `""` for a quote.
    Mini,
}

/// A stretch of the source. It displays in backquotes, cut short if it is long.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Token<'a> {
    /// As written, quotes included. It is a slice of the source, which gives its column.
    pub text: &'a str,
    pub line: u32,
    pub(super) dialect: Dialect,
}

impl<'a> Token<'a> {
    /// A stretch of a source file that has a lexer of its own, to report a problem at.
    pub fn of_source(text: &'a str, line: u32) -> Self {
        Self {
            text,
            line,
            dialect: Dialect::Mini,
        }
    }

    /// Whether it is `word`, in any letter case.
    pub fn is(self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }

    /// The parts before and after the first `separator`.
    pub fn split_once(self, separator: char) -> Option<(Self, Self)> {
        let (before, after) = self.text.split_once(separator)?;
        Some((
            Self {
                text: before,
                ..self
            },
            Self {
                text: after,
                ..self
            },
        ))
    }

    /// Whether it starts as a number does, and so is not a name.
    pub fn is_numeric(self) -> bool {
        self.text
            .trim_start_matches(['-', '+', '.'])
            .starts_with(|first: char| first.is_ascii_digit())
    }

    pub fn is_string(self) -> bool {
        self.text.starts_with('"')
    }

    /// The digits after `prefix` in any letter case, as in `r12`, if that is the token's form.
    pub fn numbered(self, prefix: char) -> Option<Self> {
        let digits = self
            .text
            .strip_prefix([prefix.to_ascii_lowercase(), prefix.to_ascii_uppercase()])?;
        let is_number = !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_digit());
        is_number.then_some(Self {
            text: digits,
            ..self
        })
    }
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", abbreviate(self.text))
    }
}

/// `text`, cut short if it is too long for a message.
pub(crate) fn abbreviate(text: &str) -> String {
    text.char_indices()
        .nth(MAX_SHOWN)
        .map_or_else(|| text.into(), |(end, _)| format!("{}...", &text[..end]))
}
