//! The class `RawData`: a buffer of bytes, read and written as numbers or as text.

use super::arguments::{Any, Outcome, is_true, number, text_of, whole};
use super::resources::{PIECE, decode_piece};
use crate::{Bindings, Caller, Handle, RunError, Value};

pub(super) const CLASS: &str = "RawData";

/// An object has one from its first `resize` on.
struct RawData(Vec<u8>);

#[derive(Clone, Copy)]
enum Format {
    Unsigned(usize),
    Signed(usize),
    Float,
    Double,
}

/// Each format with the names of its two methods.
const FORMATS: [(&str, &str, Format); 8] = [
    ("byte", "setByte", Format::Unsigned(1)),
    ("sbyte", "setSbyte", Format::Signed(1)),
    ("ushort", "setUshort", Format::Unsigned(2)),
    ("short", "setShort", Format::Signed(2)),
    ("uint", "setUint", Format::Unsigned(4)),
    ("int", "setInt", Format::Signed(4)),
    ("float", "setFloat", Format::Float),
    ("double", "setDouble", Format::Double),
];

impl Format {
    fn size(self) -> usize {
        match self {
            Self::Unsigned(size) | Self::Signed(size) => size,
            Self::Float => 4,
            Self::Double => 8,
        }
    }

    fn number(self, bits: u64) -> f64 {
        let unused = 64 - 8 * self.size();
        match self {
            Self::Unsigned(_) => bits as f64,
            Self::Signed(_) => ((bits << unused) as i64 >> unused) as f64,
            Self::Float => f32::from_bits(bits as u32).into(),
            Self::Double => f64::from_bits(bits),
        }
    }

    /// An integer that does not fit wraps around.
    fn bits(self, number: f64) -> u64 {
        match self {
            Self::Unsigned(_) | Self::Signed(_) => number as i64 as u64,
            Self::Float => (number as f32).to_bits().into(),
            Self::Double => number.to_bits(),
        }
    }
}

pub(super) fn new<T>(caller: &mut Caller<'_, T>, mut bytes: Vec<u8>) -> Result<Handle, RunError> {
    bytes.shrink_to_fit();
    let size = bytes.len();
    let object = Handle::new_object(caller, CLASS, RawData(bytes))?;
    object.set_object_size(caller, size)?;
    Ok(object)
}

/// `None` if the value has no buffer.
pub(super) fn bytes<'c, T>(caller: &'c mut Caller<'_, T>, value: &Handle) -> Option<&'c mut [u8]> {
    value
        .object(caller)
        .ok()
        .map(|RawData(bytes)| &mut bytes[..])
}

pub(super) fn class<T: 'static>() -> Bindings<T> {
    let mut class = Bindings::new();
    class.value("littleEndian", true);
    class.function("len", len).parameter("self");
    class
        .function("resize", resize)
        .parameter("self")
        .parameter_or("bytes", 32);
    for (getter, setter, format) in FORMATS {
        let get = move |caller: &mut Caller<'_, T>, this: Handle, offset: Value| {
            get(caller, &this, &offset, format)
        };
        let set = move |caller: &mut Caller<'_, T>, this: Handle, offset: Value, value: Value| {
            set(caller, &this, &offset, format, number(&value))
        };
        class
            .function(getter, get)
            .parameter("self")
            .parameter_or("offset", 0);
        class
            .function(setter, set)
            .parameter("self")
            .parameter_or("offset", 0)
            .parameter_or("value", 0);
    }
    class
        .function("utf8", utf8)
        .parameter("self")
        .parameter_or("offset", 0)
        .parameter_or("bytes", -1);
    class
        .function("setUtf8", set_utf8)
        .parameter("self")
        .parameter_or("offset", 0)
        .parameter_or("value", "");
    class
}

fn len<T>(caller: &mut Caller<'_, T>, this: Handle) -> usize {
    bytes(caller, &this).map_or(0, |bytes| bytes.len())
}

/// New bytes are zero.
fn resize<T>(caller: &mut Caller<'_, T>, this: Handle, size: Value) -> Outcome<()> {
    if whole(&size) < 0 {
        return Err("the size cannot be negative".into());
    }
    let size = usize::try_from(whole(&size)).unwrap_or(usize::MAX);
    if bytes(caller, &this).is_none() {
        this.attach(caller, RawData(Vec::new()))?;
    }
    this.set_object_size(caller, size)?;
    let RawData(bytes) = this.object(caller)?;
    bytes.try_reserve_exact(size.saturating_sub(bytes.len()))?;
    loop {
        let RawData(bytes) = this.object(caller)?;
        bytes.resize(size.min(bytes.len() + PIECE), 0);
        if bytes.len() == size {
            bytes.shrink_to_fit();
            return Ok(());
        }
        caller.check_timeout()?;
    }
}

/// The bytes from an offset on, of which there must be `needed`. A negative offset counts from the end.
fn from_offset<'c, T>(
    caller: &'c mut Caller<'_, T>,
    this: &Handle,
    offset: &Value,
    needed: usize,
) -> Outcome<&'c mut [u8]> {
    let (bytes, offset) = (bytes(caller, this).unwrap_or_default(), whole(offset));
    let len = bytes.len();
    let start = usize::try_from(if offset < 0 {
        offset + len as i64
    } else {
        offset
    })
    .ok();
    let rest = start
        .and_then(|start| bytes.get_mut(start..))
        .filter(|rest| rest.len() >= needed);
    Ok(rest.ok_or_else(|| format!("offset {offset} is out of range for data of length {len}"))?)
}

fn is_little_endian<T>(caller: &mut Caller<'_, T>, this: &Handle) -> Result<bool, RunError> {
    let field = this.get(caller, "littleEndian")?;
    is_true(caller, field)
}

fn get<T>(
    caller: &mut Caller<'_, T>,
    this: &Handle,
    offset: &Value,
    format: Format,
) -> Outcome<f64> {
    let (is_little_endian, size) = (is_little_endian(caller, this)?, format.size());
    let mut word = [0; 8];
    word[..size].copy_from_slice(&from_offset(caller, this, offset, size)?[..size]);
    if !is_little_endian {
        word[..size].reverse();
    }
    Ok(format.number(u64::from_le_bytes(word)))
}

fn set<T>(
    caller: &mut Caller<'_, T>,
    this: &Handle,
    offset: &Value,
    format: Format,
    value: f64,
) -> Outcome<()> {
    let (mut word, size) = (format.bits(value).to_le_bytes(), format.size());
    if !is_little_endian(caller, this)? {
        word[..size].reverse();
    }
    from_offset(caller, this, offset, size)?[..size].copy_from_slice(&word[..size]);
    Ok(())
}

/// Null if there are fewer than `count` bytes. Those that are not UTF-8 are replaced.
fn utf8<T>(
    caller: &mut Caller<'_, T>,
    this: Handle,
    offset: Value,
    count: Value,
) -> Outcome<Option<String>> {
    if bytes(caller, &this).is_none() {
        return Ok(None);
    }
    let rest = from_offset(caller, &this, &offset, 0)?;
    let count = usize::try_from(whole(&count)).unwrap_or(rest.len());
    if count > rest.len() {
        return Ok(None);
    }
    let (mut text, mut start) = (String::new(), 0);
    while start < count {
        let rest = &from_offset(caller, &this, &offset, count)?[start..count];
        start += decode_piece(rest, &mut text);
        caller.check_timeout()?;
        // The script's own copy needs as much again.
        caller.check_memory(text.len().saturating_mul(2))?;
    }
    Ok(Some(text))
}

/// Writes as many bytes as fit, and gives their number.
fn set_utf8<T>(
    caller: &mut Caller<'_, T>,
    this: Handle,
    offset: Value,
    value: Any,
) -> Outcome<usize> {
    let text = text_of(caller, value)?;
    let rest = from_offset(caller, &this, &offset, 0)?;
    let count = text.len().min(rest.len());
    rest[..count].copy_from_slice(&text.as_bytes()[..count]);
    Ok(count)
}
