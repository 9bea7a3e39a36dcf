//! A file as a script has opened it. Reading is buffered. Writing is not, so a file is complete however the script
//! ends, and a failure is reported by the call that caused it.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::resources::PIECE;
use super::text::Encoding;

pub(super) const BUFFER_BYTES: usize = 8 << 10;

pub(super) struct OpenFile {
    reader: BufReader<File>,
    /// As the script wrote it.
    pub name: String,
    pub can_read: bool,
    pub can_write: bool,
    /// `None` until something is read.
    encoding: Option<Encoding>,
    has_written: bool,
    /// As in C, whether a read has tried to go past the end.
    pub is_at_end: bool,
}

impl OpenFile {
    /// `mode` is one of C's `fopen`, except that `r+` makes a file that is missing.
    pub fn open(path: &Path, name: &str, mode: &str) -> io::Result<Self> {
        let mode = if mode.is_empty() { "r+" } else { mode };
        let (is_updating, mut options) = (mode.contains('+'), OpenOptions::new());
        let (can_read, can_write) = match mode.as_bytes()[0] {
            b'r' => (true, is_updating),
            b'w' | b'a' => (is_updating, true),
            _ => return Err(io::ErrorKind::InvalidInput.into()),
        };
        options.read(can_read).write(can_write).create(can_write);
        options
            .truncate(mode.starts_with('w'))
            .append(mode.starts_with('a'));
        let mut file = options
            .create_new(can_write && mode.contains('x'))
            .open(path)?;
        if file.metadata()?.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        if mode.starts_with('a') && !can_read {
            // A pipe has no position.
            _ = file.seek(SeekFrom::End(0));
        }
        Ok(Self {
            reader: BufReader::with_capacity(BUFFER_BYTES, file),
            name: name.into(),
            can_read,
            can_write,
            encoding: None,
            has_written: false,
            is_at_end: false,
        })
    }

    /// Moves past the byte-order mark, if nothing has been read or written yet.
    pub fn encoding(&mut self) -> io::Result<Encoding> {
        if self.encoding.is_none() && !self.has_written {
            let (encoding, mark) = Encoding::of(self.reader.fill_buf()?);
            self.reader.consume(mark);
            self.encoding = Some(encoding);
        }
        Ok(self.encoding.unwrap_or(Encoding::Utf8))
    }

    pub fn position(&mut self) -> io::Result<u64> {
        self.reader.stream_position()
    }

    /// Gives the number of bytes.
    pub fn write(&mut self, text: &str) -> io::Result<usize> {
        if !self.reader.buffer().is_empty() {
            // The file itself is ahead of what the script has read. A pipe cannot go back, and need not.
            _ = self
                .position()
                .and_then(|at| self.reader.seek(SeekFrom::Start(at)));
        }
        let bytes = self.encoding.unwrap_or(Encoding::Utf8).encode(text);
        self.has_written = true;
        self.reader.get_mut().write_all(&bytes)?;
        Ok(bytes.len())
    }

    /// Reads some more, until there are `count` bytes or the file ends. Says whether that is so.
    pub fn read_bytes(&mut self, bytes: &mut Vec<u8>, count: usize) -> io::Result<bool> {
        let wanted = (count - bytes.len()).min(PIECE);
        self.is_at_end = self
            .reader
            .by_ref()
            .take(wanted as u64)
            .read_to_end(bytes)?
            < wanted;
        Ok(self.is_at_end || bytes.len() == count)
    }

    /// Reads the rest of the character that `bytes` end in.
    pub fn finish_character(&mut self, bytes: &mut Vec<u8>) -> io::Result<()> {
        /// The most units that follow a character's first.
        const MAX_FOLLOWING: usize = 3;
        let encoding = self.encoding()?;
        if encoding == Encoding::Utf8 && bytes.last().is_none_or(u8::is_ascii) {
            return Ok(());
        }
        let size = encoding.unit_bytes();
        self.reader
            .by_ref()
            .take((bytes.len() % size) as u64)
            .read_to_end(bytes)?;
        for _ in 0..MAX_FOLLOWING {
            if !encoding
                .unit(self.reader.fill_buf()?)
                .is_some_and(|unit| encoding.continues_character(unit))
            {
                break;
            }
            self.reader.by_ref().take(size as u64).read_to_end(bytes)?;
        }
        Ok(())
    }

    /// Reads some more of a line, and says whether it is complete. Its ending is passed, and left out.
    pub fn read_line(&mut self, line: &mut Vec<u8>) -> io::Result<bool> {
        const CR: u16 = b'\r' as u16;
        const LF: u16 = b'\n' as u16;
        let encoding = self.encoding()?;
        let size = encoding.unit_bytes();
        let buffer = self.reader.fill_buf()?;
        let plain = buffer
            .chunks_exact(size)
            .take_while(|unit| !matches!(encoding.unit(unit), Some(CR | LF)))
            .count();
        if plain > 0 {
            line.extend_from_slice(&buffer[..plain * size]);
            self.reader.consume(plain * size);
            return Ok(false);
        }
        // This is an ending, the end of the file, or a unit that lies across two buffers.
        let mut unit = Vec::new();
        self.is_at_end = self
            .reader
            .by_ref()
            .take(size as u64)
            .read_to_end(&mut unit)?
            < size;
        match encoding.unit(&unit) {
            Some(CR) if encoding.unit(self.reader.fill_buf()?) == Some(LF) => {
                self.reader.consume(size)
            }
            Some(CR | LF) => {}
            _ => {
                line.extend(unit);
                return Ok(self.is_at_end);
            }
        }
        Ok(true)
    }
}
