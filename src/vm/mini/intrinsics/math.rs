//! Intrinsics on numbers. An argument of any other type counts as 0.

use crate::runtime::error::RunError;
use crate::vm::mini::exec::script::Run;
use crate::vm::mini::rules::{Arguments, Rules, number, whole};
use crate::vm::mini::value::Value;

macro_rules! of_one_number {
    ($($name:ident)*) => {$(
        pub(super) fn $name(_: &mut Rules<'_, '_>, &[x, ..]: &Arguments) -> Result<Value, RunError> {
            Ok(Value::foreign(number(x).$name()))
        }
    )*};
}

of_one_number!(abs floor ceil sqrt sin cos tan asin acos);

pub(super) fn atan(_: &mut Rules<'_, '_>, &[y, x, ..]: &Arguments) -> Result<Value, RunError> {
    let (y, x) = (number(y), number(x));
    Ok(Value::foreign(if x == 1.0 { y.atan() } else { y.atan2(x) }))
}

pub(super) fn log(_: &mut Rules<'_, '_>, &[x, base, ..]: &Arguments) -> Result<Value, RunError> {
    // MiniScript has no `e`, so a base that is close to it counts as it.
    #[allow(clippy::approx_constant)]
    const ROUNDED_E: f64 = 2.718282;
    let (x, base) = (number(x), number(base));
    let is_natural = (base - ROUNDED_E).abs() < 1e-6;
    Ok(Value::foreign(if is_natural {
        x.ln()
    } else {
        x.ln() / base.ln()
    }))
}

pub(super) fn pi(_: &mut Rules<'_, '_>, _: &Arguments) -> Result<Value, RunError> {
    Ok(std::f64::consts::PI.into())
}

/// Halves go away from zero.
pub(super) fn round(
    _: &mut Rules<'_, '_>,
    &[x, places, ..]: &Arguments,
) -> Result<Value, RunError> {
    Ok(Value::foreign(match whole(places) {
        0 => number(x).round(),
        places => {
            let scale = 10f64.powf(places as f64);
            (number(x) * scale).round() / scale
        }
    }))
}

pub(super) fn sign(_: &mut Rules<'_, '_>, &[x, ..]: &Arguments) -> Result<Value, RunError> {
    Ok(f64::from(i8::from(number(x) > 0.0) - i8::from(number(x) < 0.0)).into())
}

/// Applies `op` to the magnitudes, and apart from that to the signs.
fn bitwise(&[i, j, ..]: &Arguments, op: fn(u64, u64) -> u64) -> Result<Value, RunError> {
    // The sign of a NaN depends on the tier that computed it.
    let split = |value| {
        (
            u64::from(number(value).is_sign_negative() && !number(value).is_nan()),
            number(value).abs() as u64,
        )
    };
    let (i, j) = (split(i), split(j));
    let magnitude = op(i.1, j.1) as f64;
    Ok(if op(i.0, j.0) == 0 {
        magnitude
    } else {
        -magnitude
    }
    .into())
}

pub(super) fn bit_and(_: &mut Rules<'_, '_>, arguments: &Arguments) -> Result<Value, RunError> {
    bitwise(arguments, |i, j| i & j)
}

pub(super) fn bit_or(_: &mut Rules<'_, '_>, arguments: &Arguments) -> Result<Value, RunError> {
    bitwise(arguments, |i, j| i | j)
}

pub(super) fn bit_xor(_: &mut Rules<'_, '_>, arguments: &Arguments) -> Result<Value, RunError> {
    bitwise(arguments, |i, j| i ^ j)
}

pub(super) fn rnd(run: &mut Run<'_, '_>, &[seed, ..]: &Arguments) -> Result<Value, RunError> {
    if seed != Value::NULL {
        run.state.random.seed(whole(seed) as u64);
    }
    Ok(run.state.random.f64().into())
}
