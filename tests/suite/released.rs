//! Files that a release wrote must open in every later one. `tests/released/` has one of each format and
//! version. They are never written again: a new version gets a new file.

use std::fs;

use tierup::{Engine, Source, Vm};

use crate::support::repository;

fn released(name: &str) -> Vec<u8> {
    fs::read(repository("tests/released").join(name)).unwrap()
}

#[test]
fn bytecode_of_every_version_runs_and_is_written_back_unchanged() {
    for (name, vm, output) in [
        ("accounts.v1.msb", Vm::Mini, "70\n2\n"),
        (
            "queens.v2.msb",
            Vm::Mini,
            "92 solutions. The first:\nQ . . . . . . .\n",
        ),
        ("word_lengths.v1.wsb", Vm::Water, ""),
        ("riddle.v1.nsb", Vm::Nano, ""),
    ] {
        let bytes = released(name);
        let program = Engine::default()
            .compile(Source::bytecode(vm, &bytes))
            .unwrap();
        assert_eq!(program.to_bytecode(), bytes, "{name}");
        // A NanoScript does nothing without its host's system calls.
        if vm == Vm::Nano {
            continue;
        }
        let outcome = Engine::default()
            .compile_and_run(Source::bytecode(vm, &bytes), "")
            .unwrap();
        assert!(
            outcome.output.starts_with(output),
            "{name}: {}",
            outcome.output
        );
        if vm == Vm::Water {
            assert!(
                outcome
                    .result
                    .unwrap()
                    .starts_with(r#"{3: ["the", "fox", "the", "dog"], 4:"#)
            );
        }
    }
}

#[test]
#[cfg(feature = "cli")]
fn a_report_has_every_key_of_version_1_with_its_type() {
    use serde_json::Value;

    fn check(old: &Value, new: &Value, path: &str) {
        assert_eq!(
            std::mem::discriminant(old),
            std::mem::discriminant(new),
            "{path}"
        );
        for (key, old) in old.as_object().into_iter().flatten() {
            check(
                old,
                new.get(key)
                    .unwrap_or_else(|| panic!("{path}.{key} is gone")),
                &format!("{path}.{key}"),
            );
        }
        for (old, new) in old
            .as_array()
            .into_iter()
            .flatten()
            .zip(new.as_array().into_iter().flatten())
        {
            check(old, new, path);
        }
    }

    for (name, program, flags) in [
        (
            "report.v1.json",
            "tests/released/accounts.v1.msb",
            &["--fuel", "1000"][..],
        ),
        (
            "failure.v1.json",
            "tests/programs/mini/error_key_in_callee.msa",
            &[],
        ),
    ] {
        let old: Value = serde_json::from_slice(&released(name)).unwrap();
        let new = crate::support::run_json(&repository(program), flags, "");
        check(&old, &new, name);
        for key in ["version", "status", "output", "fuel_used"] {
            assert_eq!(old[key], new[key], "{name}: {key}");
        }
    }
}
