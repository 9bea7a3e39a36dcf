//! Numbers as text, and text as numbers.

use std::fmt::Write;

use crate::runtime::error::RunError;
use crate::runtime::numeral::{self, leading};
use crate::runtime::signal::Signal;

const INFINITY: &str = "INF";
const NAN: &str = "NaN";

/// Appends the text of a number.
pub(crate) fn write_number(out: &mut String, number: f64) {
    let whole = number as i64;
    if whole as f64 == number && whole != i64::MAX {
        out.push_str(itoa::Buffer::new().format(whole));
    } else if !number.is_finite() {
        out.push_str(if number < 0.0 { "-" } else { "" });
        out.push_str(if number.is_nan() { NAN } else { INFINITY });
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

/// The number that `text` starts with, or 0. It may be decimal, hexadecimal, or a word that [`write_number`] writes.
pub(crate) fn parse_number(text: &str, signal: &Signal) -> Result<f64, RunError> {
    let text = &text[leading(text, signal, char::is_whitespace)?..];
    let (sign, text) = match text.strip_prefix('-') {
        Some(rest) => (-1.0, rest),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    let starts_with_word = |word| {
        let rest = text.strip_prefix(word);
        rest.is_some_and(|rest| {
            !rest.starts_with(|next: char| next.is_alphanumeric() || next == '_')
        })
    };
    Ok(match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => sign * numeral::binary(&text[2..], 4, signal)?.0,
        _ if starts_with_word(INFINITY) => sign * f64::INFINITY,
        _ if starts_with_word(NAN) => f64::NAN,
        _ => numeral::decimal(text, signal)?.map_or(0.0, |(number, _)| sign * number),
    })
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
            ("0x20000000000001f", 144115188075855904.0),
            ("INF", f64::INFINITY),
            (" -INF, 2", f64::NEG_INFINITY),
            ("INFO", 0.0),
            ("NaNa", 0.0),
            ("inf", 0.0),
        ];
        for (text, expected) in cases {
            assert_eq!(parse_number(text, Signal::quiet()), Ok(expected), "{text}");
        }
        assert!(parse_number("NaN", Signal::quiet()).unwrap().is_nan());
    }
}
