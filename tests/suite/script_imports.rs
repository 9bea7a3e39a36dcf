//! Where the command line finds the modules that a script imports.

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
