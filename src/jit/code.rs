//! The executable functions of one group.

use std::sync::Arc;

use super::link::link;
use super::memory::{Chunk, CodeMemory};
use super::target::Target;
use super::unlinked::Unlinked;
use crate::runtime::stats::NotCompiled;

pub(super) struct Code {
    /// The functions, in the order of their group.
    pub symbols: Vec<Symbol>,
    /// The largest of their frames.
    pub frame_bytes: usize,
    _chunk: Arc<Chunk>,
}

/// Where one function lies in memory.
pub(super) struct Symbol {
    /// What profilers call it.
    pub name: String,
    pub address: usize,
    pub bytes: usize,
}

impl Code {
    /// Links `functions`, and adds them to `memory`.
    pub fn new(
        target: &Target,
        vm: &str,
        functions: &[Unlinked],
        memory: &mut CodeMemory,
    ) -> Result<Self, NotCompiled> {
        let image = link(target, functions, memory.next_page_offset())?;
        let (chunk, start) = memory.append(&image.bytes)?;
        let symbol = |(function, offset): (&Unlinked, usize)| Symbol {
            name: format!("{vm} {}", function.position).replace(char::is_control, " "),
            address: start + offset,
            bytes: function.code.code_buffer().len(),
        };
        let frames = functions.iter().map(Unlinked::frame_bytes);
        Ok(Self {
            symbols: functions.iter().zip(image.offsets).map(symbol).collect(),
            frame_bytes: frames.max().unwrap_or(0),
            _chunk: chunk,
        })
    }
}
