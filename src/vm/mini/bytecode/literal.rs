//! Constants in assembly text, both ways.
//!
//! A string has no escapes but `""`. To let every constant be written, a line break goes between two
//! quoted parts, as in `"one"\n"two"`, and `inf` and `nan` are numbers.

use super::constant::Constant;
use crate::asm::{Problem, Token};

fn word(token: Token<'_>) -> Option<Constant> {
    let numbers = [
        ("inf", f64::INFINITY),
        ("-inf", f64::NEG_INFINITY),
        ("nan", f64::NAN),
    ];
    let number = numbers
        .into_iter()
        .find(|(word, _)| token.is(word))
        .map(|(_, number)| Constant::Number(number));
    number.or_else(|| token.is("null").then_some(Constant::Null))
}

pub(crate) fn is_integer(token: Token<'_>) -> bool {
    token.is_numeric()
        && token
            .text
            .trim_start_matches(['-', '+'])
            .bytes()
            .all(|digit| digit.is_ascii_digit())
}

pub(crate) fn is_literal(token: Token<'_>) -> bool {
    token.is_string() || token.is_numeric() || word(token).is_some()
}

pub(crate) fn parse(token: Token<'_>) -> Result<Constant, Problem<'_>> {
    match word(token) {
        Some(constant) => Ok(constant),
        None if token.is_string() => string(token.text)
            .map(Constant::String)
            .ok_or_else(|| token.expected("one string")),
        None if token.is_numeric() => token.number().map(Constant::Number),
        None => Err(token.expected("a number, a string or null")),
    }
}

fn string(text: &str) -> Option<String> {
    let mut string = String::new();
    for (index, part) in text
        .strip_prefix('"')?
        .strip_suffix('"')?
        .split('"')
        .enumerate()
    {
        string.push_str(match part {
            inside if index % 2 == 0 => inside,
            "" => "\"",
            r"\n" => "\n",
            r"\r" => "\r",
            _ => return None,
        });
    }
    Some(string)
}

/// Text that `parse` reads back, and that `LOAD` does not take for a small integer.
pub(crate) fn write(constant: &Constant) -> String {
    match constant {
        Constant::Null => "null".into(),
        Constant::Number(number)
            if number.fract() == 0.0 && (32769.0..1e16).contains(&number.abs()) =>
        {
            number.to_string()
        }
        Constant::Number(number) => format!("{number:?}").to_lowercase(),
        Constant::String(text) => {
            format!(
                "\"{}\"",
                text.replace('"', "\"\"")
                    .replace('\n', r#""\n""#)
                    .replace('\r', r#""\r""#)
            )
        }
    }
}
