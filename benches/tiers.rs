//! Times every kernel on the interpreter and, where its VM has one, on the JIT, and ends with a table.
//!
//! A first run compiles the hot code and the timed runs reuse it, so compile time stands apart. The
//! interpreter takes seconds over some kernels, so its ten samples are the tenths of one run, each scaled
//! to the whole. Every answer is checked. `cargo bench --bench tiers -- hype/sieve` picks kernels by name.

mod common;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use tierup::{Instance, Pause, Program, Status, Tier};

use common::Kernel;

/// The least that criterion allows. A kernel takes a good part of a second.
const SAMPLES: usize = 10;

struct Timing {
    mean: Duration,
    compile_time: Duration,
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(SAMPLES)
        .warm_up_time(Duration::from_millis(1))
        .measurement_time(Duration::from_millis(100))
        .configure_from_args();
    let mut rows = Vec::new();
    for (name, kernel) in kernels() {
        let interp = measure(&mut criterion, &kernel, &name, Tier::Interp);
        let jit = kernel
            .vm
            .has_jit()
            .then(|| measure(&mut criterion, &kernel, &name, Tier::Auto))
            .flatten();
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

/// Each kernel, with a name such as `script/sudoku`.
fn kernels() -> Vec<(String, Kernel)> {
    let sets = entries(&Kernel::root());
    let files = sets.iter().flat_map(|set| entries(set));
    let named = |kernel: Kernel| {
        let set = kernel.path.parent()?.file_name()?.display();
        Some((
            format!("{set}/{}", kernel.path.file_stem()?.display()),
            kernel,
        ))
    };
    files.filter_map(Kernel::at).filter_map(named).collect()
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// Runs through any `yield`, to the end or until the fuel is used.
fn run(instance: &mut Instance, fuel: Option<u64>) -> Status {
    let used = |instance: &Instance| instance.fuel_used().unwrap_or(0);
    let end = fuel.map(|fuel| used(instance) + fuel);
    loop {
        let status = match end {
            Some(end) => instance.run_for(end - used(instance)),
            None => instance.run(),
        };
        match status.expect("a kernel runs") {
            Status::Paused(Pause::Yield) => {}
            status => return status,
        }
    }
}

/// `None` if the command line's filter leaves this benchmark out.
fn measure(criterion: &mut Criterion, kernel: &Kernel, name: &str, tier: Tier) -> Option<Timing> {
    let program = kernel.load(tier);
    let (mut sampler, mut times) = (None, Vec::new());
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function(
        if tier == Tier::Interp {
            "interp"
        } else {
            "jit"
        },
        |bencher| {
            let sampler = sampler.get_or_insert_with(|| Sampler::new(kernel, &program, tier));
            bencher.iter_custom(|runs| {
                let first = times.len();
                times.extend((0..runs).map(|_| sampler.sample()));
                times[first..].iter().sum()
            });
        },
    );
    group.finish();
    let mean = times.last_chunk::<SAMPLES>()?.iter().sum::<Duration>() / SAMPLES as u32;
    Some(Timing {
        mean,
        compile_time: program.instantiate().stats().compile_time,
    })
}

struct Sampler<'a> {
    kernel: &'a Kernel,
    program: &'a Program,
    instance: Instance,
    /// The fuel for one sample, unless a sample is a whole run.
    slice: Option<u64>,
}

impl<'a> Sampler<'a> {
    fn new(kernel: &'a Kernel, program: &'a Program, tier: Tier) -> Self {
        let slice = (tier == Tier::Interp).then(|| {
            let mut whole = kernel.start(&kernel.load(Tier::Auto));
            assert_eq!(run(&mut whole, Some(u64::MAX / 4)), Status::Halted);
            whole.fuel_used().unwrap_or(0).div_ceil(SAMPLES as u64)
        });
        let mut sampler = Self {
            kernel,
            program,
            instance: kernel.start(program),
            slice,
        };
        sampler.sample();
        sampler
    }

    fn sample(&mut self) -> Duration {
        let started = Instant::now();
        let status = run(&mut self.instance, self.slice);
        let time = started.elapsed();
        if status == Status::Halted {
            self.check_answer();
            self.instance = self.kernel.start(self.program);
        }
        if self.slice.is_some() {
            time * SAMPLES as u32
        } else {
            time
        }
    }

    /// The answer is what the kernel prints, with or without its result.
    fn check_answer(&mut self) {
        let (printed, answer) = (self.instance.take_output(), self.kernel.read("out"));
        let result = self.instance.result_text().unwrap_or_default();
        assert!(
            printed == answer || printed + &result + "\n" == answer,
            "{} went wrong",
            self.kernel.path.display()
        );
    }
}

fn row(name: &str, interp: Option<Timing>, jit: Option<Timing>) -> String {
    let time = |time: Option<Duration>| {
        time.map_or("-".into(), |time| {
            format!("{:.1} ms", time.as_secs_f64() * 1e3)
        })
    };
    let (interp, compile_time) = (
        interp.map(|interp| interp.mean),
        jit.as_ref().map(|jit| jit.compile_time),
    );
    let jit = jit.map(|jit| jit.mean);
    let speed_up = interp.zip(jit).map_or("-".into(), |(interp, jit)| {
        format!("{:.1}x", interp.div_duration_f64(jit))
    });
    columns([
        name,
        &time(interp),
        &time(jit),
        &speed_up,
        &time(compile_time),
    ])
}

fn columns([name, interp, jit, speed_up, compile_time]: [&str; 5]) -> String {
    format!("{name:28}{interp:>12}{jit:>12}{speed_up:>10}{compile_time:>14}")
}
