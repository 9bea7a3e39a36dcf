//! `.wsb` files: the header, the pool, and the code. Reading one verifies it.

// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

use super::module::{Constant, Module};
use super::opcode::{OperandForm, TABLE};
use crate::asm::{FileKind, Reader, Writer};
use crate::runtime::diagnostic::LoadError;

// The byte that starts each entry of the pool.
const UNDEFINED: u8 = 0;
const NULL: u8 = 1;
const FALSE: u8 = 2;
const TRUE: u8 = 3;
const NUMBER: u8 = 4;
const STRING: u8 = 5;

pub(super) fn read(bytes: &[u8]) -> Result<Module, LoadError> {
    let mut reader = Reader::open(FileKind::WATER, bytes)?;
    let pool = reader.list("the pool", read_constant)?;
    let code = reader.bytes("the code")?;
    reader.finish()?;
    let mut module = decode(code, &pool)?;
    resolve_jumps(&mut module)?;
    Ok(module)
}

fn read_constant(reader: &mut Reader<'_>) -> Result<Constant, LoadError> {
    Ok(match reader.u8("the pool")? {
        UNDEFINED => Constant::Undefined,
        NULL => Constant::Null,
        FALSE => Constant::Bool(false),
        TRUE => Constant::Bool(true),
        NUMBER => Constant::number(reader.f64("a number")?),
        STRING => match reader.bytes("a string")?.as_chunks() {
            (units, []) => {
                Constant::String(units.iter().map(|&unit| u16::from_le_bytes(unit)).collect())
            }
            _ => return Err(LoadError::new("a UTF-16 string has an odd number of bytes")),
        },
        tag => {
            return Err(LoadError::new(format!(
                "the pool has a constant of the unknown type {tag}"
            )));
        }
    })
}

fn fault(address: u32, message: &str) -> LoadError {
    LoadError::new(format!("at pc {address}: {message}"))
}

/// Leaves byte offsets in the jumps.
fn decode(mut code: &[u8], pool: &[Constant]) -> Result<Module, LoadError> {
    let mut module = Module::default();
    let mut renumbered = vec![None; pool.len()];
    while let Some(&opcode) = code.split_off_first() {
        let address = module.address(module.code.len());
        let row = TABLE.iter().find(|row| row.0 == opcode);
        let &(_, name, op) =
            row.ok_or_else(|| fault(address, &format!("the opcode {opcode:#04x} is not defined")))?;
        let Some(kind) = op.effects().operand else {
            module.push(op, 0);
            continue;
        };
        let (&word, rest) = code
            .split_first_chunk()
            .ok_or_else(|| fault(address, &format!("{name}'s operand is cut off")))?;
        let word = u32::from_le_bytes(word);
        let operand = match (kind, pool.get(word as usize)) {
            (OperandForm::Target, _) => word,
            (OperandForm::Constant, Some(constant))
            | (OperandForm::String, Some(constant @ Constant::String(_))) => {
                *renumbered[word as usize].get_or_insert_with(|| module.intern(constant.clone()))
            }
            (_, Some(_)) => {
                return Err(fault(
                    address,
                    &format!("{name} needs a string, and constant {word} is none"),
                ));
            }
            (_, None) => return Err(fault(address, &format!("the pool has no constant {word}"))),
        };
        module.push(op, operand);
        code = rest;
    }
    Ok(module)
}

fn resolve_jumps(module: &mut Module) -> Result<(), LoadError> {
    for index in 0..module.code.len() {
        let jump = module.code[index];
        if jump.target().is_some() {
            let target = module
                .code
                .partition_point(|other| other.address < jump.operand);
            if module.address(target) != jump.operand {
                return Err(fault(
                    jump.address,
                    &format!(
                        "no instruction starts at the jump's target, {}",
                        jump.operand
                    ),
                ));
            }
            module.code[index].operand = target as u32;
        }
    }
    Ok(())
}

pub(super) fn write(module: &Module) -> Vec<u8> {
    let mut code = Vec::new();
    for instruction in &module.code {
        code.push(instruction.op.spelling().0);
        if instruction.op.effects().operand.is_some() {
            code.extend(
                instruction
                    .target()
                    .map_or(instruction.operand, |target| module.address(target))
                    .to_le_bytes(),
            );
        }
    }
    let mut writer = Writer::new(FileKind::WATER);
    writer.list(
        &module.pool.iter().collect::<Vec<_>>(),
        |writer, constant| write_constant(writer, constant),
    );
    writer.bytes(&code);
    writer.finish()
}

fn write_constant(writer: &mut Writer, constant: &Constant) {
    match constant {
        Constant::Undefined => writer.u8(UNDEFINED),
        Constant::Null => writer.u8(NULL),
        Constant::Bool(truth) => writer.u8(if *truth { TRUE } else { FALSE }),
        Constant::Number(bits) => {
            writer.u8(NUMBER);
            writer.u64(*bits);
        }
        Constant::String(units) => {
            writer.u8(STRING);
            writer.bytes(
                &units
                    .iter()
                    .flat_map(|unit| unit.to_le_bytes())
                    .collect::<Vec<_>>(),
            );
        }
    }
}
