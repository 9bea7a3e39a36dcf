//! Counts the steps of the operations that `benches/growth` times. Only the library's own tests can, since the
//! count is no part of a release.

#[path = "../../benches/growth/operations.rs"]
mod operations;

use std::sync::Arc;

use operations::Operation;

use super::{Bindings, Engine, EngineBuilder, Instance, Source, Vm};
use crate::runtime::config::Tier;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::machine::{Pause, Status};
use crate::runtime::work::{PIECE, gauge};
use crate::vm::mini::INTRINSICS;

/// Large enough for most operations to take several pieces.
const LARGE: usize = 100_000;

fn prepare(operation: &Operation, n: usize) -> Instance {
    let settings = Engine::builder()
        .tier(Tier::Interp)
        .collect_when_idle(false);
    operation.prepare(settings, &Bindings::new(), n).unwrap()
}

/// Runs to the end, and gives the steps that this took.
fn steps(instance: &mut Instance) -> usize {
    let before = gauge::steps();
    assert_eq!(instance.finish(), Ok(Status::Halted));
    gauge::steps() - before
}

/// What a script has computed, in a few bytes.
fn digest(instance: &mut Instance) -> Option<String> {
    let of_source = instance.eval("digest", "str(hash(@r))").ok();
    of_source.or_else(|| instance.result_text())
}

#[test]
fn the_operations_use_every_intrinsic() {
    let words: Vec<_> = operations::TEXT
        .lines()
        .filter(|line| !line.starts_with(['#', '=']))
        .flat_map(|line| line.split(|it: char| !it.is_alphanumeric() && it != '_'))
        .collect();
    for intrinsic in INTRINSICS {
        assert!(words.contains(&intrinsic.name), "{}", intrinsic.name);
    }
}

#[test]
fn ten_times_the_size_takes_about_ten_times_the_steps() {
    for operation in operations::all() {
        let [small, large] = [LARGE / 10, LARGE].map(|n| steps(&mut prepare(&operation, n)));
        // A buffer that doubles may have just done so, and a collection may have just come.
        assert!(
            large <= 20 * small + 2 * LARGE,
            "{}: {small}, then {large}",
            operation.name
        );
    }
}

#[test]
fn a_timeout_ends_each_operation_within_a_few_pieces() {
    // Each of these is one pass at the speed of memory, which `docs/limits.md` lists.
    const NOT_CUT: [&str; 3] = [
        "hash of a string",
        "map[long text], n times",
        "varres (hype)",
    ];
    let mut struck = 0;
    for operation in operations::all().filter(|it| !NOT_CUT.contains(&it.name)) {
        let total = steps(&mut prepare(&operation, LARGE));
        let mut instance = prepare(&operation, LARGE);
        let (signal, alarm) = (Arc::clone(&instance.signal), gauge::steps() + total / 3);
        gauge::set_alarm(total / 3, move || signal.raise_timeout());
        if let Err(error) = instance.finish() {
            assert_eq!(error.kind(), ErrorKind::Timeout, "{}", operation.name);
            struck += 1;
        }
        let late = gauge::steps() - alarm;
        assert!(late <= 5 * PIECE, "{}: {late} steps late", operation.name);
    }
    assert!(struck > 60, "{struck}");
}

#[test]
fn interrupts_give_up_long_operations_and_change_nothing() {
    for operation in operations::all() {
        let mut unbroken = prepare(&operation, LARGE);
        let total = steps(&mut unbroken);
        let (mut instance, start) = (prepare(&operation, LARGE), gauge::steps());
        loop {
            let handle = instance.interrupt_handle();
            gauge::set_alarm(1000, move || handle.interrupt());
            if instance.finish().unwrap() == Status::Halted {
                break;
            }
        }
        gauge::set_alarm(0, || ());
        let spent = gauge::steps() - start;
        assert!(
            spent <= 6 * total + 10 * PIECE,
            "{}: {total}, then {spent}",
            operation.name
        );
        instance.signal.acknowledge();
        assert_eq!(
            digest(&mut instance),
            digest(&mut unbroken),
            "{}",
            operation.name
        );
    }
}

#[test]
fn the_first_interrupt_stops_a_long_comparison_soon() {
    let text = r#"a = ["x" * 10000] * 10000; b = ["x" * 10000] * 10000; yield; print a == b"#;
    for tier in [Tier::Interp, Tier::Jit] {
        let engine = Engine::builder().tier(tier).build();
        let mut instance = engine
            .compile(Source::miniscript(text))
            .unwrap()
            .instantiate();
        assert_eq!(instance.run(), Ok(Status::Paused(Pause::Yield)));
        let (handle, start) = (instance.interrupt_handle(), gauge::steps());
        gauge::set_alarm(PIECE, move || handle.interrupt());
        assert_eq!(instance.run(), Ok(Status::Paused(Pause::Interrupt)));
        assert!(gauge::steps() - start < 6 * PIECE);
        assert_eq!(
            (instance.run(), instance.take_output()),
            (Ok(Status::Halted), "1\n".into())
        );
    }
}
