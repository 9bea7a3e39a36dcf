//! From positions in code back to lines of its assembly text.

/// The position at which each line's code begins. It is empty for a bytecode file.
#[derive(Debug, Default)]
pub(crate) struct LineTable {
    starts: Vec<(usize, u32)>,
}

impl LineTable {
    /// Says that the code from `position` on, which must not go back, comes from `line`.
    pub fn begin(&mut self, position: usize, line: u32) {
        self.starts.push((position, line));
    }

    pub fn line(&self, position: usize) -> Option<u32> {
        let begun = self.starts.partition_point(|&(start, _)| start <= position);
        self.starts[..begun].last().map(|&(_, line)| line)
    }
}
