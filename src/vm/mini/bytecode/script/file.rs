//! `.msb` files of version 2. After the magic and the version come two lists:
//!
//! ```text
//! file        = list of constant, list of function
//! constant    = 0 (null) | 1, f64 | 2, string | 3, list of u32 (a list) | 4, list of u32 (a map)
//! function    = string (its name), string (its note), list of variable, list of instruction
//! variable    = u32 (its name), u8 (its kind), and for a parameter u32 (its default)
//! instruction = u8 (its opcode), a u32 for each operand, u32 (its source line)
//! list        = u32 (a count), that many items;  a string is a list of the bytes of its UTF-8
//! ```

use super::module::{Function, Literal, Module, Variable, VariableKind};
use super::opcode::{Instr, MAX_OPERANDS, Opcode};
use crate::asm::{FileKind, Reader, Writer};
use crate::runtime::diagnostic::LoadError;
use crate::vm::mini::bytecode::constant;

const LIST: u8 = 3;
const MAP: u8 = 4;

/// The kinds of variable by their numbers.
const KINDS: [VariableKind; 6] = [
    VariableKind::Receiver,
    VariableKind::Parameter(0),
    VariableKind::Super,
    VariableKind::Assigned,
    VariableKind::Optional,
    VariableKind::Scope,
];

pub(crate) fn write(module: &Module) -> Vec<u8> {
    let mut writer = Writer::new(FileKind::MINI);
    writer.list(&module.constants, write_literal);
    writer.list(&module.functions, |writer, function| {
        writer.string(&function.name);
        writer.string(&function.note);
        writer.list(&function.variables, write_variable);
        writer.u32(function.code.len() as u32);
        for (instr, &line) in function.code.iter().zip(&function.lines) {
            writer.u8(instr.parts().0 as u8);
            for (_, word) in instr.operands() {
                writer.u32(word);
            }
            writer.u32(line);
        }
    });
    writer.finish()
}

fn write_literal(writer: &mut Writer, literal: &Literal) {
    let (tag, parts) = match literal {
        Literal::Simple(simple) => return constant::write(writer, simple),
        Literal::List(parts) => (LIST, parts),
        Literal::Map(parts) => (MAP, parts),
    };
    writer.u8(tag);
    writer.list(parts, |writer, &part| writer.u32(part));
}

fn write_variable(writer: &mut Writer, variable: &Variable) {
    let is_its_kind = |kind: &VariableKind| {
        std::mem::discriminant(kind) == std::mem::discriminant(&variable.kind)
    };
    writer.u32(variable.name);
    writer.u8(KINDS
        .iter()
        .position(is_its_kind)
        .expect("every kind has a number") as u8);
    if let VariableKind::Parameter(default) = variable.kind {
        writer.u32(default);
    }
}

/// `reader` stands after the version.
pub(crate) fn read(mut reader: Reader<'_>) -> Result<Module, LoadError> {
    let constants = reader.list("the constants", read_literal)?;
    let functions = reader.list("the functions", |reader| {
        let name = reader.string("a function's name")?.into();
        let note = reader.string("a function's note")?.into();
        let variables = reader.list("a function's variables", read_variable)?;
        let (code, lines) = reader
            .list("a function's code", read_instruction)?
            .into_iter()
            .unzip();
        Ok(Function {
            name,
            note,
            variables,
            code,
            lines,
        })
    })?;
    reader.finish()?;
    Ok(Module {
        constants,
        functions,
    })
}

fn read_literal(reader: &mut Reader<'_>) -> Result<Literal, LoadError> {
    let parts =
        |reader: &mut Reader<'_>| reader.list("a constant", |reader| reader.u32("a constant"));
    Ok(match reader.u8("a constant")? {
        LIST => Literal::List(parts(reader)?),
        MAP => Literal::Map(parts(reader)?),
        tag => Literal::Simple(constant::read_tagged(reader, tag)?),
    })
}

fn read_variable(reader: &mut Reader<'_>) -> Result<Variable, LoadError> {
    let (name, number) = (reader.u32("a variable")?, reader.u8("a variable")?);
    let kind = match KINDS.get(usize::from(number)) {
        Some(VariableKind::Parameter(_)) => VariableKind::Parameter(reader.u32("a default")?),
        Some(&kind) => kind,
        None => {
            return Err(LoadError::new(format!(
                "a variable has the unknown kind {number}"
            )));
        }
    };
    Ok(Variable { name, kind })
}

fn read_instruction(reader: &mut Reader<'_>) -> Result<(Instr, u32), LoadError> {
    let number = reader.u8("an instruction")?;
    let opcode = *Opcode::ALL
        .get(usize::from(number))
        .ok_or_else(|| LoadError::new(format!("an instruction has the unknown opcode {number}")))?;
    let mut words = [0; MAX_OPERANDS];
    for word in &mut words[..opcode.roles().len()] {
        *word = reader.u32("an instruction")?;
    }
    let instr = opcode.with(&words).ok_or_else(|| {
        LoadError::new(format!(
            "an instruction with opcode {number} has an unknown form"
        ))
    })?;
    Ok((instr, reader.u32("a line number")?))
}
