//! What the tests share: the real binary, and the files of the repository.

use std::path::{Path, PathBuf};

/// The `tierup` binary, with colour left to the terminal.
#[cfg(feature = "cli")]
pub fn tierup() -> assert_cmd::Command {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_tierup"));
    command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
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
