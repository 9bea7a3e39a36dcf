//! The constants that both instruction sets have.

use crate::asm::{Reader, Writer};
use crate::runtime::diagnostic::LoadError;

/// Keeps every string's length within an `i32`, which compiled code relies on.
pub(crate) const MAX_STRING_BYTES: usize = i32::MAX as usize;

/// A value that is written in a program.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Constant {
    /// Null.
    Null,
    /// A number.
    Number(f64),
    /// A string.
    String(String),
}

/// A constant that can be hashed. Numbers compare by their bits, so 0 and -0 differ.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum ConstantKey {
    Null,
    Number(u64),
    String(String),
}

impl From<&Constant> for ConstantKey {
    fn from(constant: &Constant) -> Self {
        match constant {
            Constant::Null => Self::Null,
            Constant::Number(number) => Self::Number(number.to_bits()),
            Constant::String(text) => Self::String(text.clone()),
        }
    }
}

// The byte that starts a constant in a file.
const NULL: u8 = 0;
const NUMBER: u8 = 1;
const STRING: u8 = 2;

pub(super) fn write(writer: &mut Writer, constant: &Constant) {
    match constant {
        Constant::Null => writer.u8(NULL),
        Constant::Number(number) => {
            writer.u8(NUMBER);
            writer.f64(*number);
        }
        Constant::String(text) => {
            writer.u8(STRING);
            writer.string(text);
        }
    }
}

pub(super) fn read(reader: &mut Reader<'_>) -> Result<Constant, LoadError> {
    let tag = reader.u8("a constant")?;
    read_tagged(reader, tag)
}

/// Reads the rest of a constant that starts with `tag`.
pub(super) fn read_tagged(reader: &mut Reader<'_>, tag: u8) -> Result<Constant, LoadError> {
    match tag {
        NULL => Ok(Constant::Null),
        NUMBER => {
            // Assembly text has one NaN, so a module has too.
            let number = reader.f64("a number")?;
            Ok(Constant::Number(if number.is_nan() {
                f64::NAN
            } else {
                number
            }))
        }
        STRING => Ok(Constant::String(reader.string("a string")?.into())),
        tag => Err(LoadError::new(format!(
            "a constant has the unknown type {tag}"
        ))),
    }
}
