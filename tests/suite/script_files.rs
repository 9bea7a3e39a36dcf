//! MiniScript source as files: where the command line finds modules, and the forms that text may take.

use std::path::Path;
use std::{env, fs};

use crate::support::tierup;

fn write(path: &Path, contents: impl AsRef<[u8]>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, contents).unwrap();
}

#[test]
fn modules_are_found_in_the_order_of_the_import_path() {
    let root = tempfile::tempdir().unwrap();
    let (game, elsewhere) = (root.path().join("game"), root.path().join("elsewhere"));
    let script = game.join("main.ms");
    write(&script, "import \"place\"\nprint place");
    write(&game.join("place.ms"), "return \"beside\"");
    write(&game.join("lib/place.ms"), "return \"lib\"");
    write(&elsewhere.join("place.ms"), "return \"elsewhere\"");
    let run = |folders: &[&Path]| {
        let mut command = tierup();
        if !folders.is_empty() {
            command.env("MS_IMPORT_PATH", env::join_paths(folders).unwrap());
        }
        command.arg("run").arg(&script).assert()
    };

    let lib = Path::new("$MS_SCRIPT_DIR/lib");
    run(&[]).success().stdout("beside\n");
    run(&[&elsewhere, lib]).success().stdout("elsewhere\n");
    run(&[root.path(), lib, &elsewhere])
        .success()
        .stdout("lib\n");
    // The variable replaces the usual folders.
    run(&[root.path()]).code(1).stdout("");
    fs::remove_file(game.join("place.ms")).unwrap();
    run(&[]).success().stdout("lib\n");
}

#[test]
fn line_endings_and_encodings_make_no_difference() {
    const TEXT: &str = "#!/usr/bin/env tierup\nprint \"é\" // note\n\nprint stackTrace\n";
    let with_mark = format!("\u{feff}{TEXT}");
    let forms: [Vec<u8>; 6] = [
        TEXT.into(),
        TEXT.replace('\n', "\r\n").into(),
        TEXT.replace('\n', "\r").into(),
        format!("{TEXT}\x1a").into(),
        with_mark
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        with_mark.into(),
    ];
    let folder = tempfile::tempdir().unwrap();
    let script = folder.path().join("main.ms");
    for form in forms {
        write(&script, form);
        let run = tierup().arg("run").arg(&script).assert();
        run.success().stdout("é\n[\"(current program) line 4\"]\n");
    }
}
