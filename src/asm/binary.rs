//! Bytecode files that start with four bytes of magic and a 32-bit version. All is little-endian.

use super::text::{looks_like_text, refuse};
use crate::runtime::diagnostic::LoadError;

/// One VM's bytecode file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct FileKind {
    pub(super) vm: &'static str,
    extension: &'static str,
    magic: &'static [u8; 4],
    version: u32,
}

impl FileKind {
    pub const MINI: Self = Self {
        vm: "MiniScript",
        extension: "msb",
        magic: b"\x7fMSB",
        version: 1,
    };
    pub const WATER: Self = Self {
        vm: "WaterScript",
        extension: "wsb",
        magic: b"\x7fWSB",
        version: 1,
    };
    pub const ARGON: Self = Self {
        vm: "Argon",
        extension: "arbin",
        magic: b"ARBI",
        version: 0,
    };
    pub const NANO: Self = Self {
        vm: "NanoScript",
        extension: "nsb",
        magic: b"\x7fNSB",
        version: 1,
    };

    /// The kind whose magic `bytes` start with.
    pub(super) fn of(bytes: &[u8]) -> Option<Self> {
        [Self::MINI, Self::WATER, Self::ARGON, Self::NANO]
            .into_iter()
            .find(|kind| bytes.starts_with(kind.magic))
    }

    pub(super) fn advice(self) -> String {
        format!("give the file the extension .{}", self.extension)
    }

    /// Fails if `bytes`, which should be `vm`'s, start with any kind's magic and a likely version.
    pub fn refuse_any(bytes: &[u8], vm: &str) -> Result<(), LoadError> {
        let has_version = matches!(bytes.get(5..8), Some([0, 0, 0]));
        Self::of(bytes)
            .filter(|_| has_version)
            .map_or(Ok(()), |kind| Err(kind.instead_of(vm)))
    }

    fn instead_of(self, vm: &str) -> LoadError {
        refuse(
            &format!("this is {} bytecode, not {vm} bytecode", self.vm),
            &self.advice(),
        )
    }

    /// Why `bytes`, which lack this kind's magic, are not such a file.
    fn mismatch(self, bytes: &[u8]) -> LoadError {
        let vm = self.vm;
        if let Some(other) = Self::of(bytes) {
            other.instead_of(vm)
        } else if bytes.is_empty() {
            LoadError::new(format!("the file is empty, so it is not {vm} bytecode"))
        } else if looks_like_text(bytes) {
            let help = "if it is assembly, give it the VM's assembly extension";
            refuse(&format!("this is text, not {vm} bytecode"), help)
        } else {
            let magic = self.magic.escape_ascii();
            LoadError::new(format!(
                "this is not {vm} bytecode, which starts with `{magic}`"
            ))
        }
    }
}

/// Reads a file's fields in order. Each read names its field, for when the file ends in it.
pub(crate) struct Reader<'a> {
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    /// Checks the magic and the version, and stands after them.
    pub fn open(kind: FileKind, bytes: &'a [u8]) -> Result<Self, LoadError> {
        let mut reader = Self {
            rest: bytes
                .strip_prefix(kind.magic)
                .ok_or_else(|| kind.mismatch(bytes))?,
        };
        let (found, known) = (reader.u32("the version")?, kind.version);
        if found == known {
            return Ok(reader);
        }
        let help = if found > known {
            "the file is newer than this tierup"
        } else {
            "assemble it again"
        };
        Err(refuse(
            &format!("the file has format version {found}, and this tierup reads version {known}"),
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
        items.iter().for_each(|each| item(self, each));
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
