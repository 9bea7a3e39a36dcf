//! The process's own streams, as a script's.

use std::io::{self, BufRead, BufReader, BufWriter, IsTerminal, Read, Stdout, Write};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use tierup::Instance;

const BUFFER_BYTES: usize = 64 << 10;

/// Output that is on its way to a file or a pipe. It is shared, so that it can be written out after a signal.
static PENDING: LazyLock<Mutex<BufWriter<Stdout>>> =
    LazyLock::new(|| Mutex::new(BufWriter::with_capacity(BUFFER_BYTES, io::stdout())));

pub fn pending_output() -> MutexGuard<'static, BufWriter<Stdout>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Buffered;

impl Write for Buffered {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        pending_output().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        pending_output().flush()
    }
}

/// Writes at once, also what ends no line, such as a row of dots that shows progress.
struct Immediate;

impl Write for Immediate {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut stdout = io::stdout().lock();
        let count = stdout.write(bytes)?;
        stdout.flush().map(|()| count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Someone who watches sees the output at once. A file or a pipe gets large writes.
pub fn connect_output(instance: &mut Instance, is_traced: bool) {
    if is_traced {
        instance.set_output(io::stdout());
    } else if io::stdout().is_terminal() {
        instance.set_output(Immediate);
    } else {
        instance.set_output(Buffered);
    }
}

pub fn connect_input(instance: &mut Instance) {
    instance.set_input(BufReader::with_capacity(BUFFER_BYTES, io::stdin()));
}

/// Leaves all that the script has not asked for to the REPL.
pub fn share_input(instance: &mut Instance) {
    instance.set_input(BufReader::new(LineByLine));
}

/// Standard input, of which no read takes more than a line.
struct LineByLine;

impl Read for LineByLine {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut stdin = io::stdin().lock();
        let available = stdin.fill_buf()?;
        let count = available
            .split_inclusive(|&byte| byte == b'\n')
            .next()
            .unwrap_or_default()
            .read(buffer)?;
        stdin.consume(count);
        Ok(count)
    }
}
