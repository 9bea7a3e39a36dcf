//! A script's input and output.

use std::io::{self, BufRead, ErrorKind::Interrupted, Write};
use std::sync::Arc;

use super::error::{ErrorKind, RunError};
use super::signal::Signal;

/// The most bytes that are written between two looks at the clock.
const WRITTEN_PIECE: usize = 1 << 20;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// The streams of one instance. Without an input it is at its end; without an output, what the script
/// prints is captured.
pub(crate) struct Io {
    input: Option<Box<dyn BufRead + Send>>,
    /// Whether the input's buffer is known to hold more, so that reading will not wait.
    buffered: bool,
    started: bool,
    output: Option<Box<dyn Write + Send>>,
    captured: Vec<u8>,
    /// The most bytes that are captured, or read as one word or line.
    limit: usize,
    /// Its timeout ends a long read or write.
    signal: Option<Arc<Signal>>,
}

impl Io {
    pub fn new(limit: usize, signal: Option<Arc<Signal>>) -> Self {
        Self {
            input: None,
            buffered: false,
            started: false,
            output: None,
            captured: Vec::new(),
            limit,
            signal,
        }
    }

    pub fn set_input(&mut self, input: Box<dyn BufRead + Send>) {
        (self.input, self.buffered, self.started) = (Some(input), false, false);
    }

    pub fn set_output(&mut self, output: Box<dyn Write + Send>) {
        self.output = Some(output);
    }

    pub fn take_captured(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.captured)
    }

    fn check_timeout(&self) -> Result<(), RunError> {
        self.signal.as_deref().map_or(Ok(()), Signal::check_timeout)
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> Result<(), RunError> {
        if self.output.is_none() {
            self.make_room(bytes.len())?;
        }
        loop {
            let (piece, rest) = bytes.split_at(bytes.len().min(WRITTEN_PIECE));
            match &mut self.output {
                Some(output) => output.write_all(piece).map_err(output_error)?,
                None => self.captured.extend_from_slice(piece),
            }
            if rest.is_empty() {
                return Ok(());
            }
            self.check_timeout()?;
            bytes = rest;
        }
    }

    fn make_room(&mut self, bytes: usize) -> Result<(), RunError> {
        if bytes > self.limit - self.captured.len() || self.captured.try_reserve(bytes).is_err() {
            return Err(RunError::new(
                ErrorKind::Memory,
                "the captured output reached the memory limit",
            ));
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<(), RunError> {
        self.output
            .as_mut()
            .map_or(Ok(()), |output| output.flush().map_err(output_error))
    }

    /// The next line without its ending, or `None` at the end of input. Bytes that are not UTF-8 are
    /// replaced.
    pub fn read_line(&mut self) -> Result<Option<String>, RunError> {
        let mut line = Vec::new();
        if !self.read_until(|byte| byte == b'\n', &mut line)? && line.is_empty() {
            return Ok(None);
        }
        line.pop_if(|last| *last == b'\r');
        let replaced =
            |error: std::string::FromUtf8Error| String::from_utf8_lossy(error.as_bytes()).into();
        Ok(Some(String::from_utf8(line).unwrap_or_else(replaced)))
    }

    /// Puts the next whitespace-separated word into `word`, which is left empty at the end of input.
    pub fn read_word(&mut self, word: &mut Vec<u8>) -> Result<(), RunError> {
        word.clear();
        while self.read_until(|byte| byte.is_ascii_whitespace(), word)? && word.is_empty() {}
        Ok(())
    }

    /// Reads up to and past a delimiter, and says whether one came before the end of input.
    fn read_until(
        &mut self,
        is_delimiter: impl Fn(u8) -> bool,
        text: &mut Vec<u8>,
    ) -> Result<bool, RunError> {
        let found = loop {
            self.check_timeout()?;
            if !self.buffered {
                // A prompt must show before the script waits for its answer.
                self.flush()?;
            }
            let Some(input) = &mut self.input else {
                break false;
            };
            let chunk = match input.fill_buf() {
                Ok([]) => break false,
                Ok(chunk) => chunk,
                Err(error) if error.kind() == Interrupted => continue,
                Err(error) => return Err(stream_error(ErrorKind::Input, "read the input", error)),
            };
            let delimiter = chunk.iter().position(|&byte| is_delimiter(byte));
            let part = &chunk[..delimiter.unwrap_or(chunk.len())];
            if part.len() > self.limit - text.len() || text.try_reserve(part.len()).is_err() {
                return Err(RunError::new(
                    ErrorKind::Memory,
                    "the input does not fit in the memory limit",
                ));
            }
            text.extend_from_slice(part);
            let used = part.len() + usize::from(delimiter.is_some());
            self.buffered = used < chunk.len();
            input.consume(used);
            if delimiter.is_some() {
                break true;
            }
        };
        if !std::mem::replace(&mut self.started, true) {
            strip_byte_order_mark(text)?;
        }
        Ok(found)
    }
}

/// UTF-16 would be misread as text full of NULs, so it is refused.
fn strip_byte_order_mark(text: &mut Vec<u8>) -> Result<(), RunError> {
    if let [0xff, 0xfe, ..] | [0xfe, 0xff, ..] = text[..] {
        return Err(RunError::new(
            ErrorKind::Input,
            "the input is UTF-16: save it as UTF-8",
        ));
    }
    if text.starts_with(BYTE_ORDER_MARK) {
        text.drain(..BYTE_ORDER_MARK.len());
    }
    Ok(())
}

fn output_error(error: io::Error) -> RunError {
    stream_error(ErrorKind::Output, "write the output", error)
}

fn stream_error(kind: ErrorKind, action: &str, error: io::Error) -> RunError {
    RunError::new(kind, format!("cannot {action}: {error}")).caused_by(error)
}
