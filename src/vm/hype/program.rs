//! A loaded program.

use std::sync::Arc;

use super::baseline::Baseline;
#[cfg(feature = "jit")]
use super::jit::Tiering;
use crate::asm::LineTable;
use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;

/// Addresses, and the indexes of the operations made from them, are kept in 32 bits.
const MAX_CODE_BYTES: usize = 1 << 29;

pub(super) struct Program {
    /// The compiler's thread reads it too.
    pub baseline: Arc<Baseline>,
    /// `None` if the program is only ever interpreted.
    #[cfg(feature = "jit")]
    pub jit: Option<Tiering>,
}

impl Program {
    #[cfg_attr(not(feature = "jit"), expect(unused_variables))]
    pub fn new(code: Vec<u8>, lines: LineTable, config: &Config) -> Result<Self, LoadError> {
        if code.len() > MAX_CODE_BYTES {
            return Err(LoadError::new(format!(
                "a HypeScript program has at most {MAX_CODE_BYTES} bytes"
            )));
        }
        Ok(Self {
            baseline: Arc::new(Baseline::new(code, lines)),
            #[cfg(feature = "jit")]
            jit: Tiering::new(config),
        })
    }
}
