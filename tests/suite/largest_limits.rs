//! Every limit at its largest value changes nothing for a program that stays within the defaults. A debug
//! build also panics on any overflow on the way.

use std::time::Duration;

use tierup::diff::Observation;
use tierup::{Engine, EngineBuilder, ErrorKind, Source, Status, Tier, Vm};

use crate::embedding::on_each_tier;
use crate::limits::mini_recursion;

fn largest_limits() -> EngineBuilder {
    Engine::builder()
        .fuel(u64::MAX)
        .max_memory(usize::MAX)
        .max_depth(usize::MAX)
        .timeout(Duration::MAX)
        .max_program_size(usize::MAX)
        .max_code_size(usize::MAX)
        .max_region_size(usize::MAX)
}

/// Runs for a while, pauses, and then runs with all the fuel that there is.
fn observe(settings: EngineBuilder, source: Source<'_>, input: &'static str) -> Observation {
    let mut instance = settings.build().compile(source).unwrap().instantiate();
    instance.set_input(input.as_bytes());
    let status = instance
        .run_for(100)
        .and_then(|_| instance.run_for(u64::MAX));
    Observation::of(&mut instance, status)
}

#[test]
fn the_largest_limits_overflow_nothing() {
    let programs = [
        (
            Vm::Hype,
            include_str!("../../perf/kernels/hype/sieve.hya"),
            "2",
        ),
        (
            Vm::Hype,
            include_str!("../../perf/kernels/hype/fib_calls.hya"),
            "18",
        ),
        (
            Vm::Water,
            include_str!("../../examples/word_lengths.wsa"),
            "",
        ),
        (
            Vm::Water,
            include_str!("../programs/water/garbage_cycles.wsa"),
            "",
        ),
        (Vm::Argon, include_str!("../../examples/change.ara"), ""),
        (
            Vm::Argon,
            include_str!("../programs/argon/garbage_cycles.ara"),
            "",
        ),
        (Vm::Nano, ".data \"x\"\nLOAD d0, r1\nMOVE r1, r0", ""),
    ];
    for (vm, text, input) in programs {
        let source = Source::assembly(vm, text);
        let expected = observe(Engine::builder(), source, input);
        assert_eq!(expected.ending, Some(Ok(())), "{text}");
        for tier in [Tier::Interp, Tier::Auto, Tier::Jit] {
            assert_eq!(
                observe(largest_limits().tier(tier), source, input),
                expected,
                "{tier:?}: {text}"
            );
        }
    }
}

#[test]
fn more_variables_than_any_machine_has_are_refused_without_a_limit() {
    for count in [
        1 << 59,
        (1 << 61) - 40,
        (1 << 61) - 1,
        1 << 61,
        1 << 63,
        u64::MAX,
    ] {
        for held in [0, 100] {
            let text = format!("push {held}\nvarres\npush {count}\nvarres");
            let ending = observe(largest_limits(), Source::assembly(Vm::Hype, &text), "").ending;
            assert_eq!(
                ending.unwrap().unwrap_err().kind(),
                ErrorKind::Memory,
                "{text}"
            );
        }
    }
}

#[test]
fn deep_recursion_enters_native_code_under_the_largest_limits() {
    for program in on_each_tier(largest_limits(), Vm::Mini, &mini_recursion(50_000)) {
        let mut instance = program.instantiate();
        assert_eq!(instance.run(), Ok(Status::Halted));
        // An overflow that wraps would only keep the run out of native code.
        let attempts = instance.stats().attempts;
        assert!(
            attempts.first().is_none_or(|region| region.entries > 0),
            "{attempts:?}"
        );
    }
}
