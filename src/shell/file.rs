//! The module `file`. As in MiniScript 1.6, a file that cannot be found or opened gives 0 or null. Losing data is an
//! error: a write that fails, or text that cannot be decoded.

use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, fs};

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::arguments::{Any, Outcome, text_of};
use super::open_file::OpenFile;
use super::resources::{PIECE, gather, with_descriptors};
use super::system::{System, lock};
use super::text::{Encoding, lines};
use super::{file_handle, paths, raw_data};
use crate::{Bindings, Caller, Handle, Value};

/// What the functions of the module are called with.
struct Call<'a, 'c, T> {
    system: &'a System,
    caller: &'a mut Caller<'c, T>,
}

pub(super) fn module<T: 'static>(system: &Arc<System>) -> Bindings<T> {
    let mut module = Bindings::new();
    macro_rules! define {
        ($($name:literal $method:ident ($($parameter:ident $(= $default:expr)?),*);)*) => {$({
            let system = Arc::clone(system);
            #[allow(non_snake_case, reason = "the names are the script's")]
            let function = move |caller: &mut Caller<'_, T> $(, $parameter: Any)*| {
                Call { system: &system, caller }.$method($($parameter),*)
            };
            module.function($name, function)$(.parameter_or(stringify!($parameter), ($($default)?)))*;
        })*};
    }
    define! {
        "curdir" current_folder();
        "setdir" set_folder(path);
        "children" children(path);
        "name" name(path);
        "parent" parent(path);
        "child" child(parentPath, childName);
        "exists" exists(path);
        "info" info(path);
        "makedir" make_folder(path);
        "move" rename(oldPath, newPath);
        "copy" copy(oldPath, newPath);
        "delete" delete(path);
        "open" open(path, mode = "r+");
        "readLines" read_lines(path);
        "writeLines" write_lines(path, lines);
        "loadRaw" load_raw(path);
        "saveRaw" save_raw(path, rawData);
    }
    module
}

fn shown(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}

fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}

impl<T> Call<'_, '_, T> {
    /// The text of a path, which is copied several times on its way to the system.
    fn path_text(&mut self, path: Any) -> Outcome<String> {
        const MAX_PATH_BYTES: usize = 1 << 16;
        let text = text_of(self.caller, path)?;
        if text.len() > MAX_PATH_BYTES {
            return Err(format!(
                "a path has {MAX_PATH_BYTES} bytes at most, and this has {}",
                text.len()
            )
            .into());
        }
        Ok(text)
    }

    /// Where a path leads. Null leads nowhere.
    fn path(&mut self, path: Any) -> Outcome<PathBuf> {
        Ok(self.system.resolve(self.path_text(path)?))
    }

    /// The same, where null and the empty path are the current folder.
    fn path_or_here(&mut self, path: Any) -> Outcome<PathBuf> {
        let path = self.path(path)?;
        Ok(if path.as_os_str().is_empty() {
            self.system.resolve(".")
        } else {
            path
        })
    }

    fn current_folder(self) -> Outcome<String> {
        let own = lock(&self.system.folder).clone();
        Ok(shown(&own.map_or_else(env::current_dir, Ok)?))
    }

    fn set_folder(mut self, path: Any) -> Outcome<bool> {
        let Some(folder) = fs::canonicalize(self.path(path)?)
            .ok()
            .filter(|it| it.is_dir())
        else {
            return Ok(false);
        };
        *lock(&self.system.folder) = Some(folder);
        Ok(true)
    }

    fn children(mut self, path: Any) -> Outcome<Vec<String>> {
        let path = self.path_or_here(path)?;
        let entries = with_descriptors(self.caller, || fs::read_dir(&path))
            .into_iter()
            .flatten()
            .flatten();
        let mut names: Vec<_> = entries.map(|it| shown(it.file_name().as_ref())).collect();
        names.sort();
        Ok(names)
    }

    fn part(mut self, path: Any, part: fn(&str) -> &str) -> Outcome<Value> {
        Ok(match path {
            Some(path) => part(&self.path_text(Some(path))?).into(),
            None => 0.into(),
        })
    }

    fn name(self, path: Any) -> Outcome<Value> {
        self.part(path, paths::name)
    }

    fn parent(self, path: Any) -> Outcome<Value> {
        self.part(path, paths::parent)
    }

    fn child(mut self, parent: Any, name: Any) -> Outcome<String> {
        Ok(paths::child(
            &self.path_text(parent)?,
            &self.path_text(name)?,
        ))
    }

    fn exists(mut self, path: Any) -> Outcome<Option<bool>> {
        Ok(path.is_some().then_some(self.path(path)?.exists()))
    }

    fn info(mut self, path: Any) -> Outcome<Value> {
        let path = self.path_or_here(path)?;
        let Ok(metadata) = fs::metadata(&path) else {
            return Ok(Value::Null);
        };
        let changed = metadata
            .modified()
            .ok()
            .and_then(|time| Timestamp::try_from(time).ok());
        let date = TimeZone::system().to_datetime(changed.unwrap_or_default());
        let fields = [
            (
                "path",
                shown(&fs::canonicalize(&path).unwrap_or(path)).into(),
            ),
            ("isDirectory", metadata.is_dir().into()),
            ("size", metadata.len().into()),
            (
                "date",
                date.strftime("%Y-%m-%d %H:%M:%S").to_string().into(),
            ),
        ];
        Ok(Value::Map(
            fields.map(|(key, value)| (key.into(), value)).into(),
        ))
    }

    fn make_folder(mut self, path: Any) -> Outcome<Option<bool>> {
        Ok(path
            .is_some()
            .then_some(fs::create_dir(self.path(path)?).is_ok()))
    }

    fn rename(mut self, from: Any, to: Any) -> Outcome<bool> {
        Ok(fs::rename(self.path(from)?, self.path(to)?).is_ok())
    }

    /// As `cp -p` does: a folder takes the copy under the same name, and the date is kept.
    fn copy(mut self, from: Any, to: Any) -> Outcome<bool> {
        let (from, mut to) = (self.path(from)?, self.path(to)?);
        if to.is_dir() {
            to.push(from.file_name().unwrap_or_default());
        }
        let Ok(metadata) = fs::metadata(&from) else {
            return Ok(false);
        };
        // Copying a file onto itself would empty it.
        if !metadata.is_file() || is_same_file(&from, &to) {
            return Ok(false);
        }
        let open = || Ok((fs::File::open(&from)?, fs::File::create(&to)?));
        let Ok((source, mut target)) = with_descriptors(self.caller, open) else {
            return Ok(false);
        };
        // The permissions come first, so that a private file is never readable. A device keeps its own.
        if target.metadata().is_ok_and(|it| it.is_file())
            && target.set_permissions(metadata.permissions()).is_err()
        {
            return Ok(false);
        }
        loop {
            match io::copy(&mut (&source).take(PIECE as u64), &mut target) {
                Ok(0) => break,
                Ok(_) => self.caller.check_timeout()?,
                Err(_) => return Ok(false),
            }
        }
        _ = metadata
            .modified()
            .and_then(|time| target.set_modified(time));
        Ok(true)
    }

    fn delete(mut self, path: Any) -> Outcome<bool> {
        let path = self.path(path)?;
        Ok(fs::remove_file(&path)
            .or_else(|_| fs::remove_dir(&path))
            .is_ok())
    }

    fn open_as(&mut self, path: Any, mode: &str) -> Outcome<Option<OpenFile>> {
        let (name, path) = (self.path_text(path.clone())?, self.path(path)?);
        Ok(with_descriptors(self.caller, || OpenFile::open(&path, &name, mode)).ok())
    }

    fn open(mut self, path: Any, mode: Any) -> Outcome<Option<Handle>> {
        let mode = text_of(self.caller, mode)?;
        let file = self.open_as(path, &mode)?;
        Ok(file
            .map(|file| file_handle::new(self.caller, file))
            .transpose()?)
    }

    /// A file's name and contents.
    fn read(&mut self, path: Any) -> Outcome<Option<(String, Vec<u8>)>> {
        let Some(mut file) = self.open_as(path, "r")? else {
            return Ok(None);
        };
        let bytes = gather(self.caller, |_, bytes| {
            let read = file.read_bytes(bytes, usize::MAX);
            Ok(read.map_err(|error| format!("cannot read {}: {error}", file.name))?)
        })?;
        Ok(Some((file.name, bytes)))
    }

    fn read_lines(mut self, path: Any) -> Outcome<Option<Value>> {
        let Some((name, mut bytes)) = self.read(path)? else {
            return Ok(None);
        };
        let (encoding, mark) = Encoding::of(&bytes);
        bytes.drain(..mark);
        let text = encoding.decode(bytes, &name)?;
        // There will be two more copies: the list that is returned, and the script's.
        const BYTES_FOR_LINE: usize = 112;
        let (mut list, mut bytes) = (Vec::new(), text.len().saturating_mul(2));
        for line in lines(&text) {
            bytes += BYTES_FOR_LINE;
            self.caller.check_timeout()?;
            self.caller.check_memory(bytes)?;
            list.push(line.into());
        }
        Ok(Some(Value::List(list)))
    }

    fn load_raw(mut self, path: Any) -> Outcome<Option<Handle>> {
        let contents = self.read(path)?;
        Ok(contents
            .map(|(_, bytes)| raw_data::new(self.caller, bytes))
            .transpose()?)
    }

    fn create(&mut self, path: &Path) -> Outcome<Option<fs::File>> {
        // The file may be where the script's output goes, as `/dev/stdout` is.
        self.caller.flush()?;
        Ok(with_descriptors(self.caller, || fs::File::create(path)).ok())
    }

    /// Gives the number of bytes. What is no list is one line.
    fn write_lines(mut self, path: Any, lines: Any) -> Outcome<Option<usize>> {
        let path = self.path(path)?;
        let Some(mut file) = self.create(&path)?.map(BufWriter::new) else {
            return Ok(None);
        };
        let list = lines.as_ref().filter(|it| it.type_name() == "list");
        let mut written = 0;
        for index in 0..list.map_or(Ok(1), |list| list.len(self.caller))? {
            let line = list.map_or(Ok(lines.clone()), |list| list.get(self.caller, index))?;
            let line = text_of(self.caller, line)? + "\n";
            for piece in line.as_bytes().chunks(PIECE) {
                self.caller.check_timeout()?;
                file.write_all(piece)
                    .map_err(|error| cannot_write(&path, &error))?;
            }
            written += line.len();
        }
        file.flush().map_err(|error| cannot_write(&path, &error))?;
        Ok(Some(written))
    }

    /// Gives null, or what went wrong.
    fn save_raw(mut self, path: Any, data: Any) -> Outcome<Option<String>> {
        let path = self.path(path)?;
        let Some(data) = data.filter(|data| raw_data::bytes(self.caller, data).is_some()) else {
            return Ok(Some("Error: RawData parameter is required".into()));
        };
        let Some(mut file) = self.create(&path)? else {
            return Ok(Some(format!("Error: cannot create {}", path.display())));
        };
        for at in 0.. {
            self.caller.check_timeout()?;
            let bytes = raw_data::bytes(self.caller, &data).unwrap_or_default();
            let Some(piece) = bytes.chunks(PIECE).nth(at) else {
                break;
            };
            if let Err(error) = file.write_all(piece) {
                return Ok(Some(format!("Error: {}", cannot_write(&path, &error))));
            }
        }
        Ok(None)
    }
}

#[cfg(unix)]
fn is_same_file(a: &Path, b: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path| fs::metadata(path).ok().map(|it| (it.dev(), it.ino()));
    identity(a) == identity(b)
}

#[cfg(not(unix))]
fn is_same_file(a: &Path, b: &Path) -> bool {
    fs::canonicalize(a).ok() == fs::canonicalize(b).ok()
}
