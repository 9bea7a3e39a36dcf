//! What the fuzz targets check of an input. They include this file, and the inputs that are kept under
//! `tests/fuzzed/TARGET/` are replayed here.
//!
//! An input's first byte picks the VM, and the rest is a file. An input of `source` is all MiniScript.

use std::time::Duration;

use tierup::diff::{Observation, Verdict, compare};
use tierup::{
    Engine, EngineBuilder, ErrorKind, Format, NotCompiled, Pause, Program, Source, Status, Tier, Vm,
};

const FUEL: u64 = 1000;
const INPUT: &[u8] = b"3 -1 x\n7\n";

fn settings() -> EngineBuilder {
    Engine::builder().max_memory(256 << 10).max_depth(50)
}

pub fn assemblers(input: &[u8]) {
    check_file(Format::Assembly, input);
}

pub fn loaders(input: &[u8]) {
    check_file(Format::Bytecode, input);
    // Argon's loader looks no further than a wrong checksum.
    let mut mended = input.to_vec();
    if let Some((body, sum)) = mended
        .get_mut(1..)
        .and_then(<[u8]>::split_last_chunk_mut)
        .filter(|(body, _)| body.starts_with(b"ARBI"))
    {
        *sum = xxhash_rust::xxh64::xxh64(body, 0).to_le_bytes();
        check_file(Format::Bytecode, &mended);
    }
}

pub fn source(input: &[u8]) {
    let (source, engine) = (Source::miniscript(input), settings().build());
    assert_eq!(
        engine.check(source, []).is_ok(),
        engine.compile(source).is_ok()
    );
    check_program(source);
}

fn check_file(format: Format, input: &[u8]) {
    let Some((&choice, file)) = input.split_first() else {
        return;
    };
    let vm = Vm::ALL[usize::from(choice) % Vm::ALL.len()];
    check_program(Source::new(vm, format, file));
}

/// A file is refused with a message, or it survives a round trip and runs alike whole and in steps.
fn check_program(source: Source<'_>) {
    // Arithmetic on Argon's largest numbers is slow, and fuel does not measure it.
    let engine = settings()
        .tier(Tier::Interp)
        .fuel(FUEL)
        .timeout(Duration::from_secs(2))
        .build();
    let program = match engine.compile(source) {
        Ok(program) => program,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    let text = program.disassemble();
    let again = engine
        .compile(Source::assembly(source.vm(), &text))
        .unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert_eq!(again.to_bytecode(), program.to_bytecode(), "{text}");
    assert!(program.to_dot().starts_with("digraph"));

    let (whole, stepped) = (run(&program, FUEL), run(&program, 1));
    // Two runs of a script see other times and other random numbers.
    let is_random = ["rnd", "shuffle", "time", "_date"]
        .iter()
        .any(|name| text.contains(name));
    let may_differ = |run: &Observation| {
        is_random
            || matches!(&run.ending, Some(Err(error)) if matches!(error.kind(), ErrorKind::Memory | ErrorKind::Timeout))
    };
    assert!(
        whole == stepped || may_differ(&whole) || may_differ(&stepped),
        "{text}\n{whole:#?}\n{stepped:#?}"
    );
}

fn run(program: &Program, slice: u64) -> Observation {
    let mut instance = program.instantiate();
    instance.set_input(INPUT);
    instance.register_syscall(0, |caller, registers| caller.write(registers.text(0)));
    let status = std::iter::repeat_with(|| instance.run_for(slice))
        .find(|status| *status != Ok(Status::Paused(Pause::Fuel)));
    Observation::of(&mut instance, status.expect("the fuel limit ends the run"))
}

/// The JITs agree with the interpreters, and never fail to compile.
pub fn tiers(input: &[u8]) {
    let Some((&choice, file)) = input.split_first() else {
        return;
    };
    let vm = [Vm::Hype, Vm::Mini][usize::from(choice & 1)];
    let format = [Format::Assembly, Format::Bytecode][usize::from(choice >> 1 & 1)];
    match compare(
        &settings(),
        Source::new(vm, format, file),
        INPUT,
        Some(4 * FUEL),
    ) {
        Ok(Verdict::Agree { stats, .. }) => {
            let failed = stats
                .attempts
                .iter()
                .find(|region| matches!(region.not_compiled, Some(NotCompiled::Failed(_))));
            assert!(failed.is_none(), "{failed:#?}");
        }
        Ok(differs) => panic!("{differs:#?}"),
        Err(_) => {}
    }
}

#[test]
fn the_kept_inputs_pass() {
    let mut replayed = 0;
    for (target, check) in [
        ("assemblers", assemblers as fn(&[u8])),
        ("loaders", loaders),
        ("source", source),
        ("tiers", tiers),
    ] {
        let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/fuzzed")
            .join(target);
        for file in std::fs::read_dir(folder).into_iter().flatten() {
            check(&std::fs::read(file.unwrap().path()).unwrap());
            replayed += 1;
        }
    }
    assert!(replayed > 0);
}
