//! Telling the user what went wrong.

use std::path::{Path, PathBuf};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use tierup::{Diagnostic, LoadError, Location, RunError};

use super::imports::ImportPath;
use super::style::{BAD, FAINT, STRONG, note};

/// Why a command could not do its work.
pub enum Failure {
    Usage(String),
    Load { path: PathBuf, error: LoadError },
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self::Usage(message.into())
    }

    pub fn report(&self) {
        match self {
            Self::Usage(message) => note(format!("{BAD}error{BAD:#}{STRONG}: {message}{STRONG:#}")),
            Self::Load { path, error } => {
                for diagnostic in error.diagnostics() {
                    note(render(path, diagnostic));
                }
            }
        }
    }
}

/// Shows a problem as compilers do: the message, the line with a mark under it, and any advice.
fn render(path: &Path, diagnostic: &Diagnostic) -> String {
    let path = path.display().to_string();
    let mut group = match &diagnostic.span {
        None => {
            Group::with_title(Level::ERROR.primary_title(format!("{path}: {}", diagnostic.message)))
        }
        Some(span) => {
            let offset = |column: u32| {
                let character = span
                    .text
                    .char_indices()
                    .nth(column.saturating_sub(1) as usize);
                character.map_or(span.text.len(), |(offset, _)| offset)
            };
            let marked = offset(span.column)..offset(span.column.saturating_add(span.width));
            let snippet = Snippet::source(&span.text)
                .line_start(span.line as usize)
                .path(&path);
            let title = Level::ERROR.primary_title(&diagnostic.message);
            title.element(snippet.annotation(AnnotationKind::Primary.span(marked)))
        }
    };
    if let Some(help) = &diagnostic.help {
        group = group.element(Level::HELP.message(help));
    }
    Renderer::styled().render(&[group])
}

/// Shows why a script stopped, with a line for each frame. Repeated frames are counted, not listed.
pub fn report_run_error(path: &Path, error: &RunError) {
    let class = if error.kind().is_limit() {
        "limit"
    } else {
        "error"
    };
    note(format!(
        "{BAD}{class}[{}]{BAD:#}{STRONG}: {}{STRONG:#}",
        error.kind(),
        error.message()
    ));
    if let (Some(text), Some(line)) = (error.source_line(), error.location().and_then(|at| at.line))
    {
        note(format!("{FAINT}{line:>5} |{FAINT:#} {}", printable(text)));
    }
    for frames in error.backtrace().chunk_by(|a, b| a == b) {
        let repeats = if frames.len() > 1 {
            format!(", {} times", frames.len())
        } else {
            String::new()
        };
        note(format!(
            "  at {}{repeats}",
            describe(path, &frames[0], error.source_line().is_some())
        ));
    }
}

/// The start of a source line, without the characters that a terminal would obey.
fn printable(line: &str) -> String {
    const MAX_CHARS: usize = 160;
    let mut characters = line
        .trim()
        .chars()
        .map(|it| if it.is_control() { ' ' } else { it });
    let shown: String = characters.by_ref().take(MAX_CHARS).collect();
    if characters.next().is_some() {
        shown + "..."
    } else {
        shown
    }
}

/// `has_source` says that the program came from source, whose reader has no use for positions in its code.
fn describe(path: &Path, location: &Location, has_source: bool) -> String {
    let mut text = match &location.module {
        Some(module) => ImportPath::of(path)
            .find(module)
            .map_or_else(|| format!("{module}.ms"), |file| file.display().to_string()),
        None => path.display().to_string(),
    };
    text.extend(
        [location.line, location.column]
            .iter()
            .flatten()
            .map(|number| format!(":{number}")),
    );
    text.extend(
        location
            .function
            .iter()
            .map(|function| format!(" in {function}")),
    );
    text.extend(
        location
            .pc
            .filter(|_| !has_source)
            .map(|pc| format!(" (pc {pc})")),
    );
    text
}
