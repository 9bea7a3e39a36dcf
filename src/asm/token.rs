//! A token, and the numbers and strings that it can spell.

use std::borrow::Cow;
use std::fmt::{self, Write};
use std::ops::RangeInclusive;

use super::{Dialect, Problem};

/// Messages show this many characters of a token.
const MAX_SHOWN: usize = 40;

/// JSON's one-letter escapes.
const ESCAPES: [(char, char); 8] = [
    ('"', '"'),
    ('\\', '\\'),
    ('n', '\n'),
    ('r', '\r'),
    ('t', '\t'),
    ('b', '\x08'),
    ('f', '\x0c'),
    ('/', '/'),
];

/// A stretch of the source. It displays in backquotes, cut short if it is long.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Token<'a> {
    /// As written, quotes included. It is a slice of the source, which gives its column.
    pub text: &'a str,
    pub line: u32,
    pub(super) dialect: Dialect,
}

impl<'a> Token<'a> {
    pub fn problem(self, message: impl Into<String>) -> Problem<'a> {
        Problem::new(self, message.into())
    }

    /// The problem that `what`, such as "a register", should stand here.
    pub fn expected(self, what: &str) -> Problem<'a> {
        self.problem(format!("expected {what}, found {self}"))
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

    /// An integer in `range`: decimal or `0x` hexadecimal, with an optional sign.
    pub fn integer<T>(self, range: RangeInclusive<T>) -> Result<T, Problem<'a>>
    where
        T: TryFrom<i128> + PartialOrd + fmt::Display,
    {
        let unsigned = self.text.strip_prefix(['-', '+']).unwrap_or(self.text);
        let hexadecimal = unsigned.strip_prefix("0x").or(unsigned.strip_prefix("0X"));
        let (digits, radix) = hexadecimal.map_or((unsigned, 10), |digits| (digits, 16));
        if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
            return Err(self.expected("an integer"));
        }
        let sign = if self.text.starts_with('-') { -1 } else { 1 };
        let value = i128::from_str_radix(digits, radix)
            .ok()
            .and_then(|value| T::try_from(sign * value).ok());
        value.filter(|value| range.contains(value)).ok_or_else(|| {
            self.problem(format!(
                "{self} is out of range: it must be from {} to {}",
                range.start(),
                range.end()
            ))
        })
    }

    /// A decimal number, with an optional sign, point and exponent.
    pub fn number(self) -> Result<f64, Problem<'a>> {
        self.text
            .parse()
            .ok()
            .filter(|_| self.is_numeric())
            .ok_or_else(|| self.expected("a number"))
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

    /// The contents of a quoted string.
    pub fn string(self) -> Result<Cow<'a, str>, Problem<'a>> {
        let inside = self.inside_quotes()?;
        match self.dialect {
            _ if !inside.contains(['"', '\\']) => Ok(inside.into()),
            Dialect::Mini if inside.split("\"\"").any(|part| part.contains('"')) => {
                Err(self.expected("one string"))
            }
            Dialect::Mini => Ok(inside.replace("\"\"", "\"").into()),
            Dialect::Common => String::from_utf16(&self.utf16()?)
                .map(Cow::Owned)
                .map_err(|_| self.problem("the string has half a surrogate pair")),
        }
    }

    /// The contents of a string with JSON's escapes, which may leave surrogates unpaired.
    pub fn utf16(self) -> Result<Vec<u16>, Problem<'a>> {
        let mut rest = self.inside_quotes()?;
        let mut units = Vec::new();
        while let Some(at) = rest.find(['"', '\\']) {
            units.extend(rest[..at].encode_utf16());
            rest = &rest[at..];
            let (unit, length) = unescape(rest).ok_or_else(|| self.bad_escape(rest))?;
            units.push(unit);
            rest = &rest[length..];
        }
        units.extend(rest.encode_utf16());
        Ok(units)
    }

    fn inside_quotes(self) -> Result<&'a str, Problem<'a>> {
        let inside = self
            .text
            .strip_prefix('"')
            .and_then(|rest| rest.strip_suffix('"'));
        inside.ok_or_else(|| self.expected("a string in double quotes"))
    }

    fn bad_escape(self, rest: &'a str) -> Problem<'a> {
        if rest.starts_with('"') {
            return self
                .expected("one string")
                .with_help(r#"write a quote inside a string as \""#);
        }
        let escape = Self {
            text: &rest[..rest.ceil_char_boundary(2)],
            ..self
        };
        let help =
            r#"the escapes are JSON's: \" \\ \/ \b \f \n \r \t, and \u with four hex digits"#;
        escape
            .problem(format!("{escape} is not a complete escape"))
            .with_help(help)
    }
}

/// The code unit that the escape at the start of `text` stands for, and the escape's length.
fn unescape(text: &str) -> Option<(u16, usize)> {
    let escape = text.strip_prefix('\\')?;
    if let Some(digits) = escape.strip_prefix('u') {
        let digits = digits.get(..4).filter(|digits| !digits.starts_with('+'))?;
        return Some((u16::from_str_radix(digits, 16).ok()?, 6));
    }
    ESCAPES
        .iter()
        .find(|(letter, _)| escape.starts_with(*letter))
        .map(|&(_, meaning)| (meaning as u16, 2))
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

/// `text` as a string literal of the common dialect.
pub(crate) fn quote(text: &str) -> String {
    quote_utf16(text.encode_utf16())
}

/// Code units as a string literal of the common dialect, just as `JSON.stringify` writes them.
pub(crate) fn quote_utf16(units: impl IntoIterator<Item = u16>) -> String {
    let mut quoted = String::from('"');
    for decoded in char::decode_utf16(units) {
        let _ = match decoded {
            Ok(plain @ ' '..) if plain != '"' && plain != '\\' => quoted.write_char(plain),
            Ok(special) => match ESCAPES.iter().find(|(_, meaning)| *meaning == special) {
                Some((letter, _)) => write!(quoted, "\\{letter}"),
                None => write!(quoted, "\\u{:04x}", special as u32),
            },
            Err(half) => write!(quoted, "\\u{:04x}", half.unpaired_surrogate()),
        };
    }
    quoted + "\""
}
