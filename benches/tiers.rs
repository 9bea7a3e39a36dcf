//! Times every kernel on the interpreter and, where its VM has one, on the JIT, and ends with a table.
//!
//! A first run compiles the hot code and the timed runs reuse it, so compile time stands apart. The
//! interpreter takes seconds over some kernels, so its ten samples are the tenths of one run, each scaled
//! to the whole. Every answer is checked. `cargo bench --bench tiers -- hype/sieve` picks kernels by name.

mod common;

use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use tierup::{Format, Instance, Program, Status, Tier, Vm};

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
    for kernel in Vm::ALL.iter().flat_map(|&vm| kernels(vm)) {
        let name = format!(
            "{}/{}",
            kernel.vm,
            kernel.path.file_stem().unwrap_or_default().display()
        );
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

fn kernels(vm: Vm) -> Vec<Kernel> {
    let files = std::fs::read_dir(Kernel::folder(vm))
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let mut paths: Vec<_> = files
        .filter(|path| Vm::from_path(path) == Some((vm, Format::Assembly)))
        .collect();
    paths.sort();
    paths.into_iter().map(|path| Kernel { vm, path }).collect()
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
            assert_eq!(whole.run_for(u64::MAX / 4), Ok(Status::Halted));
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
        let status = match self.slice {
            Some(fuel) => self.instance.run_for(fuel),
            None => self.instance.run(),
        };
        let time = started.elapsed();
        if status.expect("a kernel runs") == Status::Halted {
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
    format!("{name:24}{interp:>12}{jit:>12}{speed_up:>10}{compile_time:>14}")
}
