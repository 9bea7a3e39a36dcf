//! Files as people save them, and what becomes of those that a script writes.

use std::fs;
use std::process::Command;

use super::run_code;
use crate::cli::Desk;

/// Reads the file `a` in each way that gives lines.
const READ_LINES: &str = "
    f = file.open(\"a\", \"r\"); lines = []
    while true
        line = f.readLine
        if line == null then break
        lines.push line
    end while
    print [file.readLines(\"a\"), lines == file.readLines(\"a\"), file.open(\"a\", \"r\").read(1)]";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn marks_and_line_endings_change_nothing() {
    let (desk, text) = (Desk::with(&[]), "😀 é\n\nend\n");
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    for saved in [
        text.into(),
        text.trim_end().into(),
        text.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        marked.into(),
    ] {
        fs::write(desk.0.path().join("a"), &saved).unwrap();
        let done = run_code(&desk, "", READ_LINES);
        assert_eq!(
            done.out,
            "[[\"😀 é\", \"\", \"end\"], 1, \"😀\"]\n",
            "{}: {done:?}",
            saved.escape_ascii()
        );
    }
}

#[test]
fn a_line_ending_may_lie_across_two_buffers() {
    let desk = Desk::with(&[("a", &format!("{}\r\nb\r\n", "a".repeat((8 << 10) - 1)))]);
    let done = run_code(
        &desk,
        "",
        "f = file.open(\"a\"); print [f.readLine.len, f.readLine]",
    );
    assert_eq!(done.out, "[8191, \"b\"]\n");
}

#[test]
fn another_encoding_is_an_error_that_names_the_file() {
    let desk = Desk::with(&[]);
    for saved in [b"caf\xe9\n".to_vec(), utf16("no mark\n", u16::to_le_bytes)] {
        fs::write(desk.0.path().join("a"), saved).unwrap();
        for code in [
            "file.readLines \"a\"",
            "file.open(\"a\").readLine",
            "file.open(\"a\").read",
        ] {
            let done = run_code(&desk, "", code);
            assert!(
                done.code == 1 && done.err.contains("a is neither UTF-8"),
                "{code}: {done:?}"
            );
        }
    }
}

#[test]
fn a_written_file_is_complete_however_the_script_ends() {
    for ending in [
        "",
        "exit 4",
        "undefined",
        "while true; end while",
        "exec \"kill -KILL $PPID\"",
    ] {
        let desk = Desk::with(&[]);
        let code = format!("f = file.open(\"a\", \"w\"); f.writeLine 1; f.write 2; {ending}");
        crate::support::tierup()
            .current_dir(&desk.0)
            .args(["--fuel", "1000", "-c", &code])
            .output()
            .unwrap();
        assert_eq!(desk.read("a"), b"1\n2", "{ending}");
    }
}

#[test]
fn a_write_that_fails_is_an_error() {
    for code in [
        "file.writeLines \"/dev/full\", 1",
        "file.open(\"/dev/full\", \"w\").write 1",
    ] {
        let done = run_code(&Desk::with(&[]), "", code);
        assert!(
            done.code == 1 && done.err.contains("cannot write /dev/full"),
            "{done:?}"
        );
    }
}

#[test]
fn forgotten_files_do_not_use_up_the_descriptors() {
    let desk = Desk::with(&[("a", "")]);
    let code = "for i in range(500)
        if not file.open(\"a\") or not file.children or not file.copy(\"a\", \"b\") then exit 9
        if i % 20 == 0 then exec \"true\"
    end for";
    let done = Command::new("sh")
        .args([
            "-c",
            "ulimit -n 32; exec \"$0\" -c \"$1\"",
            env!("CARGO_BIN_EXE_tierup"),
            code,
        ])
        .current_dir(&desk.0)
        .output()
        .unwrap();
    assert!(done.status.success(), "{done:?}");
}

#[test]
fn endless_files_and_commands_meet_the_limits() {
    let desk = Desk::with(&[("a.ms", "")]);
    for (flags, code, kind) in [
        ("--max-memory 4M", "file.readLines \"/dev/zero\"", "memory"),
        ("--max-memory 4M", "file.loadRaw \"/dev/zero\"", "memory"),
        (
            "--max-memory 4M",
            "file.open(\"/dev/zero\").readLine",
            "memory",
        ),
        ("--max-memory 4M", "exec \"yes\"", "memory"),
        (
            "--max-memory 1M",
            "for i in range(1, 1500); import \"./\" * i + \"a\"; globals.pop; end for",
            "memory",
        ),
        ("--timeout 50ms", "exec \"exec sleep 100\"", "timeout"),
    ] {
        let done = run_code(&desk, flags, code);
        assert!(
            done.code == 3 && done.err.starts_with(&format!("limit[{kind}]")),
            "{code}: {done:?}"
        );
    }
}

#[test]
fn a_huge_name_or_import_path_gives_a_short_error() {
    for (code, cause) in [
        ("import \"x\" * 1e6", "the name is too long"),
        (
            "env.MS_IMPORT_PATH = \"a:\" * 1e5; import \"x\"",
            "more than 256 folders",
        ),
        (
            "env.A = \"a\" * 1e5; env.MS_IMPORT_PATH = \"$A\" * 1e5; import \"x\"",
            "too long",
        ),
    ] {
        let done = run_code(&Desk::with(&[]), "", code);
        assert!(
            done.err.contains(cause) && done.err.len() < 1000,
            "{code}: {done:?}"
        );
    }
}
