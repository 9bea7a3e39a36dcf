//! Taking paths apart and joining them, as text.

use std::path::{MAIN_SEPARATOR, is_separator};

/// The last part, as POSIX's `basename` gives it.
pub(super) fn name(path: &str) -> &str {
    match path.trim_end_matches(is_separator) {
        "" if path.is_empty() => ".",
        "" => &path[..1],
        path => path.rsplit(is_separator).next().unwrap_or(path),
    }
}

/// All but the last part, as POSIX's `dirname` gives it.
pub(super) fn parent(path: &str) -> &str {
    let folder = path
        .trim_end_matches(is_separator)
        .trim_end_matches(|it| !is_separator(it));
    match folder.trim_end_matches(is_separator) {
        "" if path.starts_with(is_separator) => &path[..1],
        "" => ".",
        folder => folder,
    }
}

pub(super) fn child(parent: &str, name: &str) -> String {
    if parent.ends_with(is_separator) {
        format!("{parent}{name}")
    } else {
        format!("{parent}{MAIN_SEPARATOR}{name}")
    }
}
