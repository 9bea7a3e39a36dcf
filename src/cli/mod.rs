//! The command line: arguments and reports, over the library's public API alone.

mod args;
mod asm;
mod diff;
mod dis;
mod exit;
mod failure;
mod imports;
mod instance;
mod json;
mod load;
mod output;
mod run;
mod stats;
mod style;
mod syscalls;
mod trace;
mod units;

use clap::{CommandFactory, Parser};

use args::{Cli, Command};
use exit::Exit;
use failure::Failure;
use output::print;

pub fn main() -> Exit {
    let command = match Cli::try_parse() {
        Ok(cli) => cli.command,
        Err(error) => return explain_usage(&error),
    };
    let json = matches!(&command, Command::Run(run) if run.json);
    let ending = match command {
        Command::Run(args) => run::run(&args),
        Command::Asm(args) => asm::run(&args),
        Command::Dis(args) => dis::run(&args),
        Command::Diff(args) => diff::run(&args),
        Command::Completions { shell } => completions(shell),
    };
    ending.unwrap_or_else(|failure| {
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
