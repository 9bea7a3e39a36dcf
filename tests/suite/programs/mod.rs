//! Runs the programs under `tests/programs/VM/` and `examples/`, and those in the manual's code
//! blocks that are tagged with an assembly extension. They say in comments what they do.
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
//! | `# backtrace: f g` | The functions of the error's backtrace, innermost first |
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
mod library;
mod script;
mod stress;

use std::fs;
use std::path::{Path, PathBuf};

use tierup::{Format, Vm};

use crate::support::repository;
use script::Script;

/// Every assembly file for `vm` in `folder` and below.
fn find_scripts(folder: &Path, vm: Vm, found: &mut Vec<PathBuf>) {
    for path in fs::read_dir(folder)
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
    {
        if path.is_dir() {
            find_scripts(&path, vm, found);
        } else if Vm::from_path(&path) == Some((vm, Format::Assembly)) {
            found.push(path);
        }
    }
}

/// Saves in `folder` the manual's programs for `vm`, but for fragments that expect nothing.
fn extract_scripts(vm: Vm, folder: &Path) {
    let extension = vm.extension(Format::Assembly);
    let pages = fs::read_dir(repository("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    for page in pages.chain([repository("README.md")]) {
        let text = fs::read_to_string(&page).unwrap();
        let opening = format!("```{extension}\n");
        for (number, rest) in text.split(&opening).enumerate().skip(1) {
            let program = rest.split("```").next().unwrap();
            if ["# expect:", "# result:", "# error"]
                .iter()
                .any(|comment| program.contains(comment))
            {
                let name = format!(
                    "{}.{number}.{extension}",
                    page.file_name().unwrap().display()
                );
                fs::write(folder.join(name), program).unwrap();
            }
        }
    }
}

/// The tests' own programs for `vm`, the examples, and those of the manual, which are saved in `folder`.
fn scripts(vm: Vm, folder: &Path) -> Vec<Script> {
    let mut paths = Vec::new();
    find_scripts(&repository("tests/programs"), vm, &mut paths);
    assert!(!paths.is_empty(), "there are no programs for {vm}");
    find_scripts(&repository("examples"), vm, &mut paths);
    extract_scripts(vm, folder);
    find_scripts(folder, vm, &mut paths);
    let filter = std::env::var("TIERUP_PROGRAM").unwrap_or_default();
    paths.retain(|path| path.to_string_lossy().contains(&filter));
    paths.sort();
    let read = |path: PathBuf| Script {
        text: fs::read_to_string(&path).unwrap(),
        path,
    };
    paths.into_iter().map(read).collect()
}

/// Fails with every fault that `check` finds in the programs for `vm`.
fn check_each(vm: Vm, mut check: impl FnMut(&Script) -> Result<(), String>) {
    let manual = tempfile::tempdir().unwrap();
    let mut faults = Vec::new();
    for script in scripts(vm, manual.path()) {
        if let Err(fault) = check(&script) {
            faults.push(format!("{}: {fault}", script.path.display()));
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

fn check_all(vm: Vm) {
    check_each(vm, |script| script.check(&library::Library, vm));
    #[cfg(feature = "cli")]
    check_each(vm, |script| script.check(&command::Command, vm));
}

#[test]
fn hype() {
    check_all(Vm::Hype);
}

#[test]
fn mini() {
    check_all(Vm::Mini);
}

#[test]
fn water() {
    check_all(Vm::Water);
}

#[test]
fn argon() {
    check_all(Vm::Argon);
}

#[test]
fn nano() {
    check_all(Vm::Nano);
}

#[test]
fn under_collector_stress() {
    for vm in [Vm::Mini, Vm::Water, Vm::Argon] {
        let mut collections = 0;
        check_each(vm, |script| {
            collections += stress::check(script, vm)?;
            Ok(())
        });
        let is_filtered = std::env::var_os("TIERUP_PROGRAM").is_some();
        assert!(
            is_filtered || collections > 1000,
            "{vm} collected only {collections} times"
        );
    }
}

#[test]
#[cfg(feature = "jit")]
fn tiers_agree_on_mutants() {
    use crate::differential::{assert_agreement, seeds};
    use tierup::Engine;
    use tierup::diff::Generated;

    for vm in [Vm::Hype, Vm::Mini] {
        let manual = tempfile::tempdir().unwrap();
        let scripts = scripts(vm, manual.path());
        let loaded = scripts
            .iter()
            .filter_map(|script| library::load(Engine::builder(), &script.path).ok());
        let programs: Vec<_> = loaded.collect();
        for (seed, program) in seeds(300).zip(programs.iter().cycle()) {
            assert_agreement(Generated::mutant(program, seed).unwrap(), seed);
        }
    }
}
