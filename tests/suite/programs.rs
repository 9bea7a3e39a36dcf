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
//! Setting `TIERUP_PROGRAM` runs only the files whose path contains its value.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tierup::{Format, Vm};

use crate::support::{repository, run_json, tierup};

struct Script {
    path: PathBuf,
    text: String,
}

impl Script {
    /// The line number and the text of each `# KEY: TEXT` comment.
    fn comments(&self, key: &str) -> Vec<(usize, &str)> {
        let marker = format!("# {key}:");
        let found = self
            .text
            .lines()
            .zip(1..)
            .filter_map(|(line, number)| Some((number, line.split_once(&marker)?.1)));
        found
            .map(|(number, text)| (number, text.strip_prefix(' ').unwrap_or(text)))
            .collect()
    }

    fn comment(&self, key: &str) -> Option<&str> {
        self.comments(key).first().map(|&(_, text)| text)
    }

    fn lines(&self, key: &str) -> String {
        self.comments(key)
            .iter()
            .map(|(_, text)| format!("{text}\n"))
            .collect()
    }

    fn run(&self, path: &Path, tier: &str) -> Value {
        let flags = self.lines("flags");
        let arguments: Vec<_> = flags.split_whitespace().chain(["--tier", tier]).collect();
        run_json(path, &arguments, &self.lines("input"))
    }

    fn check(&self, vm: Vm) -> Result<(), String> {
        let mut expected = self.run(&self.path, "interp");
        if self.comment("invalid").is_some() {
            return self.check_diagnostics(&expected);
        }
        self.check_report(&expected)?;
        same(
            "regions under interp",
            &expected["stats"].take()["regions"],
            &json!(0),
        )?;
        for tier in ["jit", "auto"].into_iter().filter(|_| vm.has_jit()) {
            let mut report = self.run(&self.path, tier);
            let stats = report["stats"].take();
            same(&format!("the report under {tier}"), &report, &expected)?;
            self.check_attempts(tier, stats["attempts"].as_array().unwrap())?;
        }
        self.check_round_trip(vm, &expected)
    }

    fn check_diagnostics(&self, report: &Value) -> Result<(), String> {
        let wanted = self.comments("invalid");
        let found = report["error"]["diagnostics"]
            .as_array()
            .ok_or(format!("it loaded: {report}"))?;
        let matches = |(&(line, text), problem): (&(usize, &str), &Value)| {
            let says = |key: &str| {
                problem[key]
                    .as_str()
                    .is_some_and(|said| said.contains(text))
            };
            problem["line"] == line && (says("message") || says("help"))
        };
        let all_match = wanted.len() == found.len() && wanted.iter().zip(found).all(matches);
        if all_match {
            Ok(())
        } else {
            Err(format!("expected {wanted:?}, found {}", json!(found)))
        }
    }

    fn check_report(&self, report: &Value) -> Result<(), String> {
        let error = &report["error"];
        let kind = self.comment("error").or(self.comment("error here"));
        same(
            &format!("the kind of {error}"),
            &error["kind"],
            &json!(kind),
        )?;
        same(
            "the output",
            &report["output"],
            &json!(self.lines("expect")),
        )?;
        if let Some((line, _)) = self.comments("error here").first() {
            same("the error's line", &error["line"], &json!(line))?;
        }
        if self
            .comment("message")
            .is_some_and(|text| !error["message"].as_str().unwrap_or("").contains(text))
        {
            return Err(format!("the message is {}", error["message"]));
        }
        let words: fn(&str) -> Value = |text| text.split_whitespace().collect();
        let frames = error["backtrace"].as_array().into_iter().flatten();
        let functions = frames.map(|frame| frame["function"].clone()).collect();
        let checks = [
            ("stack", &report["stack"], words),
            ("vars", &report["vars"], words),
            ("backtrace", &functions, words),
            ("result", &report["result"], |text| json!(text)),
            ("fuel used", &report["fuel_used"], |text| {
                text.parse().unwrap()
            }),
        ];
        let mut asserts_something = kind.is_some() || self.comment("expect").is_some();
        for (key, found, parse) in checks {
            if let Some(text) = self.comment(key) {
                same(key, found, &parse(text))?;
                asserts_something = true;
            }
        }
        if asserts_something {
            Ok(())
        } else {
            Err("it expects nothing".into())
        }
    }

    fn check_attempts(&self, tier: &str, attempts: &[Value]) -> Result<(), String> {
        let has_failed = |attempt: &&Value| {
            attempt["not_compiled"]
                .to_string()
                .contains("compilation failed")
        };
        if let Some(attempt) = attempts.iter().find(has_failed) {
            return Err(format!("under {tier}: {attempt}"));
        }
        let must_enter = tier == "jit" && self.comment("compiled").is_some();
        if must_enter && attempts.iter().all(|attempt| attempt["entries"] == 0) {
            return Err(format!("no native code was entered: {}", json!(attempts)));
        }
        Ok(())
    }

    fn check_round_trip(&self, vm: Vm, expected: &Value) -> Result<(), String> {
        let folder = tempfile::tempdir().unwrap();
        let file = |name: &str, format| {
            folder
                .path()
                .join(name)
                .with_extension(vm.extension(format))
        };
        let (first, second) = (
            file("first", Format::Bytecode),
            file("second", Format::Bytecode),
        );
        tierup()
            .arg("asm")
            .arg(&self.path)
            .arg("-o")
            .arg(&first)
            .assert()
            .success();
        let report = self.run(&first, "auto");
        for pointer in ["/output", "/result", "/error/kind", "/fuel_used"] {
            same(
                &format!("{pointer} from bytecode"),
                &json!(report.pointer(pointer)),
                &json!(expected.pointer(pointer)),
            )?;
        }
        let text = file("second", Format::Assembly);
        fs::write(&text, tierup().arg("dis").arg(&first).unwrap().stdout).unwrap();
        tierup().arg("asm").arg(&text).assert().success();
        let is_same = fs::read(first).unwrap() == fs::read(second).unwrap();
        if is_same {
            Ok(())
        } else {
            Err("its disassembly assembles to other bytes".into())
        }
    }
}

fn same(what: &str, found: &Value, expected: &Value) -> Result<(), String> {
    if found == expected {
        Ok(())
    } else {
        Err(format!("{what} is {found}, not {expected}"))
    }
}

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

fn check_all(vm: Vm) {
    let mut paths = Vec::new();
    find_scripts(&repository("tests/programs"), vm, &mut paths);
    assert!(!paths.is_empty(), "there are no programs for {vm}");
    find_scripts(&repository("examples"), vm, &mut paths);
    let manual = tempfile::tempdir().unwrap();
    extract_scripts(vm, manual.path());
    find_scripts(manual.path(), vm, &mut paths);
    let filter = std::env::var("TIERUP_PROGRAM").unwrap_or_default();
    paths.retain(|path| path.to_string_lossy().contains(&filter));
    paths.sort();
    let check = |path: PathBuf| {
        let script = Script {
            text: fs::read_to_string(&path).unwrap(),
            path,
        };
        script
            .check(vm)
            .err()
            .map(|fault| format!("{}: {fault}", script.path.display()))
    };
    let faults: Vec<_> = paths.into_iter().filter_map(check).collect();
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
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
