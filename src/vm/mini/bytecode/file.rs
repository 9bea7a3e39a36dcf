//! `.msb` files. After the magic and the version comes a list of functions:
//!
//! ```text
//! function  = string (its name), list of parameter, list of constant, list of u32 (its words)
//! parameter = string (its name), constant (its default)
//! constant  = 0 (null) | 1, f64 | 2, string
//! list      = u32 (a count), that many items;  a string is a list of the bytes of its UTF-8
//! ```

use super::module::{Constant, Function, Module, Parameter};
use crate::asm::{FileKind, Reader, Writer};
use crate::runtime::diagnostic::LoadError;

const NULL: u8 = 0;
const NUMBER: u8 = 1;
const STRING: u8 = 2;

impl Module {
    /// The contents of its `.msb` file.
    pub fn to_bytecode(&self) -> Vec<u8> {
        write(self)
    }
}

fn write(module: &Module) -> Vec<u8> {
    let mut writer = Writer::new(FileKind::MINI);
    writer.list(&module.functions, |writer, function| {
        writer.string(&function.name);
        writer.list(&function.parameters, |writer, parameter| {
            writer.string(&parameter.name);
            write_constant(writer, &parameter.default);
        });
        writer.list(&function.constants, write_constant);
        writer.list(&function.code, |writer, &word| writer.u32(word));
    });
    writer.finish()
}

fn write_constant(writer: &mut Writer, constant: &Constant) {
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

pub(crate) fn read(bytes: &[u8]) -> Result<Module, LoadError> {
    let mut reader = Reader::open(FileKind::MINI, bytes)?;
    let functions = reader.list("the functions", |reader| {
        Ok(Function {
            name: reader.string("a function's name")?.into(),
            parameters: reader.list("a function's parameters", |reader| {
                Ok(Parameter::new(
                    reader.string("a parameter's name")?,
                    read_constant(reader)?,
                ))
            })?,
            constants: reader.list("a function's constants", read_constant)?,
            code: reader.list("a function's code", |reader| reader.u32("an instruction"))?,
            lines: Vec::new(),
        })
    })?;
    reader.finish().map(|()| Module::new(functions))
}

fn read_constant(reader: &mut Reader<'_>) -> Result<Constant, LoadError> {
    match reader.u8("a constant")? {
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
