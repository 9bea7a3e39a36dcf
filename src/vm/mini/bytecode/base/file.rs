//! `.msb` files of version 1. After the magic and the version comes a list of functions:
//!
//! ```text
//! function  = string (its name), list of parameter, list of constant, list of u32 (its words)
//! parameter = string (its name), constant (its default)
//! constant  = 0 (null) | 1, f64 | 2, string
//! list      = u32 (a count), that many items;  a string is a list of the bytes of its UTF-8
//! ```

use super::module::{Function, Module, Parameter};
use crate::asm::{FileKind, Reader, Writer};
use crate::runtime::diagnostic::LoadError;
use crate::vm::mini::bytecode::constant;

impl Module {
    /// The contents of its `.msb` file.
    pub fn to_bytecode(&self) -> Vec<u8> {
        write(self)
    }
}

fn write(module: &Module) -> Vec<u8> {
    let mut writer = Writer::new(FileKind::MINI_BASE);
    writer.list(&module.functions, |writer, function| {
        writer.string(&function.name);
        writer.list(&function.parameters, |writer, parameter| {
            writer.string(&parameter.name);
            constant::write(writer, &parameter.default);
        });
        writer.list(&function.constants, constant::write);
        writer.list(&function.code, |writer, &word| writer.u32(word));
    });
    writer.finish()
}

/// `reader` stands after the version.
pub(crate) fn read(mut reader: Reader<'_>) -> Result<Module, LoadError> {
    let functions = reader.list("the functions", |reader| {
        Ok(Function {
            name: reader.string("a function's name")?.into(),
            parameters: reader.list("a function's parameters", |reader| {
                Ok(Parameter::new(
                    reader.string("a parameter's name")?,
                    constant::read(reader)?,
                ))
            })?,
            constants: reader.list("a function's constants", constant::read)?,
            code: reader.list("a function's code", |reader| reader.u32("an instruction"))?,
            lines: Vec::new(),
        })
    })?;
    reader.finish().map(|()| Module::new(functions))
}
