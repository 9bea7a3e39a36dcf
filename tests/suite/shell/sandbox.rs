//! `--sandbox`.

use std::fs;
use std::os::unix::fs::symlink;

use super::run_code;
use crate::cli::Desk;

#[test]
fn an_attempt_to_use_the_system_says_why_it_fails() {
    let desk = Desk::with(&[("a", "secret")]);
    for (code, what) in [
        ("print file.readLines(\"a\")", "files"),
        ("file.writeLines \"a\", 1", "files"),
        ("intrinsics.file.delete \"a\"", "files"),
        ("print env.PATH", "the environment"),
        ("env.MS_IMPORT_PATH = \"/\"", "the environment"),
        ("exec \"rm a\"", "other programs"),
        ("exec \"rm a\", 5", "other programs"),
        ("print key.get", "the keyboard"),
    ] {
        let done = run_code(&desk, "--sandbox", code);
        let says_why = done
            .err
            .contains(&format!("sandbox, which gives no access to {what}"));
        assert!(
            done.code == 1 && done.out.is_empty() && says_why,
            "{code}: {done:?}"
        );
        assert_eq!(desk.read("a"), b"secret");
    }
    assert!(desk.run("repl --sandbox", "file").err.contains("sandbox"));
}

#[test]
fn what_touches_no_system_remains() {
    let code = "data = new RawData; data.resize 2; print input + shellArgs[1]; exit data.len + 3";
    let done = Desk::with(&[("a.ms", code)]).run("--sandbox a.ms b", "a\n");
    assert_eq!((done.code, done.out.as_str()), (5, "ab\n"));
}

#[test]
fn import_stays_under_the_import_path() {
    let desk = Desk::with(&[("outside.ms", "print \"ran\"")]);
    let (root, game) = (desk.0.path(), desk.0.path().join("game"));
    fs::create_dir_all(game.join("parts")).unwrap();
    for name in ["parts/inside.ms", "notes.txt"] {
        fs::write(game.join(name), "print \"ran\"").unwrap();
    }
    for (link, target) in [
        ("alias.ms", "parts/inside.ms"),
        ("escape.ms", "../outside.ms"),
        ("notes.ms", "notes.txt"),
        ("up", ".."),
        ("lib", ".."),
    ] {
        symlink(target, game.join(link)).unwrap();
    }
    let absolute = root.join("outside");
    for (name, is_allowed) in [
        ("parts/inside", true),
        ("alias", true),
        ("../outside", false),
        ("parts/../parts/inside", false),
        (absolute.to_str().unwrap(), false),
        ("escape", false),
        ("notes", false),
        ("up/outside", false),
        ("outside", false),
    ] {
        fs::write(game.join("main.ms"), format!("import \"{name}\"")).unwrap();
        assert_eq!(desk.run("game/main.ms", "").out, "ran\n", "{name}");
        let done = desk.run("--sandbox game/main.ms", "");
        let is_refused = done.out.is_empty() && done.err.contains("in the sandbox");
        assert!(
            if is_allowed {
                done.out == "ran\n"
            } else {
                is_refused
            },
            "{name}: {done:?}"
        );
    }
}
