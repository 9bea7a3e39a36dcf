//! What the tests share: the real binary, the files of the repository, and tables of faulty programs.

use std::path::{Path, PathBuf};

/// The names of the tiers that this build has.
#[cfg(all(feature = "cli", target_os = "linux"))]
pub const TIERS: &[&str] = if cfg!(feature = "jit") {
    &["interp", "jit", "auto"]
} else {
    &["interp"]
};

/// The `tierup` binary, with colour left to the terminal and modules in their usual places.
#[cfg(feature = "cli")]
pub fn tierup() -> assert_cmd::Command {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_tierup"));
    command
        .env_remove("NO_COLOR")
        .env_remove("CLICOLOR_FORCE")
        .env_remove("MS_IMPORT_PATH");
    command
}

/// A path from the top of the repository.
pub fn repository(path: impl AsRef<Path>) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The report of `tierup run PATH --json ARGUMENTS`, whose status must match the exit code.
#[cfg(feature = "cli")]
pub fn run_json(path: &Path, arguments: &[&str], input: &str) -> serde_json::Value {
    let done = tierup()
        .arg("run")
        .arg(path)
        .arg("--json")
        .args(arguments)
        .write_stdin(input)
        .output()
        .unwrap();
    let report: serde_json::Value = serde_json::from_slice(&done.stdout)
        .unwrap_or_else(|_| panic!("{} {arguments:?} gave no report: {done:?}", path.display()));
    let code = ["halted", "error", "invalid", "limit"]
        .iter()
        .position(|status| report["status"] == *status);
    assert_eq!(
        done.status.code(),
        code.map(|code| code as i32),
        "{}: {report}",
        path.display()
    );
    report
}

/// A faulty program, and what is to be said about it.
#[derive(Default)]
pub struct MarkedCase<'a> {
    pub source: String,
    pub line: u32,
    pub column: u32,
    pub message: &'a str,
    pub help: Option<&'a str>,
}

/// Reads programs that blank lines separate. In each, a line `^ MESSAGE` points at a place in the line
/// above it, and a line `= HELP` may follow.
pub fn marked_cases(text: &str) -> impl Iterator<Item = MarkedCase<'_>> {
    text.trim().split("\n\n").map(|text| {
        let (mut case, mut source) = (MarkedCase::default(), Vec::new());
        for line in text.lines() {
            let content = line.trim_start();
            if let Some(message) = content.strip_prefix("^ ") {
                case.line = source.len() as u32;
                case.column = (line.len() - content.len()) as u32 + 1;
                case.message = message;
            } else if let Some(help) = content.strip_prefix("= ") {
                case.help = Some(help);
            } else {
                source.push(line);
            }
        }
        case.source = source.join("\n");
        case
    })
}
