//! Exact rationals: from text, to text, and within the time limit.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use dashu_int::ops::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::machine::Context;

/// The digits that a fraction is printed with.
const SIGNIFICANT_DIGITS: isize = 15;
/// The decimal exponents that are printed without an `e`.
const PLAIN_EXPONENTS: std::ops::Range<isize> = -4..SIGNIFICANT_DIGITS;
/// Arithmetic on up to this many bytes takes a few milliseconds at most.
const QUICK_BYTES: usize = 8 << 10;
const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// A number's text, understood but not yet computed, since that may take long.
pub(super) struct Decimal {
    is_negative: bool,
    digits: String,
    exponent: isize,
}

impl Decimal {
    /// Blanks, a sign, digits with at most one point, and perhaps an exponent. A NUL ends the text.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let text = str::from_utf8(text.split(|&byte| byte == 0).next()?).ok()?;
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let ((is_negative, mantissa), (scales_down, exponent)) =
            (signed(mantissa), signed(exponent));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = [whole, fraction].concat();
        let are_digits =
            |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        if !are_digits(&digits) || !are_digits(exponent) {
            return None;
        }
        let exponent = exponent.parse().unwrap_or(isize::MAX) * if scales_down { -1 } else { 1 };
        Some(Self {
            is_negative,
            digits,
            exponent: exponent.saturating_sub_unsigned(fraction.len()),
        })
    }

    /// About how many digits it has when written out.
    pub fn size(&self) -> usize {
        self.digits
            .len()
            .saturating_add_signed(self.exponent.max(0))
            .max(self.exponent.unsigned_abs())
    }

    pub fn value(&self) -> RBig {
        let magnitude: IBig = self.digits.parse().expect("there are only digits");
        let (numerator, denominator) = scaled(magnitude.unsigned_abs(), UBig::ONE, self.exponent);
        RBig::from_parts(
            if self.is_negative {
                -IBig::from(numerator)
            } else {
                numerator.into()
            },
            denominator,
        )
    }
}

/// Whether there is a minus after any blanks, and the text after any sign.
fn signed(text: &str) -> (bool, &str) {
    let text = text.trim_ascii_start();
    (
        text.starts_with('-'),
        text.strip_prefix(['+', '-']).unwrap_or(text),
    )
}

/// A fraction times ten to the `exponent`.
fn scaled(numerator: UBig, denominator: UBig, exponent: isize) -> (UBig, UBig) {
    let factor = UBig::from(10u8).pow(exponent.unsigned_abs());
    if exponent < 0 {
        (numerator, denominator * factor)
    } else {
        (numerator * factor, denominator)
    }
}

/// An integer in full. Anything else has fifteen digits, with ties rounded away from zero.
pub(super) fn to_text(number: &RBig) -> String {
    if number.is_int() {
        return number.numerator().to_string();
    }
    let (digits, exponent) = rounded(number.numerator().unsigned_abs(), number.denominator());
    let sign = if *number.numerator() < IBig::ZERO {
        "-"
    } else {
        ""
    };
    let with_point = |digits: &str, whole: usize| {
        let (whole, fraction) = digits.split_at(whole);
        format!("{sign}{whole}.{fraction}")
            .trim_end_matches('0')
            .trim_end_matches('.')
            .to_owned()
    };
    if PLAIN_EXPONENTS.contains(&exponent) {
        let zeros = "0".repeat(exponent.min(0).unsigned_abs());
        with_point(&(zeros + &digits), exponent.max(0) as usize + 1)
    } else {
        format!("{}e{exponent:+}", with_point(&digits, 1))
    }
}

/// The significant digits, and the decimal exponent of the first.
fn rounded(numerator: UBig, denominator: &UBig) -> (String, isize) {
    let bits = numerator.bit_len() as f64 - denominator.bit_len() as f64;
    // This is never too high, so the first exponent that leaves no digit over is the one.
    let mut exponent = ((bits - 1.0) * std::f64::consts::LOG10_2).floor() as isize - 1;
    loop {
        let (above, below) = scaled(
            numerator.clone(),
            denominator.clone(),
            SIGNIFICANT_DIGITS - 1 - exponent,
        );
        let digits = ((above * 2u8 + &below) / (below * 2u8)).to_string();
        if digits.len() == SIGNIFICANT_DIGITS as usize {
            return (digits, exponent);
        }
        exponent += 1;
    }
}

/// The bytes of a number's two parts.
pub(super) fn size(number: &RBig) -> usize {
    size_of_val(number.numerator().as_sign_words().1) + size_of_val(number.denominator().as_words())
}

/// Does arithmetic on about `bytes` bytes of digits.
///
/// Nothing can stop it half-way, and on huge numbers it takes seconds. So under a time limit it runs
/// on a thread of its own, which is left to finish alone if the time runs out.
pub(super) fn compute<T: Send + 'static>(
    cx: &Context<'_>,
    bytes: usize,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, RunError> {
    if bytes <= QUICK_BYTES || cx.config.timeout.is_none() {
        return Ok(work());
    }
    let failed = || {
        RunError::new(
            ErrorKind::Timeout,
            "the thread that keeps arithmetic within the time limit failed",
        )
    };
    let (sender, receiver) = mpsc::channel();
    let thread = std::thread::Builder::new().name("tierup-arithmetic".into());
    thread
        .spawn(move || _ = sender.send(work()))
        .map_err(|error| failed().caused_by(error))?;
    loop {
        match receiver.recv_timeout(POLL_INTERVAL) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => cx.signal.check_timeout()?,
            Err(RecvTimeoutError::Disconnected) => return Err(failed()),
        }
    }
}
