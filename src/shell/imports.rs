//! Finding the modules that a script imports.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::{env, fs};

use super::system::{IMPORT_PATH, System};

/// Reading stops here. It lies above the engine's default limit on a program.
const MAX_FILE_BYTES: u64 = 1 << 29;

/// No system has longer paths, and a script can make a name, the import path and its variables as large as it likes.
const MAX_PATH_BYTES: usize = 4096;
const MAX_FOLDERS: usize = 256;

const WHERE_TO_GET: &str = "Standard modules such as listUtil are not built in: they are the folder \
    MiniScript-cpp/lib of https://github.com/JoeStrout/miniscript";

pub(super) fn load(system: &System, name: &str) -> io::Result<Vec<u8>> {
    let path = find(system, name)?;
    let mut bytes = Vec::new();
    fs::File::open(&path)
        .and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes))
        .map_err(|error| {
            io::Error::new(
                error.kind(),
                format!("cannot read {}: {error}", path.display()),
            )
        })?;
    Ok(bytes)
}

pub(super) fn find(system: &System, name: &str) -> io::Result<PathBuf> {
    if name.len() > MAX_PATH_BYTES {
        return Err(io::Error::new(
            io::ErrorKind::InvalidFilename,
            "the name is too long",
        ));
    }
    let file = PathBuf::from(format!("{name}.ms"));
    let stays_inside = |part| matches!(part, Component::Normal(_) | Component::CurDir);
    if system.is_sandboxed && !file.components().all(stays_inside) {
        return Err(refusal("its name may not be absolute, or have `..` in it"));
    }
    let folders = folders(system)?;
    let candidates: Vec<_> = folders.iter().map(|folder| folder.join(&file)).collect();
    match candidates.iter().find(|path| path.is_file()) {
        Some(path) if system.is_sandboxed => confined(system, path, &folders),
        Some(path) => Ok(path.clone()),
        None => {
            let tried: String = candidates
                .iter()
                .map(|path| format!("\n  {}", path.display()))
                .collect();
            let message = format!(
                "there is no such module. These were tried:{tried}\n{IMPORT_PATH} sets the folders to look in.\n{WHERE_TO_GET}"
            );
            Err(io::Error::new(io::ErrorKind::NotFound, message))
        }
    }
}

/// The real place of a module's file, if that is a `.ms` file under one of the folders.
fn confined(system: &System, path: &Path, folders: &[PathBuf]) -> io::Result<PathBuf> {
    let (real, home) = (fs::canonicalize(path)?, &system.script_folder);
    // What lies in the script's folder may have come with the script, so a `lib` there may not be a link out of it.
    let is_inside = |folder: &PathBuf| {
        fs::canonicalize(folder).is_ok_and(|folder| real.starts_with(folder))
            && (!folder.starts_with(home) || has_parent_step(folder) || real.starts_with(home))
    };
    if real.extension().is_some_and(|it| it == "ms") && folders.iter().any(is_inside) {
        Ok(real)
    } else {
        Err(refusal("a link leads elsewhere"))
    }
}

fn has_parent_step(path: &Path) -> bool {
    path.components().any(|part| part == Component::ParentDir)
}

fn refusal(reason: &str) -> io::Error {
    let message =
        format!("in the sandbox, a module must be a .ms file under the import path, and {reason}");
    io::Error::new(io::ErrorKind::PermissionDenied, message)
}

/// The folders that `import` looks in, in order. An empty entry is the current folder.
fn folders(system: &System) -> io::Result<Vec<PathBuf>> {
    let folder = |entry: PathBuf| match entry.to_str() {
        Some("") => system.resolve("."),
        Some(text) => system.resolve(expand(system, text)),
        None => system.resolve(entry),
    };
    let list = system.variable(IMPORT_PATH);
    if env::split_paths(&list).nth(MAX_FOLDERS).is_some() {
        return Err(io::Error::other(format!(
            "{IMPORT_PATH} has more than {MAX_FOLDERS} folders"
        )));
    }
    Ok(env::split_paths(&list).map(folder).collect())
}

/// Replaces each `$NAME`, `${NAME}` and `$(NAME)` with the variable's value.
fn expand(system: &System, text: &str) -> OsString {
    let mut parts = text.split('$');
    let mut expanded = OsString::from(parts.next().unwrap_or_default());
    for part in parts {
        let bracketed = |open, close| part.strip_prefix(open)?.split_once(close);
        let (name, rest) = bracketed('{', '}')
            .or(bracketed('(', ')'))
            .unwrap_or_else(|| {
                let end = part.find(|it: char| !it.is_ascii_alphanumeric() && it != '_');
                part.split_at(end.unwrap_or(part.len()))
            });
        expanded.push(system.variable(name));
        expanded.push(rest);
        if expanded.len() > MAX_PATH_BYTES {
            // Nothing can be found there.
            return OsString::from("(a path that is too long)");
        }
    }
    expanded
}
