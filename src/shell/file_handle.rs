//! The methods of what `file.open` gives. On a closed file they give 0 or null, as in MiniScript 1.6.

use std::io;

use super::arguments::{Any, Outcome, text_of, whole};
use super::open_file::{BUFFER_BYTES, OpenFile};
use super::resources::{gather, pieces};
use crate::{Bindings, Caller, Handle, RunError, Value};

pub(super) const CLASS: &str = "FileHandle";

/// `None` once it is closed.
struct FileHandle(Option<OpenFile>);

pub(super) fn new<T>(caller: &mut Caller<'_, T>, file: OpenFile) -> Result<Handle, RunError> {
    let handle = Handle::new_object(caller, CLASS, FileHandle(Some(file)))?;
    handle.set_object_size(caller, BUFFER_BYTES)?;
    Ok(handle)
}

pub(super) fn class<T: 'static>() -> Bindings<T> {
    let mut class = Bindings::new();
    class.function("close", close).parameter("self");
    class.function("isOpen", is_open).parameter("self");
    class
        .function("write", write)
        .parameter("self")
        .parameter("data");
    class
        .function("writeLine", write_line)
        .parameter("self")
        .parameter("data");
    class
        .function("read", read)
        .parameter("self")
        .parameter_or("byteCount", -1);
    class.function("readLine", read_line).parameter("self");
    class.function("position", position).parameter("self");
    class.function("atEnd", at_end).parameter("self");
    class
}

fn file<'c, T>(
    caller: &'c mut Caller<'_, T>,
    this: &Handle,
) -> Result<&'c mut Option<OpenFile>, RunError> {
    this.object(caller).map(|FileHandle(file)| file)
}

fn close<T>(caller: &mut Caller<'_, T>, this: Handle) -> Outcome<bool> {
    let was_open = file(caller, &this)?.take().is_some();
    this.set_object_size(caller, 0)?;
    Ok(was_open)
}

fn is_open<T>(caller: &mut Caller<'_, T>, this: Handle) -> Outcome<bool> {
    Ok(file(caller, &this)?.is_some())
}

fn position<T>(caller: &mut Caller<'_, T>, this: Handle) -> Outcome<Option<i64>> {
    let position = |file: &mut OpenFile| file.position().map_or(-1, |at| at as i64);
    Ok(file(caller, &this)?.as_mut().map(position))
}

fn at_end<T>(caller: &mut Caller<'_, T>, this: Handle) -> Outcome<Option<bool>> {
    Ok(file(caller, &this)?.as_ref().map(|file| file.is_at_end))
}

fn write<T>(caller: &mut Caller<'_, T>, this: Handle, data: Any) -> Outcome<usize> {
    let text = text_of(caller, data)?;
    write_text(caller, &this, text)
}

fn write_line<T>(caller: &mut Caller<'_, T>, this: Handle, data: Any) -> Outcome<usize> {
    let text = text_of(caller, data)? + "\n";
    write_text(caller, &this, text)
}

fn write_text<T>(caller: &mut Caller<'_, T>, this: &Handle, text: String) -> Outcome<usize> {
    // The file may be where the script's output goes, as `/dev/stdout` is.
    caller.flush()?;
    let mut written = 0;
    for piece in pieces(&text) {
        caller.check_timeout()?;
        let Some(file) = file(caller, this)?.as_mut().filter(|file| file.can_write) else {
            break;
        };
        written += file
            .write(piece)
            .map_err(|error| format!("cannot write {}: {error}", file.name))?;
    }
    Ok(written)
}

/// Repeats `step` until the text is complete. `None` if the file is not open for reading.
fn read_text<T>(
    caller: &mut Caller<'_, T>,
    this: &Handle,
    step: impl Fn(&mut OpenFile, &mut Vec<u8>) -> io::Result<bool>,
) -> Outcome<Option<String>> {
    // A prompt must show before the script waits for a pipe or a terminal.
    caller.flush()?;
    let bytes = gather(caller, |caller, bytes| match file(caller, this)? {
        Some(file) if file.can_read => {
            let stepped = file.encoding().and_then(|_| step(file, bytes));
            Ok(stepped.map_err(|error| format!("cannot read {}: {error}", file.name))?)
        }
        _ => Ok(true),
    })?;
    match file(caller, this)? {
        Some(file) if file.can_read => Ok(Some(file.encoding()?.decode(bytes, &file.name)?)),
        _ => Ok(None),
    }
}

fn read<T>(caller: &mut Caller<'_, T>, this: Handle, count: Value) -> Outcome<Value> {
    let count = usize::try_from(whole(&count)).unwrap_or(usize::MAX);
    if count > 0 && file(caller, &this)?.is_none() {
        return Ok(0.into());
    }
    let text = read_text(caller, &this, |file, bytes| {
        let is_complete = file.read_bytes(bytes, count)?;
        if is_complete {
            file.finish_character(bytes)?;
        }
        Ok(is_complete)
    })?;
    Ok(text.unwrap_or_default().into())
}

fn read_line<T>(caller: &mut Caller<'_, T>, this: Handle) -> Outcome<Option<String>> {
    let line = read_text(caller, &this, OpenFile::read_line)?;
    let is_at_end = file(caller, &this)?
        .as_ref()
        .is_some_and(|file| file.is_at_end);
    Ok(line.filter(|line| !(line.is_empty() && is_at_end)))
}
