//! How each operation of `operations.txt` grows, and how well the limits hold it.
//!
//! ```sh
//! cargo bench --bench growth              # all of them
//! cargo bench --bench growth -- "map["    # those with this in their names
//! ```
//!
//! | Column | What it is |
//! |---|---|
//! | `N`, `10 N` | The best time of three, in the interpreter, so that compiling does not blur it |
//! | `ratio` | Their quotient. Linear work gives 10, or up to about 30 once its data leaves the caches, and quadratic work 100 |
//! | `late` | The latest that a timeout struck, of three that are set to come while it runs at size 40 N |
//! | `peak` | The most that the process grew while it ran at rising sizes until it met a limit of 64 MiB, as a share of that |

mod operations;

use std::fs;
use std::time::{Duration, Instant};

use operations::Operation;
use tierup::{
    Engine, EngineBuilder, ErrorKind, Instance, Pause, RunError, Source, Status, Tier, Vm,
};

const N: usize = 100_000;
const MEMORY_LIMIT: usize = 64 << 20;

/// An operation that takes this long without meeting the memory limit is taken never to meet it.
const LONG_ENOUGH: Duration = Duration::from_millis(400);

fn settings() -> EngineBuilder {
    Engine::builder().collect_when_idle(false)
}

fn time(operation: &Operation, n: usize) -> Result<Duration, RunError> {
    let mut best = Duration::MAX;
    for _ in 0..3 {
        let mut instance = operation.prepare(settings().tier(Tier::Interp), n)?;
        let start = Instant::now();
        _ = instance.finish()?;
        best = best.min(start.elapsed());
    }
    Ok(best)
}

/// `expected` is about how long the operation takes at size `n`.
fn lateness(operation: &Operation, n: usize, expected: Duration) -> Result<Duration, RunError> {
    let mut latest = Duration::ZERO;
    for share in [0.1, 0.4, 0.7] {
        let mut instance = operation.prepare(settings(), n)?;
        let deadline = Instant::now() + expected.mul_f64(share);
        instance.set_deadline(Some(deadline));
        let ending = instance.finish();
        latest = latest.max(deadline.elapsed());
        if let Err(error) = ending
            && error.kind() != ErrorKind::Timeout
        {
            return Err(error);
        }
    }
    Ok(latest)
}

/// A line of `/proc/self/status`, in bytes.
fn process_bytes(key: &str) -> Option<usize> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix(key))?;
    let kibibytes: usize = line
        .trim_matches(|it: char| !it.is_ascii_digit())
        .parse()
        .ok()?;
    Some(kibibytes << 10)
}

/// `None` where the system does not tell.
fn peak(operation: &Operation, idle_bytes: usize) -> Option<f64> {
    // This makes Linux forget the peak so far.
    fs::write("/proc/self/clear_refs", "5").ok()?;
    let mut n = 4 * N;
    loop {
        let start = Instant::now();
        let prepared = operation.prepare(settings().max_memory(MEMORY_LIMIT), n);
        if prepared.and_then(|mut instance| instance.finish()).is_err()
            || start.elapsed() > LONG_ENOUGH
        {
            break;
        }
        n = (n * 3 / 2).next_multiple_of(200);
    }
    Some(process_bytes("VmHWM")?.saturating_sub(idle_bytes) as f64 / MEMORY_LIMIT as f64)
}

fn main() -> Result<(), RunError> {
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    let chosen =
        || operations::all().filter(|it| filter.as_ref().is_none_or(|part| it.name.contains(part)));
    // These come first, while the process holds nothing from runs under other limits.
    let idle_bytes = process_bytes("VmRSS").unwrap_or_default();
    let peaks: Vec<_> = chosen()
        .map(|operation| peak(&operation, idle_bytes))
        .collect();

    let milliseconds = |time: Duration| time.as_secs_f64() * 1e3;
    println!(
        "{:48}{:>9}{:>10}{:>7}{:>9}{:>6}",
        "operation", "N, ms", "10 N, ms", "ratio", "late, ms", "peak"
    );
    for (operation, peak) in chosen().zip(peaks) {
        let (small, large) = (time(&operation, N)?, time(&operation, 10 * N)?);
        let late = lateness(&operation, 40 * N, 4 * large)?;
        println!(
            "{:48}{:9.2}{:10.2}{:7.1}{:9.1}{:>6}",
            operation.name,
            milliseconds(small),
            milliseconds(large),
            large.div_duration_f64(small),
            milliseconds(late),
            peak.map_or("-".into(), |peak| format!("{peak:.2}")),
        );
    }
    Ok(())
}
