//! Where the REPL's lines come from: an editor on a terminal, or else standard input as it is.

use std::cell::RefCell;
use std::env;
use std::io::{self, BufRead, IsTerminal, Read};
use std::path::PathBuf;
use std::rc::Rc;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Behavior, CompletionType, Config, Editor};

use super::completion::Completion;
use crate::cli::failure::Failure;
use crate::cli::instance::Loaded;
use crate::cli::load::MAX_FILE_BYTES;

const MAX_HISTORY: usize = 1000;

pub enum Line {
    /// Without its ending.
    Text(Vec<u8>),
    /// Ctrl-C was pressed.
    Cancelled,
    End,
}

pub enum Lines {
    Typed {
        editor: Box<Editor<Completion, FileHistory>>,
        history: Option<PathBuf>,
    },
    Piped,
}

pub fn is_typed() -> bool {
    io::stdin().is_terminal()
}

/// `TIERUP_HISTORY`, which may be empty to keep none, or else a file in the home folder.
fn history_file() -> Option<PathBuf> {
    match env::var_os("TIERUP_HISTORY") {
        Some(path) => (!path.is_empty()).then(|| path.into()),
        None => env::home_dir().map(|home| home.join(".tierup_history")),
    }
}

fn unreadable(error: impl std::fmt::Display) -> Failure {
    Failure::usage(format!("cannot read the input: {error}"))
}

impl Lines {
    pub fn new(loaded: &Rc<RefCell<Loaded>>) -> Result<Self, Failure> {
        if !is_typed() {
            return Ok(Self::Piped);
        }
        // With the output redirected, the prompt still belongs on the terminal.
        let behavior = if io::stdout().is_terminal() {
            Behavior::Stdio
        } else {
            Behavior::PreferTerm
        };
        let config = Config::builder()
            .behavior(behavior)
            .completion_type(CompletionType::List);
        let config = config
            .max_history_size(MAX_HISTORY)
            .map_err(unreadable)?
            .build();
        let mut editor = Box::new(Editor::with_config(config).map_err(unreadable)?);
        editor.set_helper(Some(Completion(Rc::clone(loaded))));
        let history = history_file();
        if let Some(path) = &history {
            // There is none on the first day.
            _ = editor.load_history(path);
        }
        Ok(Self::Typed { editor, history })
    }

    /// The line after those of `entry`.
    pub fn next(&mut self, entry: &[u8]) -> Result<Line, Failure> {
        let Self::Typed { editor, .. } = self else {
            let line = io::stdin()
                .lock()
                .take(MAX_FILE_BYTES)
                .split(b'\n')
                .next()
                .transpose();
            return Ok(line.map_err(unreadable)?.map_or(Line::End, Line::Text));
        };
        match editor.readline(if entry.is_empty() { "> " } else { "... " }) {
            Ok(line) => Ok(Line::Text(line.into_bytes())),
            Err(ReadlineError::Interrupted) => Ok(Line::Cancelled),
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(error) => Err(unreadable(error)),
        }
    }

    /// Adds an entry to the history as a whole, so that a block comes back in one piece. The REPL works on without a
    /// file for that.
    pub fn remember(&mut self, entry: &[u8]) {
        if let Self::Typed { editor, history } = self {
            _ = editor.add_history_entry(String::from_utf8_lossy(entry).trim_end());
            if let Some(path) = history {
                _ = editor.append_history(path);
            }
        }
    }
}
