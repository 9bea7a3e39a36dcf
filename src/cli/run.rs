//! `tierup run`, and a script that is named without it.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::Once;
use std::time::Instant;

use super::args::{Direct, Options, Run};
use super::backtrace::{is_closed_pipe, report_run_error};
use super::exit::Exit;
use super::failure::Failure;
use super::instance::Loaded;
use super::load::{ProgramFile, STANDARD_INPUT};
use super::output::print_line;
use super::{json, repl, signals, streams, trace, watchdog};

pub fn run(args: &Run) -> Result<Exit, Failure> {
    let deadline = start_clock(&args.options);
    let file = ProgramFile::read(&args.file.path, args.file.vm)?;
    let arguments = [&[args.file.path.clone().into()], &args.arguments[..]].concat();
    run_file(&file, texts(&arguments), &args.options, deadline)
}

fn start_clock(options: &Options) -> Option<Instant> {
    watchdog::start(options.settings.limits.timeout, options.json)
}

/// The spellings of the `miniscript` command.
pub fn run_direct(args: &Direct) -> Result<Exit, Failure> {
    let settings = &args.options.settings;
    // In the REPL each entry has its own time.
    let start_clock = || {
        (!args.interactive)
            .then(|| start_clock(&args.options))
            .flatten()
    };
    let (deadline, file, arguments) = match (args.code.split_first(), args.script.first()) {
        (Some((code, rest)), _) => {
            // A script's first argument is its name. Code has none, and MiniScript 1.6 gives it no arguments.
            let name = rest.first().map(|_| "-c".to_owned());
            let file = ProgramFile::miniscript("<command>", code.as_encoded_bytes().to_vec());
            (
                start_clock(),
                file,
                name.into_iter().chain(texts(rest)).collect(),
            )
        }
        (None, None) if args.interactive || io::stdin().is_terminal() => {
            return repl::run(None, Vec::new(), settings);
        }
        (None, Some(path)) if path == STANDARD_INPUT && io::stdin().is_terminal() => {
            return repl::run(None, texts(&args.script), settings);
        }
        (None, Some(path)) => (
            start_clock(),
            ProgramFile::read_script(Path::new(path))?,
            texts(&args.script),
        ),
        (None, None) => {
            return Err(Failure::usage(
                "name a script, or `-` to read one from standard input",
            ));
        }
    };
    if args.interactive {
        repl::run(Some(file), arguments, settings)
    } else {
        run_file(&file, arguments, &args.options, deadline)
    }
}

fn texts(arguments: &[OsString]) -> Vec<String> {
    arguments
        .iter()
        .map(|it| it.to_string_lossy().into_owned())
        .collect()
}

fn run_file(
    file: &ProgramFile,
    arguments: Vec<String>,
    options: &Options,
    deadline: Option<Instant>,
) -> Result<Exit, Failure> {
    let settings = &options.settings;
    let mut loaded = Loaded::new(file, arguments, settings, false)?;
    let instance = &mut loaded.instance;
    if deadline.is_some() {
        instance.set_deadline(deadline);
        streams::connect_timed_input(instance);
        watchdog::look_after(&loaded.shell);
    }
    // Signals keep their usual effect for as long as there is nothing to write out, and no terminal to put back.
    let (shell, script, once) = (
        loaded.shell.clone(),
        instance.interrupt_handle(),
        Once::new(),
    );
    let watch_signals = move || once.call_once(|| signals::watch(&shell, &script, false));
    if loaded.is_miniscript && io::stdin().is_terminal() {
        watch_signals();
    }
    if !options.json {
        streams::connect_output(instance, options.trace, watch_signals);
    }
    let ending = if options.trace {
        trace::run(instance)
    } else {
        // Only a signal leaves it paused.
        instance.finish().map(drop)
    };
    signals::await_end(&loaded.shell);
    let shows_result = options.json || (!settings.quiet && instance.has_result());
    let (ending, result) = match ending {
        Ok(()) if shows_result => match instance.try_result_text() {
            Ok(result) => (Ok(()), result),
            Err(error) => (Err(error), None),
        },
        ending => (ending, None),
    };
    let exit = Exit::of(&ending, loaded.shell.exit_code());
    if let Some(result) = result.as_ref().filter(|_| !options.json) {
        print_line(result)?;
    }

    watchdog::stand_down();
    if options.json {
        let is_metered = settings.limits.fuel.is_some();
        print_line(json::report(instance, &ending, result, exit, is_metered))?;
    } else if let Err(error) = &ending {
        if is_closed_pipe(error) {
            loaded.shell.restore_terminal();
            return Ok(Exit::Success);
        }
        report_run_error(&loaded.places, error);
    }
    loaded.close(settings);
    Ok(exit)
}
