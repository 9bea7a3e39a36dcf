//! The process's own streams, as a script's.

use std::io::{self, BufRead, BufReader, BufWriter, IsTerminal, Read, Stdout, Write};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use tierup::Instance;

const BUFFER_BYTES: usize = 64 << 10;

/// Output that is on its way to a file or a pipe. It is shared, so that it can be written out after a signal.
static PENDING: LazyLock<Mutex<BufWriter<Stdout>>> =
    LazyLock::new(|| Mutex::new(BufWriter::with_capacity(BUFFER_BYTES, io::stdout())));

fn pending_output() -> MutexGuard<'static, BufWriter<Stdout>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Writes out what is pending, unless that takes longer than `patience`.
pub fn write_out(patience: Duration) {
    within(patience, || _ = pending_output().flush());
}

/// Does something that may block, and waits for it no longer than `patience`.
pub fn within(patience: Duration, work: impl FnOnce() + Send + 'static) {
    let (done, ended) = mpsc::channel();
    _ = thread::Builder::new().spawn(move || {
        work();
        _ = done.send(());
    });
    _ = ended.recv_timeout(patience);
}

/// So many writes are made at once, before any is buffered. A buffer needs a thread that watches for signals, and
/// starting that takes longer than these do.
const UNBUFFERED_WRITES: u32 = 100;

struct Buffered<F> {
    writes: u32,
    before_buffering: F,
}

impl<F: Fn()> Write for Buffered<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.writes < UNBUFFERED_WRITES {
            self.writes += 1;
            if self.writes == UNBUFFERED_WRITES {
                (self.before_buffering)();
            }
            return write_at_once(bytes);
        }
        pending_output().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.writes < UNBUFFERED_WRITES {
            return Ok(());
        }
        pending_output().flush()
    }
}

fn write_at_once(bytes: &[u8]) -> io::Result<usize> {
    let mut stdout = io::stdout().lock();
    let count = stdout.write(bytes)?;
    stdout.flush().map(|()| count)
}

/// Whether the script's output has left the terminal's cursor inside a line.
static IS_MID_LINE: AtomicBool = AtomicBool::new(false);

/// Ends such a line, which the REPL's prompt would otherwise overwrite.
pub fn finish_line() {
    if IS_MID_LINE.load(SeqCst) {
        _ = Immediate.write_all(b"\n");
    }
}

/// Writes at once, also what ends no line, such as a row of dots that shows progress.
struct Immediate;

impl Write for Immediate {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = write_at_once(bytes)?;
        if let Some(&last) = bytes[..count].last() {
            IS_MID_LINE.store(last != b'\n', SeqCst);
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Someone who watches sees the output at once. A file or a pipe gets large writes, and `before_buffering` is
/// called before any output is held back for one.
pub fn connect_output(
    instance: &mut Instance,
    is_traced: bool,
    before_buffering: impl Fn() + Send + 'static,
) {
    if is_traced || io::stdout().is_terminal() {
        instance.set_output(Immediate);
    } else {
        instance.set_output(Buffered {
            writes: 0,
            before_buffering,
        });
    }
}

pub fn connect_input(instance: &mut Instance) {
    instance.set_input(BufReader::with_capacity(BUFFER_BYTES, io::stdin()));
}

/// The same, for a script whose timeout is to strike while it waits for input.
pub fn connect_timed_input(instance: &mut Instance) {
    instance.set_input(BufReader::with_capacity(BUFFER_BYTES, Impatient));
}

/// Standard input, of which a read that would wait is interrupted. Its reads are larger than the buffer of `Stdin`,
/// so nothing waits in there.
struct Impatient;

impl Read for Impatient {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !is_input_ready() {
            return Err(io::ErrorKind::Interrupted.into());
        }
        io::stdin().read(buffer)
    }
}

/// Leaves all that the script has not asked for to the REPL. Waiting for someone to type ends in an error once
/// `is_interrupted` is set.
pub fn share_input(instance: &mut Instance, is_interrupted: Arc<AtomicBool>) {
    instance.set_input(BufReader::new(LineByLine { is_interrupted }));
}

/// Standard input, of which no read takes more than a line.
struct LineByLine {
    is_interrupted: Arc<AtomicBool>,
}

impl LineByLine {
    /// A terminal gives one line for each read, so none can be waiting in the buffer of `Stdin`.
    fn await_typing(&self) -> io::Result<()> {
        while !is_input_ready() {
            if self.is_interrupted.load(SeqCst) {
                return Err(io::Error::other("Ctrl-C was pressed"));
            }
        }
        // The terminal has echoed the Enter key.
        IS_MID_LINE.store(false, SeqCst);
        Ok(())
    }
}

impl Read for LineByLine {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if io::stdin().is_terminal() {
            self.await_typing()?;
        }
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

/// Waits a short time for standard input. A failure counts as ready, so that the read reports it.
#[cfg(unix)]
fn is_input_ready() -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    const PATIENCE: Timespec = Timespec {
        tv_sec: 0,
        tv_nsec: 20_000_000,
    };
    let polled = poll(
        &mut [PollFd::new(&io::stdin(), PollFlags::IN)],
        Some(&PATIENCE),
    );
    !matches!(polled, Ok(0) | Err(rustix::io::Errno::INTR))
}

#[cfg(not(unix))]
fn is_input_ready() -> bool {
    true
}
