//! Compiling in the background, as a host sees it. Each test runs until the native code has come, however long that
//! takes. The tests of `src/jit/` hold the compiler up at chosen points.

use tierup::diff::Observation;
use tierup::{Engine, Instance, Pause, Program, Source, Status, Tier, Vm};

const PRIMES: &str = include_str!("../../examples/primes.hya");

/// Counts in variable 0 for ever.
const COUNTER: &str = "push 1\nvarres\ntop: push 0\nvarld\npush 1\nadd\npush 0\nvarst\njump top";

fn load(tier: Tier, text: &str) -> Program {
    let engine = Engine::builder().tier(tier).build();
    engine.compile(Source::assembly(Vm::Hype, text)).unwrap()
}

fn has_entered_native_code(instance: &Instance) -> bool {
    let attempts = instance.stats().attempts;
    assert!(
        attempts.iter().all(|region| region.not_compiled.is_none()),
        "{attempts:?}"
    );
    attempts.iter().any(|region| region.entries > 0)
}

fn run_slice(instance: &mut Instance, fuel: u64) {
    assert_eq!(instance.run_for(fuel), Ok(Status::Paused(Pause::Fuel)));
}

fn run_until_native(instance: &mut Instance) {
    while !has_entered_native_code(instance) {
        run_slice(instance, 50_000);
    }
}

#[test]
fn every_pause_shows_the_interpreters_state_whenever_the_code_comes() {
    let programs = [Tier::Interp, Tier::Auto].map(|tier| load(tier, PRIMES));
    let mut native_runs = 0;
    while native_runs < 2 {
        let mut pair = programs.each_ref().map(Program::instantiate);
        for instance in &mut pair {
            instance.set_input(&b"20000"[..]);
        }
        let mut status = None;
        while status != Some(Ok(Status::Halted)) {
            let [expected, found] = pair.each_mut().map(|instance| {
                let ending = instance.run_for(9_973);
                status = Some(ending.clone());
                Observation::of(instance, ending)
            });
            assert_eq!(found, expected);
        }
        native_runs += u32::from(has_entered_native_code(&pair[1]));
    }
}

#[test]
fn instances_on_several_threads_wait_for_one_compilation() {
    let program = load(Tier::Auto, COUNTER);
    std::thread::scope(|scope| {
        for _ in 0..4 {
            let thread = std::thread::Builder::new().stack_size(256 << 10);
            let run = || run_until_native(&mut program.instantiate());
            thread.spawn_scoped(scope, run).unwrap();
        }
    });
    assert_eq!(program.instantiate().stats().regions, 1);
}

/// These look at the whole process, so each runs in one of its own.
#[cfg(target_os = "linux")]
mod process {
    use std::fs;
    use std::time::Duration;

    use super::{COUNTER, load, run_slice, run_until_native};
    use crate::differential::seeds;
    use crate::footprint::{MB, is_alone, status};
    use tierup::{Instance, Tier};

    /// An instance whose loop has just been handed to the compiler.
    fn just_submitted() -> Instance {
        let mut instance = load(Tier::Auto, COUNTER).instantiate();
        run_slice(&mut instance, 520_000);
        instance
    }

    fn threads() -> usize {
        fs::read_dir("/proc/self/task").unwrap().count()
    }

    fn mappings() -> Vec<String> {
        let maps = fs::read_to_string("/proc/self/maps").unwrap();
        maps.lines().map(String::from).collect()
    }

    #[test]
    fn programs_that_come_and_go_leave_no_threads_mappings_or_memory() {
        if !is_alone() {
            return;
        }
        let own_threads = threads();
        let measure = |programs| {
            for number in 0..programs {
                // The others are dropped while their jobs wait or run.
                let mut instance = just_submitted();
                if number % 4 == 0 {
                    run_until_native(&mut instance);
                    assert!(!mappings().iter().any(|line| line.contains(" rwx")));
                }
                assert!(threads() <= own_threads + 4);
            }
            while threads() > own_threads {
                std::thread::sleep(Duration::from_millis(20));
            }
            (mappings().len(), status("VmRSS"))
        };
        let programs = seeds(400).count();
        let (before, after) = (measure(100), measure(programs));
        eprintln!(
            "{programs} programs: mappings and resident bytes went from {before:?} to {after:?}"
        );
        // On a large machine, each further thread leaves the allocator an arena.
        assert!(after.0 <= before.0 + 12 && after.1 < before.1 + 2 * MB);
    }

    #[test]
    #[allow(unsafe_code)]
    fn both_sides_of_a_fork_go_on_compiling() {
        if !is_alone() {
            return;
        }
        let mut compiled = just_submitted();
        run_until_native(&mut compiled);
        for _ in 0..20 {
            let mut waiting = [(); 3].map(|()| just_submitted());
            // SAFETY: the only other threads are the compiler's and the test harness's, which is waiting.
            let child = unsafe { libc::fork() };
            assert!(child >= 0);
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                waiting.iter_mut().for_each(run_until_native);
                run_until_native(&mut just_submitted());
                run_slice(&mut compiled, 50_000);
            }));
            let mut ending = -1;
            // SAFETY: neither call touches any memory but `ending`.
            unsafe {
                if child == 0 {
                    libc::_exit(outcome.is_err().into());
                }
                libc::waitpid(child, &mut ending, 0);
            }
            assert_eq!((outcome.is_ok(), ending), (true, 0));
        }
        eprintln!("20 children compiled what was waiting at the fork");
    }
}
