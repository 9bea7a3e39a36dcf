//! How long MiniScript source takes to compile, at two sizes, which shows whether that is linear.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use tierup::{Engine, Source};

const SAMPLE: &str = include_str!("../examples/queens.ms");

/// Copies of the sample's code, each with names of its own.
fn program(lines: usize) -> String {
    let code: Vec<_> = SAMPLE
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with("//"))
        .collect();
    let copy = |number| code.join("\n").replace("Board", &format!("Board{number}")) + "\n";
    (0..lines.div_ceil(code.len())).map(copy).collect()
}

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("compile");
    for lines in [10_000, 100_000] {
        let text = program(lines);
        group.throughput(Throughput::Elements(lines as u64));
        group.bench_function(BenchmarkId::new("lines", lines), |bencher| {
            bencher.iter_with_large_drop(|| {
                Engine::default()
                    .compile(Source::miniscript(black_box(&text)))
                    .unwrap()
            });
        });
    }
    group.finish();
    criterion.final_summary();
}
