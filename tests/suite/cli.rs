//! The command line's contract, through the real binary.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};

use serde_json::json;
use tempfile::TempDir;

use crate::support::{repository, run_json, tierup};

/// A temporary folder to run commands in.
pub struct Desk(pub TempDir);

/// What a command did.
#[derive(Debug)]
pub struct Done {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Desk {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        files
            .iter()
            .for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        Self(folder)
    }

    pub fn run(&self, arguments: &str, input: &str) -> Done {
        self.run_with(arguments.split(' '), input)
    }

    pub fn run_with<'a>(&self, arguments: impl IntoIterator<Item = &'a str>, input: &str) -> Done {
        let done = tierup()
            .current_dir(&self.0)
            .args(arguments)
            .write_stdin(input)
            .output()
            .unwrap();
        let [out, err] = [done.stdout, done.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Done {
            code: done.status.code().unwrap(),
            out,
            err,
        }
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn spawn(&self, arguments: &str) -> std::process::Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tierup"));
        command.current_dir(&self.0).args(arguments.split(' '));
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }
}

#[test]
fn bad_usage_names_its_cause_and_exits_with_2() {
    let desk = Desk::with(&[
        ("a.txt", "halt"),
        ("a.hya", "halt"),
        ("a.nsa", "SYSC 0"),
        ("bad.hya", "push 1\n  prnt"),
    ]);
    let without_jit = if cfg!(feature = "jit") {
        "the nano VM has none"
    } else {
        "this build has none"
    };
    for (arguments, cause) in [
        ("run missing.hya", "cannot read missing.hya"),
        ("run a.txt", "unknown extension .txt"),
        ("run a.nsa --tier jit", without_jit),
        ("run a.hya --max-memory lots", "expected a size"),
        ("run a.hya --timeout soon", "expected a time"),
        ("run a.hya --vm lua", "possible values: hype"),
        ("run bad.hya", "bad.hya:2:3"),
        ("dis bad.hya", "2 |   prnt"),
        ("asm bad.hya", "did you mean `print`?"),
        ("asm a.hya --optimize", "is for the mini VM"),
        ("asm a.hya -o no/folder.hyc", "cannot write no/folder.hyc"),
        ("diff a.nsa", "needs a JIT"),
        ("diff --random 5", "--vm"),
        ("diff --random 5 --source --vm hype", "is for the mini VM"),
        ("diff a.hya --random 5 --source", "cannot be used with"),
    ] {
        let done = desk.run(arguments, "");
        assert!(
            done.code == 2 && done.out.is_empty() && done.err.contains(cause),
            "{arguments}: {done:?}"
        );
    }
    assert_eq!(fs::read_dir(&desk.0).unwrap().count(), 4);
}

#[test]
fn json_is_one_object_even_when_nothing_ran() {
    let path = repository("examples/primes.hya");
    for report in [
        run_json(&repository("missing.hya"), &[], ""),
        run_json(&path, &["--fuel", "much"], ""),
    ] {
        assert_eq!(
            (&report["status"], &report["error"]["kind"]),
            (&json!("invalid"), &json!("usage"))
        );
    }
    let report = run_json(&path, &[], "2000");
    assert_eq!(
        (&report["output"], &report["stack"], report.get("vars")),
        (&json!("303\n"), &json!([]), None)
    );
    assert_eq!(
        (&report["error"], &report["result"], report.get("fuel_used")),
        (&json!(null), &json!(null), None)
    );
}

#[test]
fn the_vm_flag_overrides_the_extension_and_the_format_is_guessed() {
    let desk = Desk::with(&[("text", "push 1\nprint"), ("UPPER.HYA", "push 1\nprint")]);
    assert_eq!(desk.run("asm text --vm hype -o bytes", "").code, 0);
    for arguments in ["run text --vm hype", "run bytes --vm hype", "run UPPER.HYA"] {
        assert_eq!(desk.run(arguments, "").out, "1\n", "{arguments}");
    }
}

#[test]
fn output_comes_before_a_failure_and_exit_codes_tell_the_ending() {
    let desk = Desk::with(&[
        ("fail.hya", "push 1\nprint\npop"),
        ("spin.hya", "push 1\nprint\ntop: jump top"),
    ]);
    for (arguments, code, cause) in [
        (
            "run fail.hya",
            1,
            "error[stack-underflow]: `pop` needs a stack of 1, and it holds 0\n  at fail.hya:3 (pc 3)",
        ),
        ("run spin.hya --fuel 100", 3, "limit[fuel]"),
        ("run spin.hya --timeout 20ms", 3, "limit[timeout]"),
        ("run spin.hya --timeout 20ms --trace", 3, "limit[timeout]"),
    ] {
        let done = desk.run(arguments, "");
        assert!(
            done.code == code && done.out == "1\n" && done.err.contains(cause),
            "{arguments}: {done:?}"
        );
    }
}

#[test]
fn the_result_is_the_last_line_unless_it_is_null_or_unwanted() {
    let desk = Desk::with(&[
        ("seven.msa", "@main:\nLOAD r0, 7\nRETURN"),
        ("null.msa", "@main:\nRETURN"),
    ]);
    let outputs = ["run seven.msa", "run seven.msa --quiet", "run null.msa"]
        .map(|command| desk.run(command, "").out);
    assert_eq!(outputs, ["7\n", "", ""]);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let desk = Desk::with(&[("yes.hya", "top: push 1\nprint\njump top")]);
    let compiling_tier = if cfg!(feature = "jit") { "jit" } else { "auto" };
    for tier in ["interp", compiling_tier] {
        let mut child = desk.spawn(&format!("run yes.hya --tier {tier}"));
        child
            .stdout
            .take()
            .unwrap()
            .read_exact(&mut [0; 100])
            .unwrap();
        let done = child.wait_with_output().unwrap();
        assert_eq!((done.status.code(), &done.stderr[..]), (Some(0), &b""[..]));
    }
}

#[test]
fn a_prompt_shows_before_the_program_waits_for_input() {
    let desk = Desk::with(&[("ask.hya", "push 1\nprint\nread\nprint")]);
    let mut child = desk.spawn("run ask.hya");
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert_eq!(lines.next().unwrap().unwrap(), "1");
    child.stdin.as_mut().unwrap().write_all(b"42\n").unwrap();
    assert_eq!(lines.next().unwrap().unwrap(), "42");
    assert!(child.wait().unwrap().success());
}

#[test]
fn asm_writes_whole_files_and_spares_its_input() {
    let desk = Desk::with(&[("a.hya", "push 1\nprint"), ("bad.hya", "prnt")]);
    assert_eq!(desk.run("asm a.hya", "").code, 0);
    let mut refused = vec!["asm a.hyc", "asm a.hya -o ./a.hya", "asm bad.hya -o a.hyc"];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("a.hya", desk.0.path().join("link.hyc")).unwrap();
        refused.push("asm a.hya -o link.hyc");
    }
    for arguments in refused {
        assert_eq!(desk.run(arguments, "").code, 2, "{arguments}");
        assert_eq!(
            (desk.read("a.hya"), desk.read("a.hyc")),
            (b"push 1\nprint".to_vec(), vec![0x28, 1, 0xfc])
        );
    }
}

#[test]
fn asm_optimize_makes_a_shorter_program_with_the_same_result() {
    let desk = Desk::with(&[("a.msa", "@main:\nNOOP\nLOAD r0, 7\nNOOP\nRETURN")]);
    desk.run("asm a.msa -o plain.msb", "");
    desk.run("asm a.msa --optimize", "");
    assert!(desk.read("a.msb").len() < desk.read("plain.msb").len());
    assert_eq!(desk.run("run a.msb", "").out, "7\n");
}

#[test]
fn every_help_has_an_example() {
    for command in [
        "",
        "run ",
        "repl ",
        "check ",
        "asm ",
        "dis ",
        "diff ",
        "completions ",
    ] {
        let done = Desk::with(&[]).run(&format!("{command}--help"), "");
        let example = done.out.split_once("Example").map(|(_, example)| example);
        assert!(
            done.code == 0
                && example.is_some_and(|text| text.contains(&format!("tierup {command}"))),
            "{done:?}"
        );
    }
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let done = Desk::with(&[]).run(&format!("completions {shell}"), "");
        assert!(
            done.code == 0 && done.out.contains("max-memory") && done.out.contains("random"),
            "{shell}"
        );
    }
}

#[test]
fn colour_is_off_in_a_pipe_unless_forced_and_no_color_wins() {
    let has_colour = |variables: &[&str]| {
        let mut command = tierup();
        command
            .args(["run", "missing.hya"])
            .envs(variables.iter().map(|name| (name, "1")));
        command.output().unwrap().stderr.contains(&0x1b)
    };
    assert_eq!(
        [
            &[][..],
            &["CLICOLOR_FORCE"],
            &["CLICOLOR_FORCE", "NO_COLOR"]
        ]
        .map(has_colour),
        [false, true, false]
    );
}
