//! The spellings of the `miniscript` command.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::run_code;
use crate::cli::Desk;

const ARGUMENTS: &str = "print shellArgs.join(\"|\")";

#[test]
fn what_follows_the_script_is_its_own() {
    let desk = Desk::with(&[("a.ms", ARGUMENTS), ("tool", ARGUMENTS), ("run", "print 0")]);
    for (arguments, shown) in [
        ("a.ms", "a.ms"),
        ("a.ms one --json -i -- -h", "a.ms|one|--json|-i|--|-h"),
        ("--tier interp -q a.ms --tier", "a.ms|--tier"),
        ("tool run", "tool|run"),
        ("run a.ms --quiet -- --stats x", "a.ms|--stats|x"),
        ("- x -y", "-|x|-y"),
    ] {
        let done = desk.run(arguments, ARGUMENTS);
        assert_eq!(
            (done.code, done.out.trim_end()),
            (0, shown),
            "{arguments}: {done:?}"
        );
    }
    assert_eq!(desk.run_with(["-c", "print shellArgs"], "").out, "[]\n");
    assert_eq!(
        desk.run_with(["-c", ARGUMENTS, "-x", "y"], "").out,
        "-c|-x|y\n"
    );
}

#[test]
fn standard_input_is_a_script_only_when_it_is_named() {
    for arguments in [&[][..], &["-q"]] {
        let done = Desk::with(&[]).run_with(arguments.iter().copied(), "print 1");
        assert_eq!((done.code, done.out.as_str()), (2, ""), "{done:?}");
    }
}

#[test]
fn a_missing_script_and_a_misspelt_command_are_told_apart() {
    let desk = Desk::with(&[]);
    for (arguments, cause) in [
        ("gone.ms", "cannot read gone.ms"),
        ("chek a.ms", "'check'"),
        ("-c", "<CODE>"),
    ] {
        let done = desk.run(arguments, "");
        assert!(
            done.code == 2 && done.err.contains(cause),
            "{arguments}: {done:?}"
        );
    }
}

#[test]
fn an_executable_script_finds_its_modules_through_a_link() {
    let desk = Desk::with(&[("greeting.ms", "return \"hello \"")]);
    let (script, link) = (desk.0.path().join("greet"), desk.0.path().join("bin/greet"));
    fs::write(
        &script,
        "#!/usr/bin/env tierup\nimport \"greeting\"\nprint greeting + shellArgs[1]",
    )
    .unwrap();
    fs::set_permissions(&script, fs::Permissions::from_mode(0o755)).unwrap();
    fs::create_dir(link.parent().unwrap()).unwrap();
    symlink(&script, &link).unwrap();
    // A shell starts it, and tries again while another test's child still has the new file open.
    let done = Command::new("/bin/sh")
        .args([
            "-c",
            "for try in 1 2 3 4 5; do \"$0\" you && break; /bin/sleep 1; done",
        ])
        .arg(&link)
        .env_clear()
        .env(
            "PATH",
            Path::new(env!("CARGO_BIN_EXE_tierup")).parent().unwrap(),
        )
        .output()
        .unwrap();
    assert_eq!(done.stdout, b"hello you\n", "{done:?}");
}

#[test]
fn exit_chooses_the_code_and_counts_as_halting() {
    let desk = Desk::with(&[]);
    for (code, expected) in [
        ("exit", 0),
        ("exit 3", 3),
        ("exit -1", 255),
        ("exit \"no\"", 0),
    ] {
        let done = run_code(&desk, "", &format!("print 1; {code}; print 2"));
        assert_eq!(
            (done.code, done.out.as_str(), done.err.as_str()),
            (expected, "1\n", "")
        );
    }
    let done = run_code(&desk, "--json", "exit 7");
    let report: Value = serde_json::from_str(&done.out).unwrap();
    assert_eq!(
        (done.code, &report["status"], &report["exit_code"]),
        (7, &"halted".into(), &7.into())
    );
}

#[test]
fn bytecode_from_source_has_the_shell_too() {
    let desk = Desk::with(&[("a.ms", "exit file.children.len")]);
    desk.run("asm a.ms", "");
    assert_eq!(
        (desk.run("run a.msb", "").code, desk.run("a.msb", "").code),
        (2, 2)
    );
}

#[test]
fn a_failed_import_says_where_it_looked_and_where_modules_come_from() {
    let done = run_code(&Desk::with(&[]), "", "import \"listUtil\"");
    for part in [
        "/listUtil.ms\n",
        "/lib/listUtil.ms\n",
        "MS_IMPORT_PATH",
        "JoeStrout/miniscript",
    ] {
        assert!(
            done.code == 1 && done.err.contains(part),
            "{part}: {done:?}"
        );
    }
}

#[test]
fn asm_writes_through_a_link() {
    let desk = Desk::with(&[("a.ms", "print 1"), ("old.msb", "")]);
    for (link, target) in [("first.msb", "old.msb"), ("second.msb", "new.msb")] {
        symlink(target, desk.0.path().join(link)).unwrap();
        assert_eq!(desk.run(&format!("asm a.ms -o {link}"), "").code, 0);
        assert!(desk.0.path().join(link).is_symlink());
        assert_eq!(desk.run(&format!("run {target}"), "").out, "1\n");
    }
}
