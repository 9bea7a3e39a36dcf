//! Runs the programs under `tests/programs/VM/` and `examples/`, and those in the manual's code
//! blocks that are tagged with an assembly extension or `ms`. They say in comments what they do, which
//! in MiniScript source start with `//` in place of `#`. A `lib` folder holds modules to import.
//!
//! | Comment | Meaning |
//! |---|---|
//! | `# expect: TEXT` | The next line of output. Together these are all of the output |
//! | `# input: TEXT` | The next line of input |
//! | `# flags: --fuel 10` | More flags for `tierup run` |
//! | `# error: KIND` | The run ends with this kind of error or limit. Without it, the run halts |
//! | `# error here: KIND` | The same, and the error names the line of this comment |
//! | `# invalid: TEXT` | The file does not load, and a problem on this line has TEXT in its message or help |
//! | `# message: TEXT` | The error's message contains TEXT |
//! | `# backtrace: f g` | The functions of the error's backtrace, innermost first. `-` is one with no name |
//! | `# result: TEXT` | The result |
//! | `# fuel used: N` | The instructions executed, given a `--fuel` flag |
//! | `# stack: 1 2`, `# vars: 3` | HypeScript's final stack and variables |
//! | `# compiled: yes` | `--tier jit` enters native code |
//!
//! Each program runs on every tier of its VM, and the tiers must report the same. It is also
//! assembled, run from its bytecode file, disassembled, and assembled again to the same bytes.
//! All that is done through the library and through the command line. The programs also run under
//! collector stress, and their mutants are compared across the tiers.
//!
//! Setting `TIERUP_PROGRAM` runs only the files whose path contains its value.

mod check;
#[cfg(feature = "cli")]
mod command;
mod intrinsics;
mod library;
pub mod script;
mod stress;

use std::fs;
use std::path::{Path, PathBuf};

use tierup::Vm;

use crate::support::repository;
use script::Language::{self, Assembly, MiniScript};
use script::{MODULES, Script};

/// Every program in `language` in `folder` and below.
fn find_scripts(folder: &Path, language: Language, found: &mut Vec<PathBuf>) {
    for path in fs::read_dir(folder)
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
    {
        if path.is_dir() && !path.ends_with(MODULES) {
            find_scripts(&path, language, found);
        } else if language.is_in(&path) {
            found.push(path);
        }
    }
}

/// Saves in `folder` the manual's programs in `language`, but for fragments that expect nothing.
fn extract_scripts(language: Language, folder: &Path) {
    let extension = language.extension();
    let pages = fs::read_dir(repository("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    for page in pages.chain([repository("README.md")]) {
        let text = fs::read_to_string(&page).unwrap();
        let opening = format!("```{extension}\n");
        for (number, rest) in text.split(&opening).enumerate().skip(1) {
            let program = rest.split("```").next().unwrap();
            if language.has_expectation(program) {
                let name = format!(
                    "{}.{number}.{extension}",
                    page.file_name().unwrap().display()
                );
                fs::write(folder.join(name), program).unwrap();
            }
        }
    }
}

/// The tests' own programs, the examples, and those of the manual, which are saved in `folder`.
fn scripts(language: Language, folder: &Path) -> Vec<Script> {
    let mut paths = Vec::new();
    find_scripts(&repository("tests/programs"), language, &mut paths);
    assert!(!paths.is_empty(), "there are no programs in {language:?}");
    find_scripts(&repository("examples"), language, &mut paths);
    extract_scripts(language, folder);
    find_scripts(folder, language, &mut paths);
    let filter = std::env::var("TIERUP_PROGRAM").unwrap_or_default();
    paths.retain(|path| path.to_string_lossy().contains(&filter));
    paths.sort();
    let read = |path: PathBuf| Script {
        language,
        text: fs::read_to_string(&path).unwrap(),
        path,
    };
    paths.into_iter().map(read).collect()
}

/// Fails with every fault that `check` finds in the programs in `language`.
fn check_each(language: Language, mut check: impl FnMut(&Script) -> Result<(), String>) {
    let manual = tempfile::tempdir().unwrap();
    let mut faults = Vec::new();
    for script in scripts(language, manual.path()) {
        if let Err(fault) = check(&script) {
            faults.push(format!("{}: {fault}", script.path.display()));
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

fn check_all(language: Language) {
    check_each(language, |script| script.check(&library::Library));
    #[cfg(feature = "cli")]
    check_each(language, |script| script.check(&command::Command));
}

#[test]
fn hype() {
    check_all(Assembly(Vm::Hype));
}

#[test]
fn mini() {
    check_all(Assembly(Vm::Mini));
}

#[test]
fn miniscript() {
    check_all(MiniScript);
}

#[test]
fn water() {
    check_all(Assembly(Vm::Water));
}

#[test]
fn argon() {
    check_all(Assembly(Vm::Argon));
}

#[test]
fn nano() {
    check_all(Assembly(Vm::Nano));
}

#[test]
fn under_collector_stress() {
    for language in [
        Assembly(Vm::Mini),
        MiniScript,
        Assembly(Vm::Water),
        Assembly(Vm::Argon),
    ] {
        let mut collections = 0;
        check_each(language, |script| {
            collections += stress::check(script)?;
            Ok(())
        });
        let is_filtered = std::env::var_os("TIERUP_PROGRAM").is_some();
        assert!(
            is_filtered || collections > 1000,
            "{language:?} collected only {collections} times"
        );
    }
}

#[test]
#[cfg(feature = "jit")]
fn tiers_agree_on_mutants() {
    use crate::differential::{assert_agreement, seeds};
    use tierup::Engine;
    use tierup::diff::Generated;

    for language in [Assembly(Vm::Hype), Assembly(Vm::Mini), MiniScript] {
        let manual = tempfile::tempdir().unwrap();
        let scripts = scripts(language, manual.path());
        let loaded = scripts
            .iter()
            .filter_map(|script| library::load(Engine::builder(), &script.path).ok());
        let programs: Vec<_> = loaded.collect();
        for (seed, program) in seeds(300).zip(programs.iter().cycle()) {
            assert_agreement(Generated::mutant(program, seed).unwrap(), seed);
        }
    }
}
