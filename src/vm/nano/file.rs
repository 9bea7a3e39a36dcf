//! `.nsb` files: the header, the data slots, and the code.

use super::module::{COUNTS, Module};
use super::opcode::MAX_BYTE;
use crate::asm::{FileKind, Reader, Writer};
use crate::runtime::diagnostic::LoadError;

pub(super) fn read(bytes: &[u8]) -> Result<Module, LoadError> {
    let mut reader = Reader::open(FileKind::NANO, bytes)?;
    let data = reader.list("the data slots", |reader| {
        reader.string("a data slot").map(String::from)
    })?;
    let code = reader.bytes("the code")?.to_vec();
    reader.finish()?;
    if data.len() > *COUNTS.end() {
        return Err(LoadError::new(format!(
            "there are {} data slots, and {} are allowed",
            data.len(),
            COUNTS.end()
        )));
    }
    match code.iter().position(|&byte| byte > MAX_BYTE) {
        Some(pc) => Err(LoadError::new(format!(
            "at pc {pc}: the byte {} is above {MAX_BYTE}",
            code[pc]
        ))),
        None => Ok(Module { data, code }),
    }
}

pub(super) fn write(module: &Module) -> Vec<u8> {
    let mut writer = Writer::new(FileKind::NANO);
    writer.list(&module.data, |writer, slot| writer.string(slot));
    writer.bytes(&module.code);
    writer.finish()
}
