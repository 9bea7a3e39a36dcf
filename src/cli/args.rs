//! The commands and their flags. The doc comments here are the text of `--help`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use tierup::{Engine, EngineBuilder, Tier, Vm};

use super::units;

const USAGE: &str = "\
tierup [OPTIONS] <SCRIPT> [ARGS]...
       tierup [OPTIONS] -c <CODE> [ARGS]...
       tierup <COMMAND>";

const OVERVIEW: &str = "\
A script takes the options of `tierup run`, before its name. `-` is standard input, and with -i the
REPL follows. On a terminal, `tierup` alone starts the REPL.

Files (the extension picks the VM):
  .ms is MiniScript source, which runs on the mini VM
  hype   .hya  .hyc      mini   .msa  .msb      water  .wsa  .wsb
  argon  .ara  .arbin    nano   .nsa  .nsb

Exit codes: 0 halted, 1 the program failed, 2 bad usage or file, 3 stopped by a limit, N after `exit N`

Examples:
  tierup game.ms easy
  tierup -c 'print range(1, 10).sum'
  echo 1000000 | tierup run primes.hya --stats";

/// Runs MiniScript, and programs for five small bytecode VMs
#[derive(Parser)]
#[command(name = "tierup", version, override_usage = USAGE, after_help = OVERVIEW)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

/// Runs MiniScript, with the spellings of the `miniscript` command
#[derive(Parser, Default)]
#[command(name = "tierup", version, override_usage = USAGE)]
pub struct Direct {
    /// Run this code. All that follows is its arguments
    #[arg(short, value_name = "CODE", num_args = 1.., allow_hyphen_values = true)]
    pub code: Vec<OsString>,
    /// Start the REPL after the script
    #[arg(short, conflicts_with_all = ["json", "trace"])]
    pub interactive: bool,
    /// The script's file, or - for standard input, and then its arguments
    #[arg(value_name = "SCRIPT", trailing_var_arg = true)]
    pub script: Vec<OsString>,
    #[command(flatten)]
    pub options: Options,
}

// Building only the command that is asked for shortens every start.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Run a program on standard input and output
    #[command(
        after_help = "Example:\n  echo 30 | tierup run fib.msa --fuel 100000000 --timeout 2s --stats"
    )]
    Run(Run),
    /// Type MiniScript, and see its values
    #[command(
        after_help = "Example:\n  tierup repl --timeout 10s\n\nTIERUP_HISTORY names the history's file. The default is ~/.tierup_history."
    )]
    Repl(Settings),
    /// Report a program's errors and likely mistakes, without running it
    #[command(
        after_help = "Example:\n  tierup check game.ms lib/*.ms\n\nThe exit code is 2 if there are errors, and otherwise 0."
    )]
    Check(Check),
    /// Assemble a program into its VM's bytecode file
    #[command(after_help = "Example:\n  tierup asm fib.msa --optimize -o fib.msb")]
    Asm(Asm),
    /// Print a program as assembly, as a graph, or as the JIT compiles it
    #[command(
        after_help = "Examples:\n  tierup dis primes.hyc\n  tierup dis primes.hya --dot | dot -Tsvg > \
                            primes.svg\n  echo 1000000 | tierup dis primes.hya --native"
    )]
    Dis(Dis),
    /// Check that the tiers agree on a program, or find the instruction where they part
    #[command(
        after_help = "Examples:\n  echo 1000 | tierup diff primes.hya\n  tierup diff --random 10000 --vm mini \
                            --seed 1\n\nThe exit code is 0 if the tiers agree and 1 if they differ."
    )]
    Diff(Diff),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  tierup completions bash > ~/.local/share/bash-completion/completions/tierup"
    )]
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub file: File,
    /// A script's arguments
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Args, Default)]
pub struct Options {
    /// Report the run as one JSON object on standard output
    #[arg(long)]
    pub json: bool,
    /// Print each instruction and what it changed on standard error
    #[arg(long)]
    pub trace: bool,
    #[command(flatten)]
    pub settings: Settings,
}

// What a run and the REPL have in common.
#[derive(Args, Default)]
pub struct Settings {
    /// When to compile to native code
    #[arg(long, value_enum, default_value_t)]
    pub tier: TierName,
    /// Wait for each compilation, so that every run compiles the same code
    #[arg(long)]
    pub no_background_compilation: bool,
    /// Give a script no files, environment, processes or keyboard
    #[arg(long)]
    pub sandbox: bool,
    /// Report compiled regions, their exits and memory use on standard error
    #[arg(long)]
    pub stats: bool,
    /// Report where a script's time went on standard error
    #[arg(long)]
    pub profile: bool,
    /// Do not print the program's result, or the REPL's greeting
    #[arg(long, short)]
    pub quiet: bool,
    /// Name compiled regions for Linux perf, in /tmp/perf-PID.map
    #[arg(long)]
    pub perf_map: bool,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Check {
    /// MiniScript source, assembly or bytecode, or - for source on standard input
    #[arg(value_name = "FILE", required = true)]
    pub paths: Vec<PathBuf>,
    /// Report as one JSON object on standard output
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Asm {
    #[command(flatten)]
    pub file: File,
    /// Where to write [default: FILE with the bytecode extension]
    #[arg(long, short, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Shorten branches and drop no-ops (mini only)
    #[arg(long)]
    pub optimize: bool,
}

#[derive(Args)]
pub struct Dis {
    #[command(flatten)]
    pub file: File,
    /// Run the program, then print each compiled region's bytecode, Cranelift IR and machine code
    #[arg(long, conflicts_with = "dot")]
    pub native: bool,
    /// Print the control-flow graph for Graphviz
    #[arg(long)]
    pub dot: bool,
    /// When to compile, with --native
    #[arg(long, value_enum, default_value_t, requires = "native")]
    pub tier: TierName,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Diff {
    /// MiniScript source, assembly or bytecode
    #[arg(value_name = "FILE", required_unless_present = "random")]
    pub path: Option<PathBuf>,
    /// The VM to use, whatever the extension says
    #[arg(long, value_parser = vm_parser())]
    pub vm: Option<Vm>,
    /// Check N generated programs, or N mutants of FILE, and save one that fails, shrunk
    #[arg(long, value_name = "N", conflicts_with_all = ["collector_stress", "Limits"])]
    pub random: Option<u64>,
    /// Generate MiniScript source only
    #[arg(long, requires = "random", conflicts_with = "path")]
    pub source: bool,
    /// The seed of the first generated program [default: a random one]
    #[arg(long, value_name = "S", requires = "random")]
    pub seed: Option<u64>,
    /// Collect garbage at every allocation
    #[arg(long)]
    pub collector_stress: bool,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct File {
    /// MiniScript source, assembly or bytecode
    #[arg(value_name = "FILE")]
    pub path: PathBuf,
    /// The VM to use, whatever the extension says
    #[arg(long, value_parser = vm_parser())]
    pub vm: Option<Vm>,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// Stop after this many instructions [default: no limit]
    #[arg(long, value_name = "N")]
    pub fuel: Option<u64>,
    /// The most memory the program may use, such as 64M [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = units::parse_size)]
    pub max_memory: Option<usize>,
    /// How deep calls may nest [default: 200000]
    #[arg(long, value_name = "N")]
    pub max_depth: Option<usize>,
    /// Stop after this long, such as 2s or 500ms [default: no limit]
    #[arg(long, value_name = "TIME", value_parser = units::parse_duration)]
    pub timeout: Option<Duration>,
    /// The most instructions that are compiled as one region [default: 2000]
    #[arg(long, value_name = "N")]
    pub max_region_size: Option<usize>,
    /// The most native code that is generated [default: 64M]
    #[arg(long, value_name = "SIZE", value_parser = units::parse_size)]
    pub max_code_size: Option<usize>,
}

impl Limits {
    pub fn builder(&self) -> EngineBuilder {
        self.fuel
            .into_iter()
            .fold(self.builder_without_fuel(), EngineBuilder::fuel)
    }

    pub fn builder_without_fuel(&self) -> EngineBuilder {
        let mut builder = Engine::builder();
        if let Some(instructions) = self.max_region_size {
            builder = builder.max_region_size(instructions);
        }
        if let Some(bytes) = self.max_code_size {
            builder = builder.max_code_size(bytes);
        }
        if let Some(bytes) = self.max_memory {
            builder = builder.max_memory(bytes);
        }
        if let Some(frames) = self.max_depth {
            builder = builder.max_depth(frames);
        }
        if let Some(timeout) = self.timeout {
            builder = builder.timeout(timeout);
        }
        builder
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum TierName {
    /// Interpret, and compile what gets hot
    #[default]
    Auto,
    /// Never compile
    Interp,
    /// Compile as early as possible
    Jit,
}

impl From<TierName> for Tier {
    fn from(name: TierName) -> Self {
        match name {
            TierName::Auto => Tier::Auto,
            TierName::Interp => Tier::Interp,
            TierName::Jit => Tier::Jit,
        }
    }
}

fn vm_parser() -> impl TypedValueParser<Value = Vm> {
    PossibleValuesParser::new(Vm::ALL.iter().map(|vm| vm.name())).try_map(|name| {
        Vm::ALL
            .iter()
            .copied()
            .find(|vm| vm.name() == name)
            .ok_or("no such VM")
    })
}
