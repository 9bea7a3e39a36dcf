//! What the benchmark needs from Linux and the GNU allocator.

#![allow(unsafe_code)]

use std::fs;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use tierup::Format;

use super::operations::{MODULE, Operation};

const LIMIT: usize = 64 << 20;

/// An operation that takes this long without meeting the memory limit is taken never to meet it.
const LONG_ENOUGH: Duration = Duration::from_millis(500);

/// The most memory that the command takes for the operation, as a multiple of its limit.
pub fn peak(operation: &Operation) -> Option<f64> {
    let folder = tempfile::tempdir().ok()?;
    let extension = operation
        .vm
        .map_or("ms", |vm| vm.extension(Format::Assembly));
    let path = folder.path().join("operation").with_extension(extension);
    fs::write(folder.path().join("module.ms"), MODULE).ok()?;
    let (mut n, mut peak) = (400_000, 0);
    loop {
        fs::write(&path, operation.text(n)).ok()?;
        let mut command = Command::new(env!("CARGO_BIN_EXE_tierup"));
        command.arg("run").arg(&path).args([
            "--max-depth",
            "100000000",
            "--max-memory",
            &LIMIT.to_string(),
        ]);
        let start = Instant::now();
        let (has_succeeded, bytes) = run(&mut command)?;
        peak = peak.max(bytes);
        if !has_succeeded || start.elapsed() > LONG_ENOUGH {
            return Some(peak as f64 / LIMIT as f64);
        }
        n = (n * 3 / 2).next_multiple_of(200);
    }
}

/// Whether the command succeeds, and the most bytes that it holds.
fn run(command: &mut Command) -> Option<(bool, usize)> {
    let child = command
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .ok()?;
    let mut status = 0;
    // SAFETY: all zeros is a valid `rusage`, and both pointers are to local variables.
    let (ended, usage) = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (
            libc::wait4(
                child.id() as libc::pid_t,
                &raw mut status,
                0,
                &raw mut usage,
            ),
            usage,
        )
    };
    (ended > 0).then_some((status == 0, (usage.ru_maxrss as usize) << 10))
}

/// Has the memory that is taken next come fresh from the system. Otherwise only that of the larger size would, and its
/// page faults would pass for growth.
pub fn drop_free_pages() {
    // SAFETY: the call changes no block that is in use.
    unsafe { libc::malloc_trim(0) };
}
