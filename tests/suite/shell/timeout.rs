//! `--timeout` covers all that the command does. Each of these would otherwise take minutes, or never end.

use std::io::Read;
use std::process::{Command, Stdio};

use crate::cli::Desk;

/// Runs with pipes that nobody writes to or reads, and gives the exit code, the output and the errors.
fn run_unattended(desk: &Desk, arguments: &[&str]) -> (Option<i32>, String, String) {
    let mut child = Command::new(env!("CARGO_BIN_EXE_tierup"))
        .current_dir(&desk.0)
        .args(["run", "--timeout", "500ms"])
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let _held_open = child.stdin.take();
    let (code, mut out, mut err) = (child.wait().unwrap().code(), String::new(), String::new());
    child.stdout.unwrap().read_to_string(&mut out).unwrap();
    child.stderr.unwrap().read_to_string(&mut err).unwrap();
    (code, out, err)
}

#[test]
fn the_text_of_a_result_is_held_to_the_limits() {
    let level = "LIST r1, 1\nPUSH r1, r0\nMULT r0, r1, r2\n";
    let desk = Desk::with(&[(
        "a.msa",
        &format!("LOAD r0, 1.5\nLOAD r2, 1000\n{}RETURN", level.repeat(3)),
    )]);
    for (flags, kind) in [
        ("--timeout 100ms", "timeout"),
        ("--max-memory 1M", "memory"),
    ] {
        let done = desk.run(&format!("run a.msa {flags}"), "");
        assert!(
            done.code == 3 && done.out.is_empty() && done.err.contains(&format!("limit[{kind}]")),
            "{done:?}"
        );
        let done = desk.run(&format!("run a.msa --json {flags}"), "");
        let report: serde_json::Value = serde_json::from_str(&done.out).unwrap();
        assert!(
            done.code == 3 && report["error"]["kind"] == kind && report["result"].is_null(),
            "{done:?}"
        );
    }
}

#[test]
fn waiting_for_input_ends_with_the_place_and_the_output() {
    let desk = Desk::with(&[("a.ms", "print 1\ninput")]);
    let (code, out, err) = run_unattended(&desk, &["a.ms"]);
    assert!(
        code == Some(3) && out == "1\n" && err.contains("a.ms:2"),
        "{err}"
    );
}

#[test]
fn a_program_that_never_arrives_and_a_reader_that_never_reads() {
    let desk = Desk::with(&[("a.ms", "print \"x\" * 1000000")]);
    for arguments in [&["/dev/stdin", "--vm", "hype"][..], &["a.ms"]] {
        let (code, _, err) = run_unattended(&desk, arguments);
        assert!(code == Some(3) && err.contains("limit[timeout]"), "{err}");
    }
    let (code, out, _) = run_unattended(&desk, &["/dev/stdin", "--vm", "hype", "--json"]);
    assert!(
        code == Some(3) && out.contains(r#""kind":"timeout""#),
        "{out}"
    );
    assert_eq!(run_unattended(&desk, &["a.ms", "--json"]).0, Some(3));
}

#[test]
fn large_data_crosses_the_shell_whole_in_its_pieces() {
    let script = r#"
text = "aé€😀" * 250000
f = file.open("a.txt", "w"); print f.write(text); f.close
print file.copy("a.txt", "b.txt")
data = file.loadRaw("b.txt"); data.resize data.len + 3000000; data.resize 2500000
file.saveRaw "c.txt", data
file.writeLines "d.txt", [data.utf8]
print [file.readLines("c.txt") == [text], file.readLines("d.txt") == [text]]
file.exists text"#;
    let done = Desk::with(&[("a.ms", script)]).run("a.ms", "");
    assert_eq!(done.out, "2500000\n1\n[1, 1]\n");
    assert!(
        done.err.contains("a path has 65536 bytes at most"),
        "{done:?}"
    );
}
