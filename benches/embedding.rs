//! What it costs to cross between host and script, and to start, pause and load one.

use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{BenchmarkId, Criterion, Throughput};
use tierup::{Engine, Program, Source, Tier, Vm};

const CALLS: &str = r#"
@main:
    RETURN
@add:
    .param a
    .param b
    ADD r0, r1, r2
    RETURN
@count_to:
    .param n
    LOAD r2, 0
again:
    CALLFN 2, "successor"
    BRLT r2, r1, again
    LOAD r0, r2
    RETURN
"#;

/// Ten instructions, all of which run.
const TEN_INSTRUCTIONS: &str = r#"
.data "on"
.data ""
    LOAD d0, r0
    LOAD d1, r1
    MOVE r0, r2
    EXIF r1
    EXIN r2
    JPIF r1, end
    JPIN r0, end
    MOVE r1, r3
    SYSC 0
    EXIT
end:
"#;

fn compile(tier: Tier, vm: Vm, text: &str) -> Program {
    Engine::builder()
        .tier(tier)
        .build()
        .compile(Source::assembly(vm, text))
        .expect("the program loads")
}

fn calls(criterion: &mut Criterion) {
    for (name, tier) in [("interp", Tier::Interp), ("jit", Tier::Auto)] {
        let mut script = compile(tier, Vm::Mini, CALLS).instantiate();
        script.register("successor", |number: f64| number + 1.0);
        criterion.bench_function(&format!("host calls script/{name}"), |bencher| {
            bencher.iter(|| assert_eq!(script.call("add", black_box((1.5, 2.0))), Ok(3.5)));
        });
        criterion.bench_function(&format!("script calls host/{name}"), |bencher| {
            bencher.iter_custom(|calls| {
                let started = Instant::now();
                assert_eq!(script.call("count_to", (calls,)), Ok(calls));
                started.elapsed()
            });
        });
        criterion.bench_function(&format!("resume for 10 instructions/{name}"), |bencher| {
            script
                .begin_call("count_to", (f64::INFINITY,))
                .expect("the function exists");
            bencher.iter(|| script.run_for(10).expect("the script pauses"));
            script.abandon();
        });
    }
}

fn start(criterion: &mut Criterion) {
    let program = compile(Tier::Auto, Vm::Nano, TEN_INSTRUCTIONS);
    criterion.bench_function("instantiate and run/nano", |bencher| {
        bencher.iter(|| {
            let mut script = program.instantiate_with(0);
            script.register_syscall(0, |caller, registers| {
                *caller.state_mut() = registers.count()
            });
            assert!(script.run_for(10).is_ok() && script.fuel_used() == Some(10));
            script.into_state()
        });
    });
}

/// The time for each instruction should not grow with their number.
fn load(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("assemble");
    group
        .sample_size(10)
        .sampling_mode(criterion::SamplingMode::Flat);
    for &vm in Vm::ALL {
        for instructions in [10_000, 1_000_000] {
            group.throughput(Throughput::Elements(instructions));
            group.bench_function(BenchmarkId::new(vm.name(), instructions), |bencher| {
                let text: String = (0..instructions / 4)
                    .map(|number| four_instructions(vm, number))
                    .collect();
                bencher.iter(|| compile(Tier::Auto, vm, &text));
            });
        }
    }
}

/// With a label of their own, and a jump to it.
fn four_instructions(vm: Vm, n: u64) -> String {
    match vm {
        Vm::Hype => format!("push {n}\njcond l{n}\nnumvars\nl{n}:\n"),
        Vm::Mini => format!("LOAD r1, 7\nADD r2, r1, r1\nBRLT r1, r2, l{n}\nNOOP\nl{n}:\n"),
        Vm::Water => format!("Load {n}\nStore \"v{n}\"\nJmpTruePop l{n}\nBlockIn\nl{n}:\n"),
        Vm::Argon => {
            format!(
                "LOAD_NUMBER r0, {n}\nDECLARE v{n}, r0\nJUMP_IF_FALSE r0, l{n}\nNEW_SCOPE\nl{n}:\n"
            )
        }
        _ => format!("LOAD d0, r0\nMOVE r0, r1\nJPIF r1, l{n}\nEXIF r2\nl{n}:\n"),
    }
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    calls(&mut criterion);
    start(&mut criterion);
    load(&mut criterion);
    criterion.final_summary();
}
