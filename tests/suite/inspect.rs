//! The tools that look inside the tiers, through the real binary.

use std::fs;
use std::process::{Command, Stdio};

use tierup::{Format, Vm};

use crate::cli::Desk;
use crate::support::{repository, run_json};

/// The same loop for both JITs, each with the line that its region starts on.
const LOOPS: [(&str, &str, u32); 2] = [
    (
        "loop.hya",
        "push 5000\ntop: push 1\nsub\ndup0\njcond top",
        2,
    ),
    (
        "loop.msa",
        "@main:\nLOAD r0, 0\nLOAD r1, 1\nLOAD r2, 5000\ntop:\nADD r0, r0, r1\nBRLT r0, r2, top\nRETURN",
        6,
    ),
];

fn desk() -> Desk {
    Desk::with(&LOOPS.map(|(name, text, _)| (name, text)))
}

#[test]
fn diff_says_that_the_tiers_agree_and_how_far() {
    let desk = desk();
    for (arguments, verdict) in [
        (
            "diff loop.hya",
            "agree on all 25001 instructions, with 1 region compiled",
        ),
        (
            "diff loop.hya --fuel 900",
            "agree on the first 900 instructions",
        ),
        (
            "diff loop.msa --collector-stress",
            "agree on all 10004 instructions",
        ),
        (
            "diff --random 20 --vm hype --seed 7",
            "agree on 20 programs from seed 7",
        ),
        ("diff --random 5 --vm mini", "agree on 5 programs"),
        ("diff --random 5 --source --seed 1", "agree on 5 programs"),
        (
            "diff loop.msa --random 5 --seed 3",
            "agree on 5 programs from seed 3",
        ),
    ] {
        let done = desk.run(arguments, "");
        assert!(
            done.code == 0 && done.out.contains(verdict) && done.err.is_empty(),
            "{arguments}: {done:?}"
        );
    }
}

#[test]
fn diff_of_an_endless_program_covers_what_the_timeout_allows() {
    let done = Desk::with(&[("spin.hya", "top: jump top")]).run("diff spin.hya --timeout 20ms", "");
    assert!(
        done.code == 0 && done.out.contains("agree on the first"),
        "{done:?}"
    );
}

#[test]
fn a_trace_shows_each_instruction_and_what_it_changed() {
    let desk = Desk::with(&[("a.hya", "push 200\nvarres\npush -7\npush 150\nvarst\npop")]);
    let done = desk.run("run a.hya --trace", "");
    let lines: Vec<_> = done
        .err
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect();
    assert_eq!(lines[0], "pc 0, line 1 push 200 stack[0] = 200");
    assert!(
        lines[4].starts_with("pc 7, line 5 varst var[150] = -7")
            && lines[4].ends_with("stack[1] gone")
    );
    assert_eq!((done.code, lines[5].as_str()), (1, "pc 8, line 6 pop"));
}

#[test]
fn a_trace_has_a_line_for_each_unit_of_fuel_on_every_vm() {
    for &vm in Vm::ALL {
        let folder = fs::read_dir(repository("tests/programs").join(vm.name())).unwrap();
        let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
        paths.retain(|path| Vm::from_path(path) == Some((vm, Format::Assembly)));
        paths.sort();
        let reports = paths
            .iter()
            .map(|path| (path, run_json(path, &["--fuel", "2000"], "")));
        let (path, report) = reports
            .into_iter()
            .find(|(_, report)| report["status"] == "halted")
            .unwrap();

        let name = format!("a.{}", vm.extension(Format::Assembly));
        let desk = Desk::with(&[(&name, &fs::read_to_string(path).unwrap())]);
        let done = desk.run(&format!("run {name} --trace --quiet"), "");
        assert_eq!(report["output"], done.out, "{vm}");
        assert_eq!(report["fuel_used"], done.err.lines().count(), "{vm}");
        assert!(done.err.contains(" = "), "{vm}");
    }
}

#[test]
fn stats_have_a_row_for_each_region_and_each_refusal() {
    let desk = desk();
    for (name, _, line) in LOOPS {
        let done = desk.run(&format!("run {name} --tier jit --stats"), "");
        let says = |text: &str| done.err.contains(text);
        assert!(
            says("compile time") && says("1 exit at line") && says("peak memory"),
            "{done:?}"
        );

        let report = run_json(&desk.0.path().join(name), &["--tier", "jit"], "");
        let attempts = report["stats"]["attempts"].as_array().unwrap();
        let region = attempts
            .iter()
            .find(|region| region["line"] == line)
            .unwrap();
        assert!(
            region["code_bytes"].as_u64() > Some(0) && region["exits"][0]["reason"].is_string(),
            "{region}"
        );

        let done = desk.run(
            &format!("run {name} --tier jit --stats --max-code-size 0"),
            "",
        );
        assert!(
            done.err
                .contains("not compiled: the limit on native code is reached"),
            "{done:?}"
        );
    }
}

#[test]
fn native_listings_have_bytecode_ir_and_machine_code() {
    let desk = desk();
    for (name, instruction) in [("loop.hya", "dup0"), ("loop.msa", "ADD r0, r0, r1")] {
        let done = desk.run(&format!("dis {name} --native --tier jit"), "");
        let parts = [
            "==== region at",
            "---- bytecode",
            instruction,
            "---- Cranelift IR",
            "brif",
            "---- machine code",
            "ret",
        ];
        let rest = parts
            .iter()
            .try_fold(&done.out[..], |rest, part| Some(rest.split_once(part)?.1));
        assert!(rest.is_some(), "{done:?}");
    }
    assert!(
        desk.run("dis loop.hya --native", "")
            .err
            .contains("Nothing was compiled")
    );
}

#[test]
fn the_graph_has_the_loop_and_keeps_strings_as_text() {
    let graph = desk().run("dis loop.hya --dot", "").out;
    assert!(
        graph.contains("b0 -> b1 [style=dashed];") && graph.contains("b1 -> b1;"),
        "{graph}"
    );

    let desk = Desk::with(&[(
        "a.msa",
        "@main:\nLOAD r0, \"\"\"]; x -> y [label=\\N &lt;\"\nRETURN",
    )]);
    let graph = desk.run("dis a.msa --dot", "").out;
    assert!(
        graph.contains(r#"\"\"\"]; x -> y [label=\\N &amp;lt;\"\l"#),
        "{graph}"
    );
}

#[test]
#[cfg(target_os = "linux")]
fn the_perf_map_names_regions_only_when_asked() {
    let desk = desk();
    let map = |name: &str, flags: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tierup"));
        command
            .current_dir(&desk.0)
            .args(["run", name, "--tier", "jit"])
            .args(flags)
            .stdout(Stdio::null());
        let mut child = command.spawn().unwrap();
        assert!(child.wait().unwrap().success());
        let path = format!("/tmp/perf-{}.map", child.id());
        fs::read_to_string(&path)
            .ok()
            .inspect(|_| fs::remove_file(&path).unwrap())
    };
    assert!(
        map("loop.hya", &["--perf-map"])
            .unwrap()
            .ends_with(" hype line 2\n")
    );
    assert!(
        map("loop.msa", &["--perf-map"])
            .unwrap()
            .contains(" mini @main line ")
    );
    assert_eq!(map("loop.hya", &[]), None);
}
