//! Values as text, and text as numbers.

use std::fmt::Write;

use super::boxed::{Kind, Value};
use super::closure::Callable;
use super::view::View;
use crate::runtime::error::RunError;

/// How many levels of containers are printed. The next is `[...]`, which also ends a cycle.
const PRINTED_LEVELS: u32 = 3;

/// Appends the text of a number.
pub(crate) fn write_number(out: &mut String, number: f64) {
    let whole = number as i64;
    if whole as f64 == number && whole != i64::MAX {
        out.push_str(itoa::Buffer::new().format(whole));
    } else if !number.is_finite() {
        out.push_str(if number.is_nan() {
            "NaN"
        } else {
            ["INF", "-INF"][usize::from(number < 0.0)]
        });
    } else if number.fract() == 0.0 {
        _ = write!(out, "{number:.0}");
    } else if !(1e-6..=1e10).contains(&number.abs()) {
        let text = format!("{number:.6E}");
        let (digits, exponent) = text.split_once('E').unwrap_or_default();
        _ = write!(
            out,
            "{digits}E{:+03}",
            exponent.parse::<i32>().unwrap_or_default()
        );
    } else {
        _ = write!(out, "{number:.6}");
        let zeros = out
            .bytes()
            .rev()
            .take(5)
            .take_while(|&digit| digit == b'0')
            .count();
        out.truncate(out.len() - zeros);
    }
}

/// The number that `text` starts with, in decimal or hexadecimal, or 0.
pub(crate) fn parse_number(text: &str) -> f64 {
    let text = text.trim_start();
    let (sign, rest) = match text.as_bytes() {
        [b'-', rest @ ..] => (-1.0, rest),
        [b'+', rest @ ..] | rest => (1.0, rest),
    };
    if let [b'0', b'x' | b'X', digits @ ..] = rest {
        let digits = digits
            .iter()
            .map_while(|&digit| char::from(digit).to_digit(16));
        return sign * digits.fold(0.0, |number, digit| number * 16.0 + f64::from(digit));
    }
    let skip_digits = |from: usize| {
        from + rest[from..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count()
    };
    let mut end = skip_digits(0);
    if rest.get(end) == Some(&b'.') {
        end = skip_digits(end + 1);
    }
    end = match rest[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => skip_digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => skip_digits(end + 2),
        _ => end,
    };
    text[text.len() - rest.len()..][..end]
        .parse()
        .map_or(0.0, |number: f64| sign * number)
}

/// Writes values into a string of bounded length. A list that holds itself a million times would
/// otherwise print for years.
pub(crate) struct Printer<'a> {
    pub view: View<'a>,
    pub out: &'a mut String,
    pub limit: usize,
}

impl Printer<'_> {
    /// As `print` shows it: a string is bare.
    pub fn plain(&mut self, value: Value) -> Result<(), RunError> {
        match value.string() {
            Some(string) => self.push(string.text()),
            None => self.quoted(value),
        }
    }

    /// As it shows in a list.
    pub fn quoted(&mut self, value: Value) -> Result<(), RunError> {
        self.value(value, PRINTED_LEVELS)
    }

    fn value(&mut self, value: Value, levels: u32) -> Result<(), RunError> {
        match value.kind() {
            Kind::Null => self.push("null"),
            Kind::Number(number) => {
                write_number(self.out, number);
                Ok(())
            }
            Kind::String(string) => self.string(string.text()),
            Kind::List(_) if levels == 0 => self.push("[...]"),
            Kind::Map(_) if levels == 0 => self.push("{...}"),
            Kind::List(list) => self.sequence("[", list.iter(), "]", |this, item| {
                this.value(item, levels - 1)
            }),
            Kind::Map(map) => {
                self.sequence("{", { self.view }.entries(&map), "}", |this, entry| {
                    this.value(entry.key, levels - 1)?;
                    this.push(": ")?;
                    this.value(entry.value, levels - 1)
                })
            }
            Kind::Function(closure) if closure.kind == Callable::Object => self.push("Handle"),
            Kind::Function(closure) => {
                let owner = self.view.owner;
                let parameters = (0..).map_while(|index| owner.parameter(&closure, index));
                self.sequence("FUNCTION(", parameters, ")", |this, (name, default)| {
                    this.push(name)?;
                    if default == Value::NULL {
                        return Ok(());
                    }
                    this.push("=")?;
                    this.quoted(default)
                })
            }
            Kind::Error(error) => {
                self.push("error: ")?;
                self.plain(error.message)
            }
        }
    }

    fn string(&mut self, text: &str) -> Result<(), RunError> {
        for (index, part) in text.split('"').enumerate() {
            self.push(if index == 0 { "\"" } else { "\"\"" })?;
            self.push(part)?;
        }
        self.push("\"")
    }

    fn sequence<T>(
        &mut self,
        open: &str,
        items: impl Iterator<Item = T>,
        close: &str,
        write: impl Fn(&mut Self, T) -> Result<(), RunError>,
    ) -> Result<(), RunError> {
        self.push(open)?;
        for (index, item) in items.enumerate() {
            self.push(if index == 0 { "" } else { ", " })?;
            write(self, item)?;
        }
        self.push(close)
    }

    /// At the limit, as much as fits is kept.
    pub fn push(&mut self, text: &str) -> Result<(), RunError> {
        self.view.signal.check_timeout()?;
        let fits = &text[..text.floor_char_boundary(self.limit.saturating_sub(self.out.len()))];
        self.out
            .try_reserve(fits.len())
            .map_err(|_| RunError::out_of_memory())?;
        self.out.push_str(fits);
        if fits.len() < text.len() {
            Err(RunError::out_of_memory())
        } else {
            Ok(())
        }
    }
}

impl View<'_> {
    /// The value's text, cut off with `...` if it is longer than about `limit` bytes.
    pub fn excerpt(self, value: Value, quoted: bool, limit: usize) -> String {
        let mut out = String::new();
        let mut printer = Printer {
            view: self,
            out: &mut out,
            limit,
        };
        if if quoted {
            printer.quoted(value)
        } else {
            printer.plain(value)
        }
        .is_err()
        {
            out.push_str("...");
        }
        out
    }

    /// The value's text as `print` shows it. It is an error if that is longer than about `limit` bytes.
    pub fn text(self, value: Value, limit: usize) -> Result<String, RunError> {
        let mut out = String::new();
        Printer {
            view: self,
            out: &mut out,
            limit,
        }
        .plain(value)?;
        Ok(out)
    }

    /// The value as an error message shows it.
    pub fn mention(self, value: Value) -> String {
        self.excerpt(value, true, 60)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_print_as_in_miniscript() {
        for (number, expected) in [
            (-0.0, "0"),
            (9223372036854775808.0, "9223372036854775808"),
            (-1e21, "-1000000000000000000000"),
            (2.0000001, "2.0"),
            (100.25, "100.25"),
            (12345678901.5, "1.234568E+10"),
            (-1e-7, "-1.000000E-07"),
            (1e-100, "1.000000E-100"),
            (f64::NEG_INFINITY, "-INF"),
        ] {
            let mut text = String::new();
            write_number(&mut text, number);
            assert_eq!(text, expected);
        }
    }

    #[test]
    fn text_gives_the_number_that_it_starts_with() {
        let cases = [
            ("12abc", 12.0),
            (" -.5e1x", -5.0),
            ("0x1fg", 31.0),
            ("3e", 3.0),
            ("5.", 5.0),
            (".", 0.0),
            ("é", 0.0),
        ];
        for (text, expected) in cases {
            assert_eq!(parse_number(text), expected, "{text}");
        }
    }
}
