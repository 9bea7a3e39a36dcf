//! The mini VM.

use std::sync::Arc;

use crate::runtime::{config::Config, diagnostic::LoadError, machine::Executable};

pub(crate) fn assemble(_text: &str, _config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    Err(LoadError::new("this VM is not written yet"))
}

pub(crate) fn load(_bytes: &[u8], _config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    Err(LoadError::new("this VM is not written yet"))
}
