//! `exec`: running a command, and collecting what it prints.

use std::io::{self, Read};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use super::arguments::{Any, Outcome, number, text_of};
use super::resources::{NAP, decode_piece, may_wait, with_descriptors};
use super::system::{System, lock};
use crate::{Bindings, Caller, Value};

/// The status of a command that took too long, as `timeout` has it.
const TIMED_OUT: i32 = 124;

/// What a command has written to its standard output and its standard error.
type Streams = [Vec<u8>; 2];

pub(super) fn define<T: 'static>(bindings: &mut Bindings<T>, system: &Arc<System>) {
    let system = Arc::clone(system);
    let exec = move |caller: &mut Caller<'_, T>, command: Any, seconds: Value| {
        exec(caller, &system, command, number(&seconds))
    };
    bindings
        .function("exec", exec)
        .parameter("cmd")
        .parameter_or("timeout", 30);
}

fn exec<T>(
    caller: &mut Caller<'_, T>,
    system: &System,
    command: Any,
    seconds: f64,
) -> Outcome<Value> {
    let line = text_of(caller, command)?;
    // The command may write to the terminal, or read what the script has printed.
    caller.flush()?;
    may_wait(caller, system)?;
    let mut child = with_descriptors(caller, || start(system, &line))
        .map_err(|error| format!("cannot start the command: {error}"))?;
    let deadline = Duration::try_from_secs_f64(seconds.max(0.0))
        .ok()
        .and_then(|time| Instant::now().checked_add(time));
    let mut streams = Streams::default();
    let status = supervise(caller, system, &mut child, deadline, &mut streams);
    if !matches!(status, Ok(Some(_))) {
        _ = child.kill();
        _ = child.wait();
    }
    let status = status?;
    let [output, errors] = streams;
    let output = text(caller, output, 0)?;
    let errors = text(caller, errors, output.len())?;
    let (errors, status) = match status {
        Some(status) => (errors, code(status)),
        None => ("Timed out".into(), TIMED_OUT),
    };
    let fields = [
        ("output", output.into()),
        ("errors", errors.into()),
        ("status", status.into()),
    ];
    Ok(Value::Map(
        fields.map(|(key, value)| (key.into(), value)).into(),
    ))
}

fn start(system: &System, line: &str) -> io::Result<Child> {
    let (interpreter, flag) = if cfg!(windows) {
        ("cmd", "/C")
    } else {
        ("/bin/sh", "-c")
    };
    let mut command = Command::new(interpreter);
    command
        .args([flag, line])
        .env_clear()
        .envs(&*system.variables());
    if let Some(folder) = &*lock(&system.folder) {
        command.current_dir(folder);
    }
    command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
}

/// Collects the streams until the command has ended and they are closed. `None` if the deadline comes first.
fn supervise<T>(
    caller: &mut Caller<'_, T>,
    system: &System,
    child: &mut Child,
    deadline: Option<Instant>,
    streams: &mut Streams,
) -> Outcome<Option<ExitStatus>> {
    let (sender, chunks) = mpsc::sync_channel(4);
    forward(child.stdout.take(), 0, sender.clone())?;
    forward(child.stderr.take(), 1, sender)?;
    let mut pause = NAP / 256;
    loop {
        match chunks.recv_timeout(NAP) {
            Ok((stream, chunk)) => {
                streams[stream].extend(chunk);
                caller.check_memory(2 * (streams[0].len() + streams[1].len()))?;
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                if let Some(status) = child.try_wait()? {
                    return Ok(Some(status));
                }
                // A command nearly always ends just after it closes its streams.
                thread::sleep(pause);
                pause = NAP.min(2 * pause);
            }
        }
        may_wait(caller, system)?;
        if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Ok(None);
        }
    }
}

/// Sends what comes from a pipe, with its number, until it closes or nobody listens.
fn forward(
    pipe: Option<impl Read + Send + 'static>,
    stream: usize,
    sender: SyncSender<(usize, Vec<u8>)>,
) -> io::Result<()> {
    let mut pipe = pipe.ok_or(io::ErrorKind::BrokenPipe)?;
    let copy = move || {
        let mut buffer = vec![0; 64 << 10];
        loop {
            match pipe.read(&mut buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Ok(count @ 1..) if sender.send((stream, buffer[..count].to_vec())).is_ok() => {}
                _ => break,
            }
        }
    };
    thread::Builder::new()
        .name("tierup-exec".into())
        .spawn(copy)
        .map(drop)
}

/// A stream's text, without its last line ending. `decoded` is the length of the other stream's text so far.
fn text<T>(caller: &mut Caller<'_, T>, bytes: Vec<u8>, decoded: usize) -> Outcome<String> {
    let mut rest = bytes
        .strip_suffix(b"\r\n")
        .or(bytes.strip_suffix(b"\n"))
        .unwrap_or(&bytes);
    let mut text = String::with_capacity(rest.len());
    while !rest.is_empty() {
        rest = &rest[decode_piece(rest, &mut text)..];
        caller.check_timeout()?;
        // The script's own copy needs as much again.
        caller.check_memory((decoded + text.len()).saturating_mul(2))?;
    }
    Ok(text)
}

/// A command that a signal ended has 128 plus its number, as in a shell.
fn code(status: ExitStatus) -> i32 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return 128 + signal;
    }
    status.code().unwrap_or(-1)
}
