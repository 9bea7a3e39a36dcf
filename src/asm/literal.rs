//! The numbers and strings that a token can spell, and how to spell a string.

use std::borrow::Cow;
use std::fmt::{self, Write};
use std::ops::RangeInclusive;

use super::{Dialect, Problem, Token};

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

impl<'a> Token<'a> {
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
