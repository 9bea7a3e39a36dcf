//! `tierup repl`: reading MiniScript a statement at a time, running it, and showing its value.

mod completion;
mod lines;

use std::cell::RefCell;
use std::error::Error;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use tierup::{Diagnostic, Handle, LoadError, RunError, Status};

use super::args::Settings;
use super::backtrace::{is_closed_pipe, report_run_error};
use super::exit::Exit;
use super::failure::Failure;
use super::instance::Loaded;
use super::load::ProgramFile;
use super::output::print;
use super::style::note;
use super::{signals, streams};
use lines::{Line, Lines};

const GREETING: &str = concat!(
    "tierup ",
    env!("CARGO_PKG_VERSION"),
    ", MiniScript 1.6. Tab completes a name, and `exit` or Ctrl-D leaves."
);

/// Runs `file` first, if there is one.
pub fn run(
    file: Option<ProgramFile>,
    arguments: Vec<String>,
    settings: &Settings,
) -> Result<Exit, Failure> {
    let file = file.unwrap_or_else(|| ProgramFile::miniscript("<repl>", Vec::new()));
    let mut loaded = Loaded::new(&file, arguments, settings, true)?;
    if !loaded.is_miniscript {
        return Err(Failure::usage(
            "the REPL is for MiniScript, and this is another kind of program",
        ));
    }
    let is_interrupted = loaded.shell.cancel_flag();
    streams::connect_output(&mut loaded.instance, false, || ());
    streams::share_input(&mut loaded.instance, Arc::clone(&is_interrupted));

    // Piped input is a script, which Ctrl-C ends as a whole.
    let is_typed = lines::is_typed();
    signals::watch(&loaded.shell, &loaded.instance.interrupt_handle(), is_typed);

    let loaded = Rc::new(RefCell::new(loaded));
    let mut repl = Repl {
        loaded: Rc::clone(&loaded),
        is_interrupted,
        entries: 0,
        ending: None,
    };
    repl.execute()?;
    if is_typed && !settings.quiet && repl.ending.is_none() {
        note(GREETING);
    }
    let exit = repl.converse(Lines::new(&loaded)?);
    drop(repl);
    if let Some(loaded) = Rc::into_inner(loaded) {
        loaded.into_inner().close(settings);
    }
    exit
}

struct Repl {
    /// Completion looks into it too.
    loaded: Rc<RefCell<Loaded>>,
    /// Whether Ctrl-C was pressed since the current entry began to run.
    is_interrupted: Arc<AtomicBool>,
    /// How many entries have been run or refused.
    entries: usize,
    /// Set when there is to be no further entry.
    ending: Option<Exit>,
}

impl Repl {
    fn converse(&mut self, mut lines: Lines) -> Result<Exit, Failure> {
        // The lines of an entry that is not complete, and what is wrong with it so far.
        let (mut entry, mut unfinished) = (Vec::new(), None);
        while self.ending.is_none() {
            match lines.next(&entry)? {
                Line::Text(line) => {
                    entry.extend(line);
                    entry.push(b'\n');
                }
                Line::Cancelled => {
                    lines.remember(&entry);
                    (entry, unfinished) = (Vec::new(), None);
                    continue;
                }
                Line::End => {
                    unfinished.iter().for_each(Failure::report);
                    break;
                }
            }
            let name = format!("<input {}>", self.entries + 1);
            let begun = self.loaded.borrow_mut().instance.begin_eval(&name, &entry);
            let refusal = begun
                .as_ref()
                .err()
                .and_then(|error| error.source()?.downcast_ref::<LoadError>());
            unfinished = refusal.map(|error| Failure::Load {
                path: name.into(),
                error: error.clone(),
            });
            if refusal.is_some_and(|error| needs_more(error.diagnostics())) {
                continue;
            }
            lines.remember(&entry);
            self.entries += usize::from(!entry.trim_ascii().is_empty());
            entry.clear();
            match (unfinished.take(), begun) {
                (Some(failure), _) => failure.report_where(|problem| !problem.is_premature_end),
                (None, Err(error)) => self.report(&error),
                (None, Ok(())) => self.execute()?,
            }
        }
        Ok(self.ending.unwrap_or(Exit::Success))
    }

    /// Runs what the instance stands before, and shows its value.
    fn execute(&mut self) -> Result<(), Failure> {
        self.is_interrupted.store(false, SeqCst);
        let outcome = self.finish();
        let shell = self.loaded.borrow().shell.clone();
        if !lines::is_typed() {
            signals::await_end(&shell);
        }
        shell.restore_terminal();
        self.ending = shell.exit_code().map(Exit::Chosen);
        streams::finish_line();
        match outcome {
            _ if self.is_interrupted.load(SeqCst) => note("\nInterrupted"),
            Ok(Some(text)) => print(text + "\n")?,
            Ok(None) => {}
            Err(error) => self.report(&error),
        }
        Ok(())
    }

    /// Runs to the end or to Ctrl-C. Keeps a value that is not null in `_`, and gives its text.
    fn finish(&self) -> Result<Option<String>, RunError> {
        let instance = &mut self.loaded.borrow_mut().instance;
        // An interrupt that came too late for an earlier entry still pauses this one.
        while instance.finish()? != Status::Halted {
            if self.is_interrupted.load(SeqCst) {
                instance.abandon();
                return Ok(None);
            }
        }
        let Some(value) = instance.result::<Option<Handle>>()? else {
            return Ok(None);
        };
        // This fails if the script has frozen its globals, which is no reason to hide the value.
        _ = instance.set_global("_", &value);
        value.text(instance).map(Some)
    }

    fn report(&mut self, error: &RunError) {
        if is_closed_pipe(error) {
            self.ending = Some(Exit::Success);
        } else {
            report_run_error(&self.loaded.borrow().places, error);
        }
    }
}

/// Someone who types hears of an error at once. From a pipe, the rest of a faulty block is read too, so that its lines
/// do not run by themselves.
fn needs_more(problems: &[Diagnostic]) -> bool {
    let mut are_premature = problems.iter().map(|problem| problem.is_premature_end);
    if lines::is_typed() {
        are_premature.all(|it| it)
    } else {
        are_premature.any(|it| it)
    }
}
