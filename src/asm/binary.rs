//! Bytecode files that start with four bytes of magic and a 32-bit version. All is little-endian.

use super::file_kind::{FileKind, refuse};
use crate::runtime::diagnostic::LoadError;

/// Reads a file's fields in order. Each read names its field, for when the file ends in it.
pub(crate) struct Reader<'a> {
    rest: &'a [u8],
    /// The file's format version.
    pub version: u32,
}

impl<'a> Reader<'a> {
    /// Checks the magic and the version, and stands after them.
    pub fn open(kind: FileKind, bytes: &'a [u8]) -> Result<Self, LoadError> {
        let mut reader = Self {
            rest: bytes
                .strip_prefix(kind.magic)
                .ok_or_else(|| kind.mismatch(bytes))?,
            version: 0,
        };
        let (found, known) = (reader.u32("the version")?, kind.version);
        if (kind.oldest..=known).contains(&found) {
            reader.version = found;
            return Ok(reader);
        }
        let help = if found > known {
            "the file is newer than this tierup"
        } else {
            "assemble it again"
        };
        let readable = match kind.oldest {
            oldest if oldest == known => format!("version {known}"),
            oldest => format!("versions {oldest} to {known}"),
        };
        Err(refuse(
            &format!("the file has format version {found}, and this tierup reads {readable}"),
            help,
        ))
    }

    pub fn take(&mut self, length: usize, field: &str) -> Result<&'a [u8], LoadError> {
        self.rest
            .split_off(..length)
            .ok_or_else(|| cut_short(field))
    }

    fn array<const N: usize>(&mut self, field: &str) -> Result<[u8; N], LoadError> {
        let (&array, rest) = self
            .rest
            .split_first_chunk()
            .ok_or_else(|| cut_short(field))?;
        self.rest = rest;
        Ok(array)
    }

    pub fn u8(&mut self, field: &str) -> Result<u8, LoadError> {
        self.array(field).map(u8::from_le_bytes)
    }

    pub fn u32(&mut self, field: &str) -> Result<u32, LoadError> {
        self.array(field).map(u32::from_le_bytes)
    }

    pub fn u64(&mut self, field: &str) -> Result<u64, LoadError> {
        self.array(field).map(u64::from_le_bytes)
    }

    pub fn f64(&mut self, field: &str) -> Result<f64, LoadError> {
        self.array(field).map(f64::from_le_bytes)
    }

    /// A count, then that many items. A false count allocates nothing, as long as `item` reads something.
    pub fn list<T>(
        &mut self,
        field: &str,
        mut item: impl FnMut(&mut Self) -> Result<T, LoadError>,
    ) -> Result<Vec<T>, LoadError> {
        (0..self.u32(field)?).map(|_| item(self)).collect()
    }

    /// A length, then that many bytes.
    pub fn bytes(&mut self, field: &str) -> Result<&'a [u8], LoadError> {
        let length = self.u32(field)?;
        self.take(length as usize, field)
    }

    /// A length, then that many bytes of UTF-8.
    pub fn string(&mut self, field: &str) -> Result<&'a str, LoadError> {
        str::from_utf8(self.bytes(field)?)
            .map_err(|_| LoadError::new(format!("{field} is not UTF-8")))
    }

    /// Fails if anything is left.
    pub fn finish(self) -> Result<(), LoadError> {
        match self.rest.len() {
            0 => Ok(()),
            surplus => Err(LoadError::new(format!(
                "{surplus} bytes follow the end of the program"
            ))),
        }
    }
}

fn cut_short(field: &str) -> LoadError {
    LoadError::new(format!("the file is cut short: it ends in {field}"))
}

/// Writes what a [`Reader`] reads.
pub(crate) struct Writer {
    bytes: Vec<u8>,
}

impl Writer {
    pub fn new(kind: FileKind) -> Self {
        Self {
            bytes: [*kind.magic, kind.version.to_le_bytes()].concat(),
        }
    }

    pub fn put(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    pub fn u8(&mut self, value: u8) {
        self.bytes.push(value);
    }

    pub fn u32(&mut self, value: u32) {
        self.put(&value.to_le_bytes());
    }

    pub fn u64(&mut self, value: u64) {
        self.put(&value.to_le_bytes());
    }

    pub fn f64(&mut self, value: f64) {
        self.put(&value.to_le_bytes());
    }

    pub fn list<T>(&mut self, items: &[T], mut item: impl FnMut(&mut Self, &T)) {
        self.count(items.len());
        for each in items {
            item(self, each);
        }
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.count(bytes.len());
        self.put(bytes);
    }

    pub fn string(&mut self, text: &str) {
        self.bytes(text.as_bytes());
    }

    fn count(&mut self, count: usize) {
        self.u32(
            count
                .try_into()
                .expect("the limit on a program's size keeps its counts in 32 bits"),
        );
    }

    pub fn finish(self) -> Vec<u8> {
        self.bytes
    }
}
