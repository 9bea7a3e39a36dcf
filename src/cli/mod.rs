//! The command line: arguments and reports, over the library's public API alone.

mod allocator;
mod args;
mod asm;
mod backtrace;
mod check;
mod diff;
mod dis;
mod exit;
mod failure;
mod instance;
mod json;
mod load;
mod output;
mod places;
mod profile;
mod repl;
mod run;
#[cfg_attr(not(unix), path = "no_signals.rs")]
mod signals;
mod stats;
mod streams;
mod style;
mod syscalls;
mod trace;
mod units;
mod watchdog;

use std::env;
use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::Path;

use clap::{CommandFactory, Parser, Subcommand};

use args::{Cli, Command, Direct, File, Options, Run};
use exit::Exit;
use failure::Failure;
use output::print;

pub fn main() -> Exit {
    if let Some(ending) = run_without_flags() {
        return conclude(ending, false);
    }
    let outcome = if is_direct(env::args_os().nth(1)) {
        Direct::try_parse().map(|args| conclude(run::run_direct(&args), args.options.json))
    } else {
        Cli::try_parse().map(|cli| run_command(cli.command))
    };
    outcome.unwrap_or_else(|error| explain_usage(&error))
}

/// Runs `tierup SCRIPT ARGS` or `tierup run FILE`, if that is the command. They need no parser, and building one is a
/// noticeable part of a short script's time.
fn run_without_flags() -> Option<Result<Exit, Failure>> {
    let words: Vec<_> = env::args_os().skip(1).collect();
    let is_flag = |word: &OsString| {
        word.as_encoded_bytes()
            .first()
            .is_none_or(|&first| first == b'-')
    };
    match &words[..] {
        [command, path] if command == "run" && !is_flag(path) => Some(run::run(&Run {
            file: File {
                path: path.into(),
                vm: None,
            },
            arguments: Vec::new(),
            options: Options::default(),
        })),
        [script, ..] if !is_flag(script) && is_direct(Some(script.clone())) => {
            Some(run::run_direct(&Direct {
                script: words,
                ..Direct::default()
            }))
        }
        _ => None,
    }
}

/// Whether arguments that start so are spelt as for the `miniscript` command.
fn is_direct(first: Option<OsString>) -> bool {
    let Some(first) = first else {
        return io::stdin().is_terminal() && io::stdout().is_terminal();
    };
    match first.to_str() {
        Some("help" | "-h" | "--help" | "-V" | "--version") => false,
        Some(word) if Command::has_subcommand(word) => false,
        // A plain word that names no file is more likely a misspelt command.
        Some(word) if !word.is_empty() && word.chars().all(char::is_alphabetic) => {
            Path::new(word).is_file()
        }
        _ => true,
    }
}

fn run_command(command: Command) -> Exit {
    let json = matches!(&command, Command::Run(run) if run.options.json);
    let ending = match command {
        Command::Run(args) => run::run(&args),
        Command::Repl(settings) => repl::run(None, Vec::new(), &settings),
        Command::Check(args) => check::run(&args),
        Command::Asm(args) => asm::run(&args),
        Command::Dis(args) => dis::run(&args),
        Command::Diff(args) => diff::run(&args),
        Command::Completions { shell } => completions(shell),
    };
    conclude(ending, json)
}

fn conclude(ending: Result<Exit, Failure>, json: bool) -> Exit {
    ending.unwrap_or_else(|failure| {
        watchdog::stand_down();
        if json {
            let _ = print(json::invalid(&failure));
        }
        failure.report();
        Exit::Invalid
    })
}

/// Prints help, the version, or what is wrong with the arguments.
fn explain_usage(error: &clap::Error) -> Exit {
    let _ = error.print();
    if !error.use_stderr() {
        return Exit::Success;
    }
    if std::env::args_os().any(|argument| argument == "--json") {
        let text = error.to_string();
        let headline = text
            .lines()
            .next()
            .unwrap_or_default()
            .trim_start_matches("error: ");
        let _ = print(json::invalid(&Failure::usage(headline)));
    }
    Exit::Invalid
}

fn completions(shell: clap_complete::Shell) -> Result<Exit, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "tierup", &mut script);
    print(script).map(|()| Exit::Success)
}
