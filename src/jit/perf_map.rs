//! The file from which Linux `perf` learns the names of generated functions.

use std::fs::OpenOptions;
use std::io::Write;

use super::code::Symbol;

/// Appends a line for each symbol. A map that cannot be written costs a profile its names and the
/// script nothing, so failures are ignored.
pub(super) fn record(symbols: &[Symbol]) {
    let line = |Symbol {
                    name,
                    address,
                    bytes,
                }: &Symbol| format!("{address:x} {bytes:x} {name}\n");
    let lines: String = symbols.iter().map(line).collect();
    // `perf` looks here and nowhere else, whatever TMPDIR says.
    let path = format!("/tmp/perf-{}.map", std::process::id());
    if let Ok(mut map) = OpenOptions::new().create(true).append(true).open(path) {
        let _ = map.write_all(lines.as_bytes());
    }
}
