//! Reading the number at the start of a text of any length, rounded once. Signs, prefixes and blanks are
//! each language's own.

use super::error::RunError;
use super::signal::Signal;

/// No tie between two doubles has more significant digits, so later ones can only break it.
const DECISIVE_DIGITS: usize = 800;

/// How many bytes at the start of `text` are characters that `is_wanted` takes.
#[inline]
pub(crate) fn leading(
    text: &str,
    signal: &Signal,
    is_wanted: impl Fn(char) -> bool,
) -> Result<usize, RunError> {
    const STEPS: usize = 1024;
    for (before, (offset, character)) in text.char_indices().enumerate() {
        if !is_wanted(character) {
            return Ok(offset);
        }
        if before % STEPS == STEPS - 1 {
            signal.spend(STEPS)?;
        }
    }
    Ok(text.len())
}

/// The leading digits that hold `bits` bits each: their value, and how many they are.
pub(crate) fn binary(text: &str, bits: u32, signal: &Signal) -> Result<(f64, usize), RunError> {
    let (mut top, mut scale, mut len) = (0u64, 1.0, 0);
    for digit in text.chars().map_while(|digit| digit.to_digit(1 << bits)) {
        signal.spend(1)?;
        if top.leading_zeros() >= bits {
            top = top << bits | u64::from(digit);
        } else {
            // Digits that do not fit can only break a tie.
            top |= u64::from(digit != 0);
            scale *= f64::from(1 << bits);
        }
        len += 1;
    }
    Ok((top as f64 * scale, len))
}

/// Leading digits, with perhaps a point and an exponent: their value, and how many bytes they take.
pub(crate) fn decimal(text: &str, signal: &Signal) -> Result<Option<(f64, usize)>, RunError> {
    let digits_at = |start: usize| {
        let len = leading(&text[start..], signal, |it| it.is_ascii_digit())?;
        Ok::<_, RunError>(&text[start..start + len])
    };
    let whole = digits_at(0)?;
    let (mut end, mut fraction) = (whole.len(), "");
    if text[end..].starts_with('.') {
        fraction = digits_at(end + 1)?;
        end += 1 + fraction.len();
    }
    if whole.is_empty() && fraction.is_empty() {
        return Ok(None);
    }
    let (start, exponent_sign) = match text.as_bytes()[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => (Some(end + 1), 1),
        [b'e' | b'E', b'+', b'0'..=b'9', ..] => (Some(end + 2), 1),
        [b'e' | b'E', b'-', b'0'..=b'9', ..] => (Some(end + 2), -1),
        _ => (None, 1),
    };
    let mut exponent = "";
    if let Some(start) = start {
        exponent = digits_at(start)?;
        end = start + exponent.len();
    }
    let number = if end <= DECISIVE_DIGITS {
        text[..end].parse()
    } else {
        shorten(whole, fraction, exponent_sign, exponent, signal)?.parse()
    };
    Ok(number.ok().map(|number| (number, end)))
}

/// A short text that rounds as the long one with these parts does.
#[cold]
fn shorten(
    whole: &str,
    fraction: &str,
    exponent_sign: i64,
    exponent: &str,
    signal: &Signal,
) -> Result<String, RunError> {
    let without_zeros =
        |digits| leading(digits, signal, |it| it == '0').map(|zeros| &digits[zeros..]);
    let whole = without_zeros(whole)?;
    // The value is `0.` and the digits of both parts, times ten to this power.
    let (parts, power) = if whole.is_empty() {
        let rest = without_zeros(fraction)?;
        ([rest, ""], rest.len() as i64 - fraction.len() as i64)
    } else {
        ([whole, fraction], whole.len() as i64)
    };
    let (mut digits, mut has_more) = (String::new(), false);
    for part in parts {
        let (kept, dropped) = part.split_at(part.len().min(DECISIVE_DIGITS - digits.len()));
        digits += kept;
        has_more |= !without_zeros(dropped)?.is_empty();
    }
    // Any exponent of more digits is far out of range.
    let exponent = without_zeros(exponent)?.bytes().take(15);
    let exponent = exponent.fold(0, |number, digit| number * 10 + i64::from(digit - b'0'));
    let power = (power + exponent_sign * exponent).clamp(-1000, 1000);
    Ok(format!("0.{digits}{}e{power}", u8::from(has_more)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_decimals_round_as_the_standard_library_has_it() {
        let zeros = "0".repeat(3000);
        // 2^53 + 1 lies half-way between two doubles.
        for text in [
            format!("9007199254740993.{zeros}"),
            format!("9007199254740993.{zeros}1"),
            format!("9007199254740993{zeros}1e-3001"),
            format!("{zeros}12.5e{zeros}2"),
            format!("0.{zeros}125e+3003"),
            format!("1{zeros}"),
            format!(".{zeros}1"),
            format!("{zeros}.e5"),
            format!("1e-1{zeros}"),
        ] {
            let expected = Some((text.parse().unwrap(), text.len()));
            assert_eq!(decimal(&(text + "x"), Signal::quiet()), Ok(expected));
        }
    }
}
