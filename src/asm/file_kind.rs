//! Telling what a file is by its first bytes: text, or one of the VMs' bytecode.

use crate::runtime::diagnostic::{Diagnostic, LoadError};

/// How far into a file to look when judging whether it is text.
const SAMPLE: usize = 512;

/// One VM's bytecode file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct FileKind {
    pub(super) vm: &'static str,
    extension: &'static str,
    pub(super) magic: &'static [u8; 4],
    /// The version that is written, and the oldest that is read.
    pub(super) version: u32,
    pub(super) oldest: u32,
}

impl FileKind {
    pub const MINI: Self = Self {
        vm: "MiniScript",
        extension: "msb",
        magic: b"\x7fMSB",
        version: 2,
        oldest: 1,
    };
    /// A program in the register VM's base instruction set needs nothing of version 2.
    pub const MINI_BASE: Self = Self {
        version: 1,
        ..Self::MINI
    };
    pub const WATER: Self = Self {
        vm: "WaterScript",
        extension: "wsb",
        magic: b"\x7fWSB",
        version: 1,
        oldest: 1,
    };
    pub const ARGON: Self = Self {
        vm: "Argon",
        extension: "arbin",
        magic: b"ARBI",
        version: 0,
        oldest: 0,
    };
    pub const NANO: Self = Self {
        vm: "NanoScript",
        extension: "nsb",
        magic: b"\x7fNSB",
        version: 1,
        oldest: 1,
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
    pub(super) fn mismatch(self, bytes: &[u8]) -> LoadError {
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

/// Whether `bytes` begin like a text file rather than a binary one.
pub(super) fn looks_like_text(bytes: &[u8]) -> bool {
    let is_binary = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..])
        || !bytes.iter().take(SAMPLE).any(is_binary)
}

pub(super) fn refuse(message: &str, help: &str) -> LoadError {
    Diagnostic {
        message: message.into(),
        help: Some(help.into()),
        span: None,
        is_premature_end: false,
    }
    .into()
}
