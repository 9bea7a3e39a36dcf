//! Counts machine instructions with Callgrind, for each VM and tier. `perf/instructions.py` runs this and
//! compares the counts with a baseline.
//!
//! Each count is of a fixed number of script instructions from the middle of a kernel. The set-up runs
//! the start of it, so that the hot code is compiled by then. Compilation is counted on its own.

// The macros below generate public items.
#![allow(missing_docs)]

mod common;

use std::hint::black_box;

use iai_callgrind::{
    Callgrind, EntryPoint, LibraryBenchmarkConfig, library_benchmark, library_benchmark_group, main,
};
use tierup::{Instance, Pause, Source, Status, Tier, Vm};

use common::Kernel;

/// Script instructions that are counted, and that run beforehand on a compiling tier.
const COUNTED: u64 = 2_000_000;
const WARM_UP: u64 = 20_000_000;

fn start(file: &str, tier: Tier) -> Instance {
    let kernel = Kernel::at(Kernel::root().join(file)).expect("it is a program");
    kernel.start(&kernel.load(tier))
}

fn warm(file: &str, tier: Tier) -> Instance {
    let instance = advance(
        start(file, tier),
        if tier == Tier::Interp {
            COUNTED
        } else {
            WARM_UP
        },
    );
    assert_eq!(instance.stats().regions > 0, tier != Tier::Interp);
    instance
}

/// NanoScript has no arithmetic to write a kernel with, so it moves values and jumps.
fn nano() -> Instance {
    let text = format!(
        ".data \"x\"\n{}",
        "LOAD d0, r1\nMOVE r1, r0\nJPIF r0, 1\n.byte 0\n".repeat(10_000)
    );
    tierup::Engine::default()
        .compile(Source::assembly(Vm::Nano, &text))
        .expect("it loads")
        .instantiate()
}

fn advance(mut instance: Instance, fuel: u64) -> Instance {
    assert_eq!(instance.run_for(fuel), Ok(Status::Paused(Pause::Fuel)));
    instance
}

#[library_benchmark]
#[bench::hype_interp_sieve(warm("hype/sieve.hya", Tier::Interp))]
#[bench::hype_interp_calls(warm("hype/fib_calls.hya", Tier::Interp))]
#[bench::hype_jit_sieve(warm("hype/sieve.hya", Tier::Auto))]
#[bench::hype_jit_calls(warm("hype/fib_calls.hya", Tier::Auto))]
#[bench::mini_interp_mandelbrot(warm("mini/mandelbrot.msa", Tier::Interp))]
#[bench::mini_interp_calls(warm("mini/fib.msa", Tier::Interp))]
#[bench::mini_jit_mandelbrot(warm("mini/mandelbrot.msa", Tier::Auto))]
#[bench::mini_jit_calls(warm("mini/fib.msa", Tier::Auto))]
#[bench::script_interp_scheduler(warm("script/scheduler.ms", Tier::Interp))]
#[bench::script_interp_orbits(warm("script/orbits.ms", Tier::Interp))]
#[bench::script_interp_dungeon(warm("script/dungeon.ms", Tier::Interp))]
#[bench::script_interp_compress(warm("script/compress.ms", Tier::Interp))]
#[bench::script_jit_scheduler(warm("script/scheduler.ms", Tier::Auto))]
#[bench::script_jit_orbits(warm("script/orbits.ms", Tier::Auto))]
#[bench::script_jit_dungeon(warm("script/dungeon.ms", Tier::Auto))]
#[bench::script_jit_compress(warm("script/compress.ms", Tier::Auto))]
#[bench::water_interp_arithmetic(warm("water/arithmetic.wsa", Tier::Interp))]
#[bench::argon_interp_calls(warm("argon/fib.ara", Tier::Interp))]
fn run(instance: Instance) -> Instance {
    black_box(advance(instance, COUNTED))
}

#[library_benchmark]
#[bench::nano_interp_moves(nano())]
fn run_short(instance: Instance) -> Instance {
    black_box(advance(instance, 25_000))
}

/// Counts only inside `Compiler::build`, which runs on the compiler's thread.
fn compiler_only() -> LibraryBenchmarkConfig {
    let mut config = LibraryBenchmarkConfig::default();
    config.tool(Callgrind::default().entry_point(EntryPoint::Custom(
        "tierup::jit::compiler::Compiler::build".into(),
    )));
    config
}

#[library_benchmark(config = compiler_only())]
#[bench::hype_compile_sieve(start("hype/sieve.hya", Tier::Auto))]
#[bench::mini_compile_mandelbrot(start("mini/mandelbrot.msa", Tier::Auto))]
#[bench::script_compile_scheduler(start("script/scheduler.ms", Tier::Auto))]
fn compile(instance: Instance) -> Instance {
    black_box(advance(instance, WARM_UP))
}

library_benchmark_group!(name = tiers; benchmarks = run, run_short, compile);
main!(library_benchmark_groups = tiers);
