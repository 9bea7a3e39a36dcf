//! A test program, and the ways to run one.

use std::path::{Path, PathBuf};

use serde_json::Value;

pub struct Script {
    pub path: PathBuf,
    pub text: String,
}

impl Script {
    /// The line number and the text of each `# KEY: TEXT` comment.
    pub fn comments(&self, key: &str) -> Vec<(usize, &str)> {
        let marker = format!("# {key}:");
        let found = self
            .text
            .lines()
            .zip(1..)
            .filter_map(|(line, number)| Some((number, line.split_once(&marker)?.1)));
        found
            .map(|(number, text)| (number, text.strip_prefix(' ').unwrap_or(text)))
            .collect()
    }

    pub fn comment(&self, key: &str) -> Option<&str> {
        self.comments(key).first().map(|&(_, text)| text)
    }

    pub fn lines(&self, key: &str) -> String {
        self.comments(key)
            .iter()
            .map(|(_, text)| format!("{text}\n"))
            .collect()
    }
}

/// The command line or the library.
pub trait Runner {
    /// Runs the file at `path` with the script's flags and input. The report is that of `run --json`.
    fn run(&self, script: &Script, path: &Path, tier: &str) -> Value;

    fn assemble(&self, path: &Path, output: &Path);

    fn disassemble(&self, path: &Path) -> Vec<u8>;
}
