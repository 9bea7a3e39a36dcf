//! Times every kernel on the interpreter and, where its VM has one, on the JIT, and ends with a table.
//!
//! A first run checks the answer and compiles the hot code. The timed runs reuse that code, so compile
//! time stands apart. `cargo bench --bench tiers -- hype/sieve` picks kernels by name.

mod common;

use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use tierup::{Format, Program, Tier, Vm};

use common::Kernel;

/// The least that criterion allows. A kernel takes a good part of a second.
const SAMPLES: usize = 10;

struct Timing {
    median: Duration,
    compile_time: Duration,
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(SAMPLES)
        .warm_up_time(Duration::from_millis(1))
        .measurement_time(Duration::from_millis(500))
        .configure_from_args();
    let mut rows = Vec::new();
    for kernel in Vm::ALL.iter().flat_map(|&vm| kernels(vm)) {
        let name = format!("{}/{}", kernel.vm, kernel.path.file_stem().unwrap_or_default().display());
        let interp = measure(&mut criterion, &kernel, &name, Tier::Interp);
        let jit = kernel.vm.has_jit().then(|| measure(&mut criterion, &kernel, &name, Tier::Auto)).flatten();
        if interp.is_some() || jit.is_some() {
            rows.push(row(&name, interp, jit));
        }
    }
    criterion.final_summary();
    if !rows.is_empty() {
        println!(
            "\n{}\n{}",
            columns(["kernel", "interpreter", "JIT", "speed-up", "compile time"]),
            rows.join("\n")
        );
    }
}

fn kernels(vm: Vm) -> Vec<Kernel> {
    let files =
        std::fs::read_dir(Kernel::folder(vm)).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut paths: Vec<_> =
        files.filter(|path| Vm::from_path(path) == Some((vm, Format::Assembly))).collect();
    paths.sort();
    paths.into_iter().map(|path| Kernel { vm, path }).collect()
}

/// `None` if the command line's filter leaves this benchmark out.
fn measure(criterion: &mut Criterion, kernel: &Kernel, name: &str, tier: Tier) -> Option<Timing> {
    let program = kernel.load(tier);
    let mut times = Vec::new();
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function(if tier == Tier::Interp { "interp" } else { "jit" }, |bencher| {
        if times.is_empty() && tier != Tier::Interp {
            run(kernel, &program);
        }
        bencher.iter_custom(|runs| {
            let first = times.len();
            times.extend((0..runs).map(|_| run(kernel, &program)));
            times[first..].iter().sum()
        });
    });
    group.finish();
    times.sort();
    Some(Timing {
        median: *times.get(times.len() / 2)?,
        compile_time: program.instantiate().stats().compile_time,
    })
}

fn run(kernel: &Kernel, program: &Program) -> Duration {
    let mut instance = kernel.start(program);
    let started = Instant::now();
    let status = instance.run();
    let time = started.elapsed();
    assert!(status.is_ok(), "{}: {status:?}", kernel.path.display());
    let result = instance.result_text().filter(|_| instance.has_result()).map(|result| result + "\n");
    let printed = instance.take_output();
    let answer = kernel.read("out");
    assert!(
        printed == answer || printed + &result.unwrap_or_default() == answer,
        "{} went wrong",
        kernel.path.display()
    );
    time
}

fn row(name: &str, interp: Option<Timing>, jit: Option<Timing>) -> String {
    let time = |time: Option<Duration>| {
        time.map_or("-".into(), |time| format!("{:.1} ms", time.as_secs_f64() * 1e3))
    };
    let (interp, compile_time) =
        (interp.map(|interp| interp.median), jit.as_ref().map(|jit| jit.compile_time));
    let jit = jit.map(|jit| jit.median);
    let speed_up =
        interp.zip(jit).map_or("-".into(), |(interp, jit)| format!("{:.1}x", interp.div_duration_f64(jit)));
    columns([name, &time(interp), &time(jit), &speed_up, &time(compile_time)])
}

fn columns([name, interp, jit, speed_up, compile_time]: [&str; 5]) -> String {
    format!("{name:24}{interp:>12}{jit:>12}{speed_up:>10}{compile_time:>14}")
}
