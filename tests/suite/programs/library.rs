//! Runs programs through the library, which needs no `cli` feature.

use std::fs;
use std::io::Cursor;
use std::path::Path;

use serde_json::{Value, json};
use tierup::{Engine, EngineBuilder, Instance, LoadError, Program, RunError, Tier};

use super::script::{Runner, Script, source};

/// NanoScript's programs expect the system calls of the command line.
#[path = "../../../src/cli/syscalls.rs"]
mod syscalls;

/// How much of HypeScript's stack and variables a report lists.
const MAX_LISTED_VALUES: usize = 1024;

pub struct Library;

/// The limits that the script's flags set, and the modules beside it.
pub fn settings(script: &Script) -> EngineBuilder {
    let flags = script.lines("flags");
    let mut words = flags.split_whitespace();
    let modules = script.modules();
    let mut settings =
        Engine::builder().module_loader(move |name| fs::read(modules.join(format!("{name}.ms"))));
    while let Some(flag) = words.next() {
        let number = parse_size(words.next().expect("a flag has a value"));
        settings = match flag {
            "--fuel" => settings.fuel(number as u64),
            "--max-depth" => settings.max_depth(number),
            "--max-memory" => settings.max_memory(number),
            "--max-region-size" => settings.max_region_size(number),
            _ => panic!("{flag} has no setting here"),
        };
    }
    settings
}

fn parse_size(text: &str) -> usize {
    let (digits, shift) = match text.split_at(text.len() - 1) {
        (digits, "K") => (digits, 10),
        (digits, "M") => (digits, 20),
        _ => (text, 0),
    };
    digits.parse::<usize>().unwrap() << shift
}

pub fn load(settings: EngineBuilder, path: &Path) -> Result<Program, LoadError> {
    settings
        .build()
        .compile(source(path, &fs::read(path).unwrap()))
}

/// An instance with the script's input.
pub fn start(script: &Script, program: &Program) -> Instance {
    let mut instance = program.instantiate();
    instance.set_input(Cursor::new(script.lines("input")));
    syscalls::register(&mut instance);
    instance
}

impl Runner for Library {
    fn run(&self, script: &Script, path: &Path, tier: &str) -> Value {
        let tier = match tier {
            "interp" => Tier::Interp,
            "jit" => Tier::Jit,
            _ => Tier::Auto,
        };
        let program = match load(settings(script).tier(tier), path) {
            Ok(program) => program,
            Err(error) => return json!({ "error": load_error(&error) }),
        };
        let mut instance = start(script, &program);
        let error = instance.finish().err();
        let stats = instance.stats();
        let attempts = stats.attempts.iter().map(|attempt| {
            let not_compiled = attempt.not_compiled.as_ref().map(ToString::to_string);
            json!({ "entries": attempt.entries, "not_compiled": not_compiled })
        });
        let as_text = |values: &[u64]| {
            values
                .iter()
                .take(MAX_LISTED_VALUES)
                .map(u64::to_string)
                .collect::<Value>()
        };
        json!({
            "output": instance.take_output(),
            "result": instance.result_text(),
            "error": error.as_ref().map(run_error),
            "fuel_used": instance.fuel_used(),
            "stack": instance.stack().map(as_text),
            "vars": instance.variables().map(as_text),
            "stats": { "regions": stats.regions, "attempts": attempts.collect::<Value>() },
        })
    }

    fn assemble(&self, path: &Path, output: &Path) {
        fs::write(output, load(Engine::builder(), path).unwrap().to_bytecode()).unwrap();
    }

    fn disassemble(&self, path: &Path) -> Vec<u8> {
        load(Engine::builder(), path)
            .unwrap()
            .disassemble()
            .into_bytes()
    }
}

fn load_error(error: &LoadError) -> Value {
    let problems = error.diagnostics().iter().map(|problem| {
        let line = problem.span.as_ref().map(|span| span.line);
        json!({ "message": problem.message, "help": problem.help, "line": line })
    });
    json!({ "diagnostics": problems.collect::<Value>() })
}

fn run_error(error: &RunError) -> Value {
    let frames = error
        .backtrace()
        .iter()
        .map(|at| json!({ "function": at.function, "pc": at.pc }));
    json!({
        "kind": error.kind().name(),
        "message": error.message(),
        "line": error.location().and_then(|at| at.line),
        "backtrace": frames.collect::<Value>(),
    })
}
