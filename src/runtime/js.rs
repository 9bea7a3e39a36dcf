//! JavaScript's rules for numbers, which WaterScript and NanoScript share.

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

/// `Number(text)`.
pub(crate) fn text_to_number(text: &str) -> f64 {
    let text = text.trim_matches(is_space);
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    match text.as_bytes() {
        [] => 0.0,
        [b'0', b'x' | b'X', _, ..] => binary_integer(&text[2..], 4),
        [b'0', b'o' | b'O', _, ..] => binary_integer(&text[2..], 3),
        [b'0', b'b' | b'B', _, ..] => binary_integer(&text[2..], 1),
        // Rust's grammar is the same, but for its other spellings of infinity and NaN.
        _ if unsigned == "Infinity" || !unsigned.starts_with(char::is_alphabetic) => {
            text.parse().unwrap_or(f64::NAN)
        }
        _ => f64::NAN,
    }
}

/// Unicode's white space, without NEL and with the byte-order mark.
fn is_space(character: char) -> bool {
    character == '\u{feff}' || (character.is_whitespace() && character != '\u{85}')
}

/// Digits that hold `bits` bits each, rounded once.
fn binary_integer(digits: &str, bits: u32) -> f64 {
    let (mut leading, mut scale) = (0u64, 1.0);
    for digit in digits.chars() {
        let Some(digit) = digit.to_digit(1 << bits) else {
            return f64::NAN;
        };
        if leading.leading_zeros() >= bits {
            leading = leading << bits | u64::from(digit);
        } else {
            // Digits that do not fit can only break a tie.
            leading |= u64::from(digit != 0);
            scale *= f64::from(1 << bits);
        }
    }
    leading as f64 * scale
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
