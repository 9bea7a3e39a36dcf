//! `tierup check`. What it finds is tested through the library, in `script_check`.

use serde_json::{Value, json};

use crate::cli::Desk;

fn desk() -> Desk {
    Desk::with(&[
        (
            "good.ms",
            "import \"setup\"\nprint level + file.curdir\nfile.makedir \"ran\"",
        ),
        ("setup.ms", "globals.level = 1"),
        ("doubtful.ms", "é = 1; print é + totl"),
        ("bad.ms", "if x = 1 then print 1\nprint 2 +* 3"),
        ("bad.hya", "prnt"),
    ])
}

#[test]
fn only_errors_fail_and_nothing_runs() {
    let desk = desk();
    for (files, code, last_line) in [
        ("good.ms", 0, None),
        ("good.ms doubtful.ms", 0, Some("0 errors, 1 warning")),
        (
            "bad.ms missing.ms doubtful.ms bad.hya",
            2,
            Some("4 errors, 1 warning"),
        ),
        ("-", 2, Some("1 error, 0 warnings")),
    ] {
        let done = desk.run(&format!("check {files}"), "end if");
        assert_eq!(
            (done.code, done.out.as_str(), done.err.lines().last()),
            (code, "", last_line),
            "{done:?}"
        );
    }
    assert!(!desk.0.path().join("ran").exists());
}

#[test]
fn json_gives_each_position_in_characters() {
    let done = desk().run("check --json doubtful.ms bad.ms", "");
    let report: Value = serde_json::from_str(&done.out).unwrap();
    assert_eq!(
        (done.code, &report["version"], &report["status"]),
        (2, &json!(1), &json!("invalid"))
    );
    let place = |it: &Value| {
        json!([
            it["file"],
            it["severity"],
            it["line"],
            it["column"],
            it["end_column"]
        ])
    };
    let places: Value = report["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .map(place)
        .collect();
    assert_eq!(
        places,
        json!([
            ["doubtful.ms", "warning", 1, 18, 22],
            ["bad.ms", "error", 1, 6, 7],
            ["bad.ms", "error", 2, 10, 11]
        ])
    );
}
