//! A test program, and the ways to run one.

use std::path::{Path, PathBuf};

use serde_json::Value;
use tierup::{Format, Source, Vm};

/// The folder beside a program that holds the modules it imports. They are not run on their own.
pub const MODULES: &str = "lib";

/// What a program is written in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Assembly(Vm),
    MiniScript,
}

impl Language {
    pub fn vm(self) -> Vm {
        match self {
            Self::Assembly(vm) => vm,
            Self::MiniScript => Vm::Mini,
        }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Assembly(vm) => vm.extension(Format::Assembly),
            Self::MiniScript => "ms",
        }
    }

    pub fn is_in(self, path: &Path) -> bool {
        path.extension().is_some_and(|it| it == self.extension())
    }

    fn comment_start(self) -> &'static str {
        match self {
            Self::Assembly(_) => "#",
            Self::MiniScript => "//",
        }
    }

    /// Whether a code block of the manual says what it does, as a mere fragment does not.
    pub fn has_expectation(self, text: &str) -> bool {
        ["expect:", "result:", "error"]
            .iter()
            .any(|key| text.contains(&format!("{} {key}", self.comment_start())))
    }
}

/// The contents of a program's file, in the format that its extension names.
pub fn source<'a>(path: &Path, bytes: &'a [u8]) -> Source<'a> {
    if Language::MiniScript.is_in(path) {
        return Source::miniscript(bytes);
    }
    let (vm, format) = Vm::from_path(path).unwrap();
    Source::new(vm, format, bytes)
}

pub struct Script {
    pub language: Language,
    pub path: PathBuf,
    pub text: String,
}

impl Script {
    pub fn modules(&self) -> PathBuf {
        self.path.with_file_name(MODULES)
    }

    /// The line number and the text of each `# KEY: TEXT` comment.
    pub fn comments(&self, key: &str) -> Vec<(usize, &str)> {
        let marker = format!("{} {key}:", self.language.comment_start());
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
