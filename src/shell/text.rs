//! The encodings of text files. One is taken from a byte-order mark, and is otherwise UTF-8.

use std::borrow::Cow;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Encoding {
    Utf8,
    Utf16 { is_little_endian: bool },
}

impl Encoding {
    /// The encoding of a file that starts so, and the length of its mark.
    pub fn of(start: &[u8]) -> (Self, usize) {
        match start {
            [0xef, 0xbb, 0xbf, ..] => (Self::Utf8, 3),
            [0xff, 0xfe, ..] => (
                Self::Utf16 {
                    is_little_endian: true,
                },
                2,
            ),
            [0xfe, 0xff, ..] => (
                Self::Utf16 {
                    is_little_endian: false,
                },
                2,
            ),
            _ => (Self::Utf8, 0),
        }
    }

    /// The size of a code unit.
    pub fn unit_bytes(self) -> usize {
        match self {
            Self::Utf8 => 1,
            Self::Utf16 { .. } => 2,
        }
    }

    /// The code unit that `bytes` start with, if they have a whole one.
    pub fn unit(self, bytes: &[u8]) -> Option<u16> {
        match self {
            Self::Utf8 => bytes.first().map(|&byte| byte.into()),
            Self::Utf16 {
                is_little_endian: true,
            } => bytes.first_chunk().copied().map(u16::from_le_bytes),
            Self::Utf16 {
                is_little_endian: false,
            } => bytes.first_chunk().copied().map(u16::from_be_bytes),
        }
    }

    /// Whether a unit belongs to the character before it.
    pub fn continues_character(self, unit: u16) -> bool {
        match self {
            Self::Utf8 => (0x80..0xc0).contains(&unit),
            Self::Utf16 { .. } => (0xdc00..0xe000).contains(&unit),
        }
    }

    /// `file` is the name for the error.
    pub fn decode(self, bytes: Vec<u8>, file: &str) -> Result<String, String> {
        let text = match self {
            Self::Utf8 => String::from_utf8(bytes).ok(),
            Self::Utf16 { .. } => {
                let units: Option<Vec<_>> = bytes.chunks(2).map(|pair| self.unit(pair)).collect();
                units.and_then(|units| String::from_utf16(&units).ok())
            }
        };
        // UTF-32 starts as little-endian UTF-16 does, and UTF-16 without a mark is valid UTF-8. Both are full of zeros.
        let is_misread = |text: &String| {
            let start = &text.as_bytes()[..text.len().min(16)];
            start.len() >= 4
                && [0, 1]
                    .iter()
                    .any(|&first| start[first..].iter().step_by(2).all(|&byte| byte == 0))
        };
        text.filter(|text| !is_misread(text)).ok_or_else(|| {
            format!("{file} is neither UTF-8, nor UTF-16 with a byte-order mark; save it as UTF-8, or read its bytes with `file.loadRaw`")
        })
    }

    pub fn encode(self, text: &str) -> Cow<'_, [u8]> {
        match self {
            Self::Utf8 => text.as_bytes().into(),
            Self::Utf16 {
                is_little_endian: true,
            } => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Self::Utf16 {
                is_little_endian: false,
            } => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }
}

/// The lines of a text. LF, CRLF and CR all end one, and the last needs no ending.
pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.split_terminator('\n')
        .flat_map(|line| line.strip_suffix('\r').unwrap_or(line).split('\r'))
}
