//! How each operation of `operations.txt` and `shell.txt` grows, and how well the limits hold it.
//!
//! ```sh
//! cargo bench --bench growth              # all of them
//! cargo bench --bench growth -- "map["    # those with this in their names
//! ```
//!
//! | Column | What it is |
//! |---|---|
//! | `N`, `10 N` | The best time of three, in the interpreter, so that compiling does not blur it |
//! | `ratio` | Their quotient. Linear work gives 10, or up to about 40 once its data leaves the caches, and quadratic work 100 |
//! | `late` | The latest that a timeout struck, of three that are set to come while it runs at size 40 N |
//! | `peak` | The largest that the command's process gets under `--max-memory 64M`, at sizes that rise until it fails, as a multiple of that |

mod operations;
#[cfg_attr(
    not(all(target_os = "linux", target_env = "gnu")),
    path = "other_system.rs"
)]
mod system;

use std::time::{Duration, Instant};

use operations::Operation;
use tierup::shell::Shell;
use tierup::{
    Bindings, Engine, EngineBuilder, ErrorKind, Instance, Pause, RunError, Source, Status, Tier, Vm,
};

const N: usize = 100_000;

const SHELL_OPERATIONS: &str = include_str!("shell.txt");

/// An instance that stands just before the operation, and has the intrinsics that the command would give it.
fn prepare(operation: &Operation, tier: Tier, n: usize) -> Result<Instance, RunError> {
    let settings = Engine::builder().collect_when_idle(false).tier(tier);
    operation.prepare(settings, &Shell::new("", [""; 0]).bindings(), n)
}

fn time(operation: &Operation, n: usize) -> Result<Duration, RunError> {
    let mut best = Duration::MAX;
    for _ in 0..3 {
        let mut instance = prepare(operation, Tier::Interp, n)?;
        system::drop_free_pages();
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
        let mut instance = prepare(operation, Tier::Auto, n)?;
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

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    std::env::set_current_dir(&folder)?;
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    let chosen = || {
        operations::all()
            .chain(operations::parse(SHELL_OPERATIONS))
            .filter(|it| filter.as_ref().is_none_or(|part| it.name.contains(part)))
    };
    // These come first, since a child process starts with the size of its parent.
    let peaks: Vec<_> = chosen().map(|operation| system::peak(&operation)).collect();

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
