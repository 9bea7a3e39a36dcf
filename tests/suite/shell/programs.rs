//! Runs the programs of `tests/shell/` on every tier, each in an empty folder. Their comments are `expect`, `input`,
//! `flags` and `error`, as in `tests/programs/`.

use std::fs;

use serde_json::{Value, json};

use crate::cli::Desk;
use crate::programs::script::{Language, Script};
use crate::support::{TIERS, repository};

#[test]
fn each_program_does_what_its_comments_say() {
    let paths = fs::read_dir(repository("tests/shell")).unwrap();
    let mut count = 0;
    for path in paths.map(|entry| entry.unwrap().path()) {
        let script = Script {
            language: Language::MiniScript,
            text: fs::read_to_string(&path).unwrap(),
            path,
        };
        let (path, flags) = (script.path.to_str().unwrap(), script.lines("flags"));
        for tier in TIERS {
            let arguments = ["run", path, "--json", "--tier", tier].into_iter();
            let done = Desk::with(&[]).run_with(
                arguments.chain(flags.split_whitespace()),
                &script.lines("input"),
            );
            let report: Value = serde_json::from_str(&done.out).unwrap();
            assert_eq!(
                (&report["output"], &report["error"]["kind"]),
                (
                    &json!(script.lines("expect")),
                    &json!(script.comment("error"))
                ),
                "{path} under {tier}: {}",
                report["error"]
            );
        }
        count += 1;
    }
    assert!(count >= 10, "only {count} programs were found");
}
