//! JavaScript's rules for numbers, which WaterScript and NanoScript share.

use super::error::RunError;
use super::numeral;
use super::signal::Signal;

/// Room for a number's text.
#[derive(Default)]
pub(crate) struct Digits {
    integer: itoa::Buffer,
    other: ryu_js::Buffer,
}

impl Digits {
    /// `String(number)`.
    pub fn of(&mut self, number: f64) -> &str {
        let whole = number as i32;
        if f64::from(whole) == number {
            self.integer.format(whole)
        } else {
            self.other.format(number)
        }
    }
}

/// `Number(text)`, for a text that no script has made.
pub(crate) fn text_to_number(text: &str) -> f64 {
    long_text_to_number(text, Signal::quiet()).unwrap_or(f64::NAN)
}

/// The same for any text.
pub(crate) fn long_text_to_number(text: &str, signal: &Signal) -> Result<f64, RunError> {
    const INFINITY: &str = "Infinity";
    let text = &text[numeral::leading(text, signal, is_space)?..];
    let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let with_prefix = |bits| {
        let (number, len) = numeral::binary(&text[2..], bits, signal)?;
        Ok::<_, RunError>((len > 0).then_some((number, 2 + len)))
    };
    let read = match text.as_bytes() {
        [] => return Ok(0.0),
        [b'0', b'x' | b'X', ..] => with_prefix(4)?,
        [b'0', b'o' | b'O', ..] => with_prefix(3)?,
        [b'0', b'b' | b'B', ..] => with_prefix(1)?,
        _ if unsigned.starts_with(INFINITY) => Some((f64::INFINITY, INFINITY.len())),
        _ => numeral::decimal(unsigned, signal)?,
    };
    Ok(match read.map(|(number, len)| (number, &unsigned[len..])) {
        Some((number, rest)) if numeral::leading(rest, signal, is_space)? == rest.len() => {
            sign * number
        }
        _ => f64::NAN,
    })
}

/// Unicode's white space, without NEL and with the byte-order mark.
pub(crate) fn is_space(character: char) -> bool {
    character == '\u{feff}' || (character.is_whitespace() && character != '\u{85}')
}

#[inline(always)]
pub(crate) fn is_truthy(number: f64) -> bool {
    number != 0.0 && !number.is_nan()
}

/// ToInt32: the whole part, modulo 2³².
#[inline(always)]
pub(crate) fn to_int32(number: f64) -> i32 {
    const WRAP: f64 = (1u64 << 32) as f64;
    if number.abs() < i64::MAX as f64 {
        number as i64 as i32
    } else {
        (number % WRAP) as i64 as i32
    }
}

/// `base ** exponent`, which unlike C's `pow` has no answer for a base of ±1 and no finite exponent.
pub(crate) fn power(base: f64, exponent: f64) -> f64 {
    if base.abs() == 1.0 && !exponent.is_finite() {
        f64::NAN
    } else {
        base.powf(exponent)
    }
}
