//! The assembler.
use crate::runtime::diagnostic::LoadError;
pub(super) fn assemble(_text: &str) -> Result<(Vec<u8>, Vec<(u32, u32)>), LoadError> {
    Err(LoadError::new("this assembler is not written yet"))
}
