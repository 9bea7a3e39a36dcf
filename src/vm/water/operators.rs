//! ECMAScript's operators.

// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

use std::cmp::Ordering;

use super::access::has_property;
use super::convert::Env;
use super::object::Class;
use super::opcode::{Arith, Binary, Test, Unary};
use super::show::describe;
use super::string::Str;
use super::value::{Value, View};
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::js::{self, to_int32};
use crate::runtime::number::remainder;

impl Arith {
    #[inline(always)]
    pub fn on_numbers(self, a: f64, b: f64) -> f64 {
        let shift = || to_int32(b).cast_unsigned();
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Mod => remainder(a, b),
            Self::Pow => js::power(a, b),
            Self::ShiftLeft => to_int32(a).wrapping_shl(shift()).into(),
            Self::ShiftRight => to_int32(a).wrapping_shr(shift()).into(),
            Self::ShiftRightUnsigned => to_int32(a).cast_unsigned().wrapping_shr(shift()).into(),
            Self::BitOr => (to_int32(a) | to_int32(b)).into(),
            Self::BitAnd => (to_int32(a) & to_int32(b)).into(),
            Self::BitXor => (to_int32(a) ^ to_int32(b)).into(),
        }
    }
}

impl Test {
    /// The answer for two numbers or two strings, unless the test takes only objects.
    #[inline(always)]
    pub fn on_ordered<T: PartialOrd>(self, a: T, b: T) -> Option<bool> {
        Some(match self {
            Self::Less => a < b,
            Self::LessOrEqual => a <= b,
            Self::Greater => a > b,
            Self::GreaterOrEqual => a >= b,
            Self::Equal | Self::Identical => a == b,
            Self::Unequal | Self::NotIdentical => a != b,
            Self::InstanceOf | Self::In => return None,
        })
    }
}

impl Env<'_> {
    pub fn binary(&mut self, operator: Binary, a: Value, b: Value) -> Result<Value, RunError> {
        Ok(match operator {
            Binary::Arith(Arith::Add) => self.add(a, b)?,
            Binary::Arith(arith) => arith.on_numbers(self.number(a)?, self.number(b)?).into(),
            Binary::Test(test) => self.test(test, a, b)?.into(),
            Binary::And if a.is_truthy() => b,
            Binary::Or if !a.is_truthy() => b,
            Binary::And | Binary::Or => a,
        })
    }

    pub fn unary(&mut self, operator: Unary, value: Value) -> Result<Value, RunError> {
        Ok(match operator {
            Unary::BitNot => f64::from(!to_int32(self.number(value)?)).into(),
            Unary::Not => (!value.is_truthy()).into(),
            Unary::Negate => (-self.number(value)?).into(),
            Unary::Plus => self.number(value)?.into(),
            Unary::TypeOf => Str::from_text(self.heap, type_of(value))?.into(),
            Unary::Void => Value::UNDEFINED,
        })
    }

    fn add(&mut self, a: Value, b: Value) -> Result<Value, RunError> {
        let (a, b) = (self.primitive(a)?, self.primitive(b)?);
        if a.as_string().is_none() && b.as_string().is_none() {
            return Ok((self.number(a)? + self.number(b)?).into());
        }
        let (a, b) = (self.string(a)?, self.string(b)?);
        Str::concat(self.heap, a, b).map(Value::from)
    }

    fn test(&mut self, test: Test, a: Value, b: Value) -> Result<bool, RunError> {
        match test {
            Test::Less | Test::LessOrEqual | Test::Greater | Test::GreaterOrEqual => Ok(self
                .order(a, b)?
                .and_then(|order| test.on_ordered(order, Ordering::Equal))
                == Some(true)),
            Test::Equal | Test::Unequal => Ok(self.are_equal(a, b)? == (test == Test::Equal)),
            Test::Identical | Test::NotIdentical => {
                Ok(self.are_identical(a, b)? == (test == Test::Identical))
            }
            Test::InstanceOf => is_instance(a, b),
            Test::In => {
                let object = b
                    .as_object()
                    .ok_or_else(|| wrong_right_side("in", "an object", b))?;
                Ok(has_property(object, self.key(a)?))
            }
        }
    }

    /// `None` if either side is NaN.
    fn order(&mut self, a: Value, b: Value) -> Result<Option<Ordering>, RunError> {
        let (a, b) = (self.primitive(a)?, self.primitive(b)?);
        Ok(match (a.as_string(), b.as_string()) {
            (Some(a), Some(b)) => Some(self.signal.compare(&self.flat(a)?, &self.flat(b)?)?),
            _ => self.number(a)?.partial_cmp(&self.number(b)?),
        })
    }

    /// `===`
    fn are_identical(&self, a: Value, b: Value) -> Result<bool, RunError> {
        Ok(match (a.view(), b.view()) {
            (View::Number(a), View::Number(b)) => a == b,
            (View::String(a), View::String(b)) if a != b => {
                a.len() == b.len() && self.signal.compare(&self.flat(a)?, &self.flat(b)?)?.is_eq()
            }
            _ => a == b,
        })
    }

    /// `==`
    fn are_equal(&mut self, a: Value, b: Value) -> Result<bool, RunError> {
        match (a.view(), b.view()) {
            _ if a.is_nothing() || b.is_nothing() => Ok(a.is_nothing() && b.is_nothing()),
            (View::Object(_), View::Object(_)) | (View::String(_), View::String(_)) => {
                self.are_identical(a, b)
            }
            (View::Object(_), _) | (_, View::Object(_)) => {
                let (a, b) = (self.primitive(a)?, self.primitive(b)?);
                self.are_equal(a, b)
            }
            _ => Ok(self.number(a)? == self.number(b)?),
        }
    }
}

fn is_instance(value: Value, constructor: Value) -> Result<bool, RunError> {
    let class = |value: Value| value.as_object().map(|object| object.class);
    match class(constructor) {
        Some(Class::ObjectConstructor) => Ok(class(value).is_some()),
        Some(Class::ArrayConstructor) => Ok(class(value) == Some(Class::Array)),
        _ => Err(wrong_right_side(
            "instanceof",
            "`Object` or `Array`",
            constructor,
        )),
    }
}

fn wrong_right_side(operator: &str, wanted: &str, found: Value) -> RunError {
    RunError::new(
        ErrorKind::Type,
        format!(
            "the right side of `{operator}` must be {wanted}, not {}",
            describe(found)
        ),
    )
}

fn type_of(value: Value) -> &'static str {
    match value.view() {
        View::Undefined => "undefined",
        View::Bool(_) => "boolean",
        View::Number(_) => "number",
        View::String(_) => "string",
        View::Object(object) if object.class.function_name().is_some() => "function",
        View::Null | View::Object(_) => "object",
    }
}
