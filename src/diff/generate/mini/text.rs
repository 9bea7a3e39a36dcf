//! Assembly text in the making.

use std::ops::Range;

use foldhash::HashMap;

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

    /// Appends a stretch of what is written already, with new labels in place of those that it defines.
    pub fn repeat(&mut self, stretch: Range<usize>) {
        let lines = self.written[stretch].to_owned();
        let defined = lines.lines().filter_map(|line| line.strip_suffix(':'));
        let renamed: HashMap<_, _> = defined.map(|label| (label, self.label())).collect();
        for line in lines.lines() {
            // A label is always the last word of its line.
            let start = line.rfind(' ').map_or(0, |space| space + 1);
            let word = line[start..].trim_end_matches(':');
            match renamed.get(word) {
                Some(label) => self.push(&format!(
                    "{}{label}{}",
                    &line[..start],
                    &line[start + word.len()..]
                )),
                None => self.push(line),
            }
        }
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
