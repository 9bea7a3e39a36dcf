//! The memory that the process really holds. Each test runs again in a process of its own to see it.

#![cfg(target_os = "linux")]

use std::process::Command;

use tierup::{Engine, Pause, Program, Source, Status, Tier, Vm};

use crate::differential::seeds;

pub const MB: usize = 1_000_000;

/// Whether this is the process of its own. If not, this runs that, and passes on what it printed.
pub fn is_alone() -> bool {
    const MARK: &str = "TIERUP_TEST_IS_ALONE";
    if std::env::var_os(MARK).is_some() {
        return true;
    }
    let mut command = Command::new(std::env::current_exe().unwrap());
    let done = command
        .args([
            "--exact",
            "--nocapture",
            std::thread::current().name().unwrap(),
        ])
        .env(MARK, "1")
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&done.stderr);
    assert!(done.status.success() && !printed.is_empty(), "{printed}");
    print!("{printed}");
    false
}

/// A line of `/proc/self/status`, in bytes.
pub fn status(key: &str) -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix(key))
        .unwrap();
    line.trim_matches(|next: char| !next.is_ascii_digit())
        .parse::<usize>()
        .unwrap()
        * 1024
}

/// A loop of a hundred turns that allocates, where the VM can.
fn small_program(engine: &Engine, vm: Vm) -> Program {
    let text = match vm {
        Vm::Hype => "push 100\ntop: push 1\nsub\ndup0\njcond top".into(),
        Vm::Mini => {
            "LOAD r1, 100\nLOAD r2, 1\ntop: LIST r0, 1\nPUSH r0, r0\nSUB r1, r1, r2\nBRTRUE r1, top\nRETURN"
                .into()
        }
        Vm::Water => "Load 100\ntop: LdObj\nStore \"o\"\nPop\nLdOne\nSub\nJmpTruePeek top".into(),
        Vm::Argon => "NEW_SCOPE\nLOAD_FUNCTION f {\n}\nDECLARE f, r0\nPOP_SCOPE\n".repeat(100),
        _ => "LOAD d0, r0\n".repeat(100),
    };
    engine.compile(Source::assembly(vm, &text)).unwrap()
}

#[test]
fn compiling_running_and_dropping_leaves_memory_level() {
    if !is_alone() {
        return;
    }
    let engine = Engine::builder().tier(Tier::Jit).build();
    let cycle = || {
        for &vm in Vm::ALL {
            let mut script = small_program(&engine, vm).instantiate();
            assert_eq!(
                (script.run(), script.stats().regions > 0),
                (Ok(Status::Halted), vm.has_jit())
            );
        }
    };
    (0..50).for_each(|_| cycle());
    let (before, cycles) = ([status("VmRSS"), status("VmSize")], seeds(500));
    cycles.clone().for_each(|_| cycle());
    let after = [status("VmRSS"), status("VmSize")];
    eprintln!(
        "{} cycles: resident and mapped bytes went from {before:?} to {after:?}",
        cycles.count()
    );
    assert!(after[0] < before[0] + MB / 2 && after[1] < before[1] + MB);
}

#[test]
fn ten_thousand_paused_instances_fit_in_100_mb() {
    if !is_alone() {
        return;
    }
    let mut kept = Vec::new();
    for &vm in Vm::ALL {
        let (program, before) = (small_program(&Engine::default(), vm), status("VmRSS"));
        for _ in 0..10_000 {
            let mut script = program.instantiate();
            assert_eq!(script.run_for(50), Ok(Status::Paused(Pause::Fuel)));
            kept.push(script);
        }
        let grown = status("VmRSS") - before;
        eprintln!(
            "10,000 paused {vm} instances: {:.1} MB",
            grown as f64 / MB as f64
        );
        assert!(grown < 100 * MB);
    }
}

#[test]
#[cfg(target_env = "gnu")]
fn an_idle_instance_gives_its_peak_back() {
    if !is_alone() {
        return;
    }
    let text = "burst = function; all = null; for i in range(1, 2e6); all = [all]; end for; globals.last = [1]; end function";
    let mut script = Engine::default()
        .compile(Source::miniscript(text))
        .unwrap()
        .instantiate();
    let before = status("VmRSS");
    script.call::<()>("burst", ()).unwrap();
    let (peak, after) = (status("VmHWM"), status("VmRSS"));
    eprintln!("resident bytes went from {before} to {peak} and back to {after}");
    assert!(peak > before + 60 * MB && after < before + 20 * MB);
}

#[test]
fn a_million_instructions_load_in_a_few_hundred_bytes_each() {
    if !is_alone() {
        return;
    }
    for (vm, pair) in [
        (Vm::Nano, "LOAD d0, r0\nEXIF r0\n"),
        (Vm::Hype, "push 1\npop\n"),
        (Vm::Water, "LdOne\nStore \"a\"\n"),
        (Vm::Argon, "LOAD_NULL r0\nBOOL r0\n"),
        (Vm::Mini, "LOAD r0, 1\nADD r0, r0, r0\n"),
    ] {
        let text = pair.repeat(500_000) + if vm == Vm::Mini { "RETURN" } else { "" };
        Engine::default()
            .compile_and_run(Source::assembly(vm, &text), "")
            .unwrap();
        eprintln!(
            "peak after a million {vm} instructions: {} MB",
            status("VmHWM") / MB
        );
        assert!(status("VmHWM") < 400 * MB);
    }
}
