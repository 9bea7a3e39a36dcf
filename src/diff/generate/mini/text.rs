//! Assembly text in the making.

/// The text so far.
#[derive(Default)]
pub(super) struct Text {
    pub written: String,
    /// A count of lines, which the writer resets for each part that it bounds.
    pub lines: usize,
    labels: usize,
}

impl Text {
    /// Appends lines that are separated by `; `.
    pub fn push(&mut self, lines: &str) {
        for line in lines.split("; ") {
            self.written.push_str(line);
            self.written.push('\n');
            self.lines += 1;
        }
    }

    /// A label that has not been used yet.
    pub fn label(&mut self) -> String {
        self.labels += 1;
        format!("L{}", self.labels)
    }
}

/// Formats lines that are separated by `; `, and appends them to the writer's `text`.
macro_rules! emit {
    ($writer:ident, $($format:tt)*) => {{
        let lines = format!($($format)*);
        $writer.text.push(&lines)
    }};
}

pub(super) use emit;
