//! HypeScript through the library: pauses, limits, threads and tiering. What each instruction does is
//! tested by the programs in `tests/programs/hype/`.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use tierup::diff::{Observation, Verdict, compare};
use tierup::{
    Engine, EngineBuilder, ErrorKind, NotCompiled, Pause, Program, Source, Status, Tier, Vm,
};

const TIERS: [Tier; 3] = [Tier::Interp, Tier::Jit, Tier::Auto];
const PRIMES: &str = include_str!("../../examples/primes.hya");
const ACKERMANN: &str = include_str!("../../examples/ackermann.hya");

fn load(settings: EngineBuilder, text: &str) -> Program {
    settings
        .build()
        .compile(Source::assembly(Vm::Hype, &text.replace(" / ", "\n")))
        .unwrap()
}

fn on(tier: Tier) -> EngineBuilder {
    Engine::builder().tier(tier)
}

fn run(program: &Program, input: &'static str) -> String {
    let mut instance = program.instantiate();
    instance.set_input(input.as_bytes());
    assert_eq!(instance.run(), Ok(Status::Halted));
    instance.take_output()
}

fn entries(program: &Program) -> u64 {
    program
        .instantiate()
        .stats()
        .attempts
        .iter()
        .map(|region| region.entries)
        .sum()
}

#[test]
fn a_pause_at_any_fuel_shows_the_same_state_and_resumes_to_the_same_end() {
    for (text, input) in [(PRIMES, "30"), (ACKERMANN, "2 2")] {
        let programs = [Tier::Interp, Tier::Jit].map(|tier| load(on(tier), text));
        let observe = |program: &Program, fuel| {
            let mut instance = program.instantiate();
            instance.set_input(input.as_bytes());
            [fuel, u64::MAX / 2].map(|fuel| {
                let status = instance.run_for(fuel);
                Observation::of(&mut instance, status)
            })
        };
        let [_, end] = observe(&programs[0], 0);
        for fuel in 0..end.fuel_used {
            let [expected, found] = programs.each_ref().map(|program| observe(program, fuel));
            assert_eq!(found, expected, "fuel {fuel}");
            assert_eq!(
                (found[0].fuel_used, found[1].fuel_used, &found[1].state),
                (fuel, end.fuel_used, &end.state)
            );
        }
        assert!(entries(&programs[1]) > 0);
    }
}

#[test]
fn a_script_that_is_paused_every_frame_keeps_returning_to_its_native_code() {
    let program = load(on(Tier::Auto).background_compilation(false), PRIMES);
    let mut instance = program.instantiate();
    instance.set_input(&b"1000000"[..]);
    let mut frames = 0;
    while instance.run_for(20_000) != Ok(Status::Halted) {
        frames += 1;
    }
    assert_eq!(instance.take_output(), "78498\n");
    assert!(
        entries(&program) > frames * 8 / 10 && instance.stats().regions <= 3,
        "{:?}",
        instance.stats()
    );
}

#[test]
fn a_program_that_never_gets_hot_is_never_compiled() {
    let program = load(on(Tier::Auto), PRIMES);
    assert_eq!(run(&program, "1000"), "168\n");
    assert!(program.instantiate().stats().attempts.is_empty());
}

#[test]
fn many_short_runs_add_up_to_a_hot_program() {
    let program = load(on(Tier::Auto).background_compilation(false), PRIMES);
    (0..500).for_each(|_| assert_eq!(run(&program, "1000"), "168\n"));
    assert!(entries(&program) > 100);
}

#[test]
fn instances_on_small_threads_share_native_code() {
    let program = load(on(Tier::Jit), ACKERMANN);
    (0..10).for_each(|_| assert_eq!(run(&program, "3 6"), "509\n"));
    let (regions, entered) = (program.instantiate().stats().regions, entries(&program));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            let thread = std::thread::Builder::new().stack_size(256 << 10);
            thread
                .spawn_scoped(scope, || assert_eq!(run(&program, "3 6"), "509\n"))
                .unwrap();
        }
    });
    assert!(entries(&program) > entered);
    assert_eq!(program.instantiate().stats().regions, regions);
}

#[test]
fn calls_tables_resizing_and_streams_stay_in_native_code() {
    let text = "push 1 / varres / top: push back - end / read / jump f / back: print / push 0 / varld / push 1 / add / \
                dup0 / push 0 / varst / push 5000 / lt / jcond top / halt / \
                f: dup0 / varres / vardisc / push 0 / varld / push 1 / and / push 3 / mul / jump / \
                jump even / numvars / swap / jump leave / even: push 7 / swap / leave: jump / end:";
    let program = load(on(Tier::Jit), text);
    let mut instance = program.instantiate();
    instance.set_input(io::Cursor::new("20 ".repeat(5000)));
    assert_eq!(instance.run(), Ok(Status::Halted));
    assert_eq!(instance.take_output(), "7\n1\n".repeat(2500));
    assert!(
        (1..200).contains(&instance.stats().side_exits),
        "{:?}",
        instance.stats()
    );
}

#[test]
fn the_tiers_agree_on_loops_with_more_variables_than_registers() {
    for variables in [17, 18, 19, 70] {
        let mix = |n| {
            format!(
                "push {n} / varld / push {} / varld / add / push {n} / varst / ",
                (n * 7 + 1) % variables
            )
        };
        let body: String = (1..variables).map(mix).collect();
        let count = "push 0 / varld / push 1 / add / dup0 / push 0 / varst";
        let text = format!("push 80 / varres / top: {body}{count} / push 99 / lt / jcond top")
            .replace(" / ", "\n");
        let verdict = compare(
            &Engine::builder(),
            Source::assembly(Vm::Hype, &text),
            b"",
            None,
        )
        .unwrap();
        assert!(
            matches!(&verdict, Verdict::Agree { stats, .. } if stats.side_exits > 0),
            "{verdict:?}"
        );
    }
}

#[test]
fn endless_loops_time_out() {
    let spin = "top: jump top";
    let clear = "top: push 500000 / dup0 / varres / vardisc / jump top";
    for (tier, text) in TIERS
        .into_iter()
        .flat_map(|tier| [(tier, spin), (tier, clear)])
    {
        let mut instance = load(on(tier).timeout(Duration::from_millis(30)), text).instantiate();
        assert_eq!(instance.run().unwrap_err().kind(), ErrorKind::Timeout);
    }
}

/// Takes some lines, then calls a function at each write.
struct Sink<F>(usize, F);

impl<F: FnMut() -> io::Result<()>> Write for Sink<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 = self.0.saturating_sub(1);
        if self.0 == 0 { (self.1)() } else { Ok(()) }.map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

const COUNT_ALOUD: &str = "push 0 / top: push 1 / add / dup0 / print / jump top";

#[test]
fn an_interrupt_pauses_native_code_and_the_script_goes_on() {
    let mut instance = load(on(Tier::Jit), COUNT_ALOUD).instantiate();
    for round in 1..=3 {
        let handle = instance.interrupt_handle();
        instance.set_output(Sink(1000, move || {
            handle.interrupt();
            Ok(())
        }));
        assert_eq!(instance.run(), Ok(Status::Paused(Pause::Interrupt)));
        assert_eq!(instance.stack(), Some(&[round * 1000 + 1; 2][..]));
        assert_eq!(instance.stats().attempts[0].entries, round);
    }
}

#[test]
fn a_failing_output_fails_the_print_and_changes_nothing() {
    for tier in TIERS {
        let mut instance = load(on(tier), COUNT_ALOUD).instantiate();
        instance.set_output(Sink(1000, || Err(io::Error::other("disk full"))));
        let error = instance.run().unwrap_err();
        assert_eq!(
            (error.kind(), error.location().unwrap().line),
            (ErrorKind::Output, Some(5))
        );
        assert_eq!(instance.stack(), Some(&[1000, 1000][..]));
    }
}

#[test]
fn a_panic_of_the_host_crosses_native_code() {
    let program = load(on(Tier::Jit), COUNT_ALOUD);
    let mut instance = program.instantiate();
    instance.set_output(Sink(1000, || {
        std::panic::resume_unwind(Box::new("from the host"))
    }));
    let panic = catch_unwind(AssertUnwindSafe(|| instance.run())).unwrap_err();
    assert_eq!(
        (panic.downcast_ref(), entries(&program)),
        (Some(&"from the host"), 1)
    );
}

#[test]
fn the_region_and_code_limits_leave_loops_to_the_interpreter() {
    // The loop has five instructions, and its code takes one page.
    let refusal = |settings: EngineBuilder| {
        let program = load(
            settings,
            "push 99 / top: push 1 / sub / dup0 / jcond top / print",
        );
        assert_eq!(run(&program, ""), "0\n");
        program.instantiate().stats().attempts[0]
            .not_compiled
            .clone()
    };
    assert_eq!(
        refusal(on(Tier::Jit).max_region_size(5).max_code_size(4096)),
        None
    );
    assert!(matches!(
        refusal(on(Tier::Jit).max_region_size(4)),
        Some(NotCompiled::Declined(_))
    ));
    assert_eq!(
        refusal(on(Tier::Jit).max_code_size(4095)),
        Some(NotCompiled::CodeLimit)
    );
}

#[test]
fn a_million_instructions_with_as_many_constants_and_labels_load_and_run() {
    let step = |n: u64| format!("push {} / add / jump to{n} / to{n}: ", n << 20);
    let text = format!(
        "push 0 / {}print",
        (0..250_000).map(step).collect::<String>()
    );
    let sum = (0..250_000u64).sum::<u64>() << 20;
    assert_eq!(run(&load(on(Tier::Auto), &text), ""), format!("{sum}\n"));
}

#[test]
fn a_chain_of_jumps_that_each_widen_the_next_assembles() {
    // Each jump spans the one after it, and just fits one byte until that one grows.
    let filler = format!(".byte {}", ["0"; 62].join(" "));
    let link = |n: u32| format!("jump to{n} / {filler} / to{}: ", n.wrapping_sub(1));
    let text = format!(
        "{}{filler} / .byte 0 0 0 0 / to99: push 1 / print",
        (0..100).map(link).collect::<String>()
    );
    assert_eq!(run(&load(on(Tier::Interp), &text), ""), "1\n");
}
