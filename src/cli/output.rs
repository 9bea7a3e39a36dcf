//! Standard output.

use std::fmt::Display;
use std::io::{self, BufWriter, StdoutLock, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::failure::Failure;

/// Writes to standard output. A reader that has gone away is not a failure.
pub fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    print_with(|stdout| stdout.write_all(text.as_ref()))
}

/// The same for a line, which may be too large to be copied.
pub fn print_line(line: impl Display) -> Result<(), Failure> {
    print_with(|stdout| writeln!(stdout, "{line}"))
}

fn print_with(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let mut stdout = BufWriter::new(Counted(io::stdout().lock()));
    match write(&mut stdout).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::usage(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

static WRITES: AtomicUsize = AtomicUsize::new(0);

/// A count that rises while a long text is being taken by its reader.
pub fn writes() -> usize {
    WRITES.load(Relaxed)
}

struct Counted(StdoutLock<'static>);

impl Write for Counted {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const MAX_BYTES: usize = 64 << 10;
        WRITES.fetch_add(1, Relaxed);
        self.0.write(&bytes[..bytes.len().min(MAX_BYTES)])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
