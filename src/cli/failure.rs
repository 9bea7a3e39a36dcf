//! Telling the user what went wrong.

use std::path::{Path, PathBuf};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use tierup::{Diagnostic, LoadError};

use super::style::{BAD, STRONG, note};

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
        self.report_where(|_| true);
    }

    /// Reports only some of a program's problems.
    pub fn report_where(&self, is_wanted: impl Fn(&Diagnostic) -> bool) {
        match self {
            Self::Usage(message) => note(format!("{BAD}error{BAD:#}{STRONG}: {message}{STRONG:#}")),
            Self::Load { path, error } => {
                for diagnostic in error.diagnostics().iter().filter(|it| is_wanted(it)) {
                    note(render(path, diagnostic, Level::ERROR));
                }
            }
        }
    }
}

/// Shows a problem as compilers do: the message, the line with a mark under it, and any advice.
pub fn render(path: &Path, diagnostic: &Diagnostic, level: Level<'_>) -> String {
    let path = path.display().to_string();
    let mut group = match &diagnostic.span {
        None => Group::with_title(level.primary_title(format!("{path}: {}", diagnostic.message))),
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
            let title = level.primary_title(&diagnostic.message);
            title.element(snippet.annotation(AnnotationKind::Primary.span(marked)))
        }
    };
    if let Some(help) = &diagnostic.help {
        group = group.element(Level::HELP.message(help));
    }
    Renderer::styled().render(&[group])
}
