//! Runs the `console` blocks of the README and the manual: each command that calls `tierup` must
//! print the lines that follow it.
//!
//! A line of `...` stands for any lines. Timings, and the sizes and counts on the lines that report
//! them, depend on the machine, so there only the words are compared.

#![cfg(unix)]

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::support::repository;

fn normalize(line: &str) -> String {
    let varies = line.contains(" ms") || line.contains(" exit");
    let measure =
        |word: &&str| word.starts_with(|c: char| c.is_ascii_digit()) || word.ends_with('B');
    let words = line
        .split_whitespace()
        .filter(|word| !(varies && measure(word)));
    words
        .map(|word| word.trim_end_matches(',').trim_end_matches('s'))
        .collect::<Vec<_>>()
        .join(" ")
}

fn matches(expected: &[&str], found: &[&str]) -> bool {
    match (expected, found) {
        (["...", rest @ ..], _) => {
            (0..=found.len()).any(|skipped| matches(rest, &found[skipped..]))
        }
        ([line, rest @ ..], [other, others @ ..]) => {
            normalize(line) == normalize(other) && matches(rest, others)
        }
        _ => expected.is_empty() && found.is_empty(),
    }
}

#[test]
fn the_manual_shows_what_the_commands_print() {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(repository("examples"), folder.path().join("examples")).unwrap();
    let binaries = Path::new(env!("CARGO_BIN_EXE_tierup")).parent().unwrap();
    let search_path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let pages = fs::read_dir(repository("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut commands = 0;
    for page in pages
        .filter(|path| path.extension() == Some("md".as_ref()))
        .chain([repository("README.md")])
    {
        let text = fs::read_to_string(&page).unwrap();
        let blocks = text
            .split("```console")
            .skip(1)
            .map(|rest| rest.split("```").next().unwrap());
        for session in blocks.flat_map(|block| block.split("\n$ ").skip(1)) {
            let lines: Vec<_> = session.lines().collect();
            if !lines[0].contains("tierup ") || lines[0].contains("cargo ") {
                continue;
            }
            let mut shell = Command::new("sh");
            shell
                .args(["-c", &format!("exec 2>&1; {}", lines[0])])
                .current_dir(&folder)
                .stdin(Stdio::null());
            let printed =
                String::from_utf8(shell.env("PATH", &search_path).output().unwrap().stdout)
                    .unwrap();
            let is_same = matches(&lines[1..], &printed.lines().collect::<Vec<_>>());
            assert!(
                is_same,
                "{}: `{}` printed:\n{printed}",
                page.display(),
                lines[0]
            );
            commands += 1;
        }
    }
    assert!(commands >= 10, "only {commands} commands were found");
}
