//! Generated programs on every tier. `TIERUP_CASES` sets how many, and `TIERUP_SEED` the first seed.

use std::collections::BTreeSet;
use std::io::Cursor;
use std::ops::Range;

use tierup::diff::{Generated, Observation, bisect};
#[cfg(feature = "jit")]
use tierup::diff::{Verdict, compare};
use tierup::{Engine, Pause, Program, Source, Status, Tier, Vm};
#[cfg(feature = "jit")]
use tierup::{NotCompiled, Stats};

pub fn seeds(default_cases: u64) -> Range<u64> {
    let setting = |name| {
        std::env::var(name)
            .ok()
            .map(|text| text.parse::<u64>().expect("a number"))
    };
    let first = setting("TIERUP_SEED").unwrap_or(0);
    first..first + setting("TIERUP_CASES").unwrap_or(default_cases)
}

/// What the JIT did over many programs.
#[cfg(feature = "jit")]
#[derive(Default)]
pub struct Coverage {
    pub programs: u64,
    /// How many of them entered native code.
    pub native: u64,
    /// Every word in the bytecode listings of the regions that were entered.
    pub words: BTreeSet<String>,
    pub exit_reasons: BTreeSet<&'static str>,
}

/// Compares the tiers on one program, and panics with a shrunk one if they differ. It also panics if a
/// compilation failed, as one does when a check inside the compiler trips.
#[cfg(feature = "jit")]
pub fn assert_agreement(program: Generated, seed: u64) -> Stats {
    let settings = program.settings().keep_listings(true);
    let verdict = compare(
        &settings,
        program.source(),
        program.input.as_bytes(),
        Some(program.max_fuel),
    );
    let verdict = verdict.unwrap_or_else(|error| panic!("{error}\n{}", program.text));
    let Verdict::Agree { stats, .. } = verdict else {
        let small =
            program.shrink(|variant| matches!(variant.compare(), Ok(Verdict::Differ { .. })));
        panic!(
            "the tiers differ on seed {seed}:\n{}\n{:#?}",
            small.text,
            small.compare()
        );
    };
    for region in &stats.attempts {
        let has_failed = matches!(region.not_compiled, Some(NotCompiled::Failed(_)));
        assert!(!has_failed, "seed {seed}: {region:?}\n{}", program.text);
    }
    stats
}

/// Compares the tiers on generated programs.
#[cfg(feature = "jit")]
pub fn compare_generated(vm: Vm, default_cases: u64) -> Coverage {
    let mut coverage = Coverage::default();
    for seed in seeds(default_cases) {
        let stats = assert_agreement(Generated::new(vm, seed).unwrap(), seed);
        coverage.programs += 1;
        coverage.native += u64::from(stats.attempts.iter().any(|region| region.entries > 0));
        for region in stats.attempts {
            coverage
                .exit_reasons
                .extend(region.exits.iter().map(|exit| exit.reason));
            let listing = region
                .listing
                .filter(|_| region.entries > 0)
                .unwrap_or_default();
            coverage
                .words
                .extend(listing.bytecode.split_whitespace().map(String::from));
        }
    }
    coverage
}

#[test]
#[cfg(feature = "jit")]
fn hype_tiers_agree() {
    let Coverage {
        programs,
        native,
        words,
        exit_reasons,
    } = compare_generated(Vm::Hype, 1500);
    assert!(
        native > programs / 2,
        "only {native} of {programs} programs ran native code"
    );
    let mnemonics = "varst varld varres vardisc numvars push dup0 dup1 dup2 dup3 pop swap add sub mul mod div divs \
                     gt gts lt lts ge ges le les eq and or xor not inv jump jcond read reads print prints";
    let missing: Vec<_> = mnemonics
        .split(' ')
        .filter(|&mnemonic| !words.contains(mnemonic))
        .collect();
    assert!(missing.is_empty(), "never compiled: {missing:?}");
    assert_eq!(
        exit_reasons.len(),
        11,
        "not every kind of exit was taken: {exit_reasons:?}"
    );
}

#[test]
fn bisection_finds_the_instruction_that_a_wrong_runner_gets_wrong() {
    let countdown = "push 1000\ntop: push 1\nsub\ndup0\njcond top";
    let program = Engine::default()
        .compile(Source::assembly(Vm::Hype, countdown))
        .unwrap();
    let right = |fuel| {
        let mut instance = program.instantiate();
        let status = instance.run_for(fuel);
        Observation::of(&mut instance, status)
    };
    for fault in [0, 1, 2, 1234, 5000, 5001] {
        let mut runs = 0;
        let wrong = |fuel| {
            runs += 1;
            let mut observation = right(fuel);
            observation.output.extend((fuel >= fault).then_some('!'));
            observation
        };
        let divergence = bisect(right, wrong, 5001).unwrap();
        assert_eq!(divergence.before, fault.checked_sub(1).map(right));
        assert_eq!(
            (divergence.expected, divergence.found.output.as_str()),
            (right(fault), "!")
        );
        assert!(runs <= 14, "{runs} runs");
    }
    assert!(bisect(right, right, 5001).is_none());
}

#[test]
fn shrinking_keeps_the_failure_and_drops_the_rest() {
    let fails = |program: &Generated| program.text.contains("divs");
    let lines = |program: &Generated| program.text.lines().count();
    let mut programs = (0..).map(|seed| Generated::new(Vm::Hype, seed).unwrap());
    let large = programs
        .find(|program| fails(program) && lines(program) > 100)
        .unwrap();
    let small = large.shrink(fails);
    assert!(fails(&small) && lines(&small) < 35, "{}", small.text);
}

#[test]
fn any_record_of_choices_makes_a_program_that_loads() {
    for vm in [Vm::Hype, Vm::Mini] {
        for seed in 0..8 {
            // Shrinking edits the record in ways that no random run would.
            let mut variants = 0;
            Generated::new(vm, seed).unwrap().shrink(|variant| {
                variants += 1;
                if variants % 20 == 0 {
                    let loaded = Engine::default().compile(variant.source());
                    loaded.unwrap_or_else(|error| panic!("{error}\n{}", variant.text));
                }
                variants % 5 == 0
            });
            assert!(variants > 20);
        }
    }
}

#[test]
fn a_mutant_is_its_program_with_a_few_edits() {
    let text =
        std::fs::read_to_string(crate::support::repository("examples/accounts.msa")).unwrap();
    let load = |source| Engine::default().compile(source).unwrap();
    let program = load(Source::assembly(Vm::Mini, &text));
    let mutants: Vec<_> = (0..40)
        .map(|seed| Generated::mutant(&program, seed).unwrap())
        .collect();
    let mut changed = 0;
    for mutant in &mutants {
        assert!(mutant.text.contains("FUNCREF"), "{}", mutant.text);
        changed += usize::from(load(mutant.source()).to_bytecode() != program.to_bytecode());
    }
    assert!(changed > 20, "only {changed} mutants differ");

    let without_jit = load(Source::assembly(Vm::Nano, "EXIT"));
    assert!(Generated::mutant(&without_jit, 0).is_none());
}

/// Every mnemonic that the source compiler emits. `UPVAROWN` is the only one that it does not.
const SCRIPT_MNEMONICS: &str = "MOVE LOAD VAR VARREF VAROWN LOCAL LOCALREF LOCALOWN UPVAR UPVARREF GLOBAL \
    GLOBALREF GLOBALOWN SETGLOBAL SHARE OUTER GLOBALS FUNCREF ADD SUB MULT DIV MOD POW LT LE GT GE EQ NE ISA \
    AND OR NOT LIST APPEND MAP RECORD NEW FIELD FIELDREF SETFIELD INDEX INDEXREF SETINDEX SLICE CALL METHOD \
    SUPER METHODAT METHODATNAME RETURN DISCARD FAIL JUMP BR BRQ BRNOT BRNOTQ BRLT BRLE BRGT BRGE BREQ BRNE \
    BRLTQ BRLEQ BRGTQ BRGEQ BREQQ BRNEQ BRNOTLT BRNOTLE BRNOTGT BRNOTGE BRNOTEQ BRNOTNE BRNOTLTQ BRNOTLEQ \
    BRNOTGTQ BRNOTGEQ BRNOTEQQ BRNOTNEQ SKIPAND SKIPOR ITERATE RANGE NEXT";

fn load(program: &Generated) -> Program {
    let engine = program.settings().tier(Tier::Interp).build();
    let loaded = engine.compile(program.source());
    loaded.unwrap_or_else(|error| panic!("{error}\n{}", program.text))
}

/// The source programs among these seeds, without the mutants.
fn scripts(seeds: Range<u64>) -> impl Iterator<Item = Generated> {
    let programs = seeds.map(Generated::miniscript);
    programs.filter(|program| program.is_miniscript)
}

/// The mnemonics in a script's listing.
fn mnemonics(listing: &str) -> impl Iterator<Item = String> {
    let heads = listing
        .lines()
        .filter_map(|line| line.split_whitespace().next());
    let is_mnemonic = |word: &&str| word.bytes().all(|byte| byte.is_ascii_uppercase());
    heads.filter(is_mnemonic).map(String::from)
}

/// Interprets a program until it ends or has used its fuel.
fn interpret(program: &Generated) -> Observation {
    let mut instance = load(program).instantiate();
    instance.set_input(Cursor::new(program.input));
    loop {
        let status = instance.run_for(program.max_fuel - instance.fuel_used().unwrap_or(0));
        if !matches!(status, Ok(Status::Paused(Pause::Yield | Pause::Wait))) {
            return Observation::of(&mut instance, status);
        }
    }
}

#[test]
#[cfg(feature = "jit")]
fn script_tiers_agree() {
    let (mut programs, mut native) = (0, 0);
    for seed in seeds(100) {
        let stats = assert_agreement(Generated::miniscript(seed), seed);
        programs += 1;
        native += u64::from(stats.attempts.iter().any(|region| region.entries > 0));
    }
    assert!(
        native > programs / 2,
        "only {native} of {programs} programs ran native code"
    );
}

#[test]
fn generated_scripts_have_every_mnemonic_that_the_compiler_emits() {
    let found: BTreeSet<_> = scripts(0..1000)
        .flat_map(|program| mnemonics(&load(&program).disassemble()).collect::<Vec<_>>())
        .collect();
    let expected: BTreeSet<_> = SCRIPT_MNEMONICS.split(' ').map(String::from).collect();
    let difference: Vec<_> = expected.symmetric_difference(&found).collect();
    assert!(
        difference.is_empty(),
        "never generated, or not listed: {difference:?}"
    );
}

#[test]
fn generated_scripts_call_every_intrinsic() {
    let names = Source::miniscript("print intrinsics.indexes.join");
    let names = Engine::default().compile_and_run(names, "").unwrap().output;
    let mut missing: BTreeSet<_> = names.split_whitespace().collect();
    assert!(missing.contains("bitXor"), "{names}");
    for program in scripts(0..2000) {
        for word in program
            .text
            .split(|c: char| !c.is_alphanumeric() && c != '_')
        {
            missing.remove(word);
        }
        if missing.is_empty() {
            break;
        }
    }
    assert!(missing.is_empty(), "never called: {missing:?}");
}

#[test]
fn most_generated_scripts_run_to_their_end_and_some_fail_late() {
    let (mut programs, mut halted, mut failed_late, mut imported) = (0, 0, 0, 0);
    for program in scripts(0..400) {
        let run = interpret(&program);
        programs += 1;
        match run.ending {
            Some(Ok(())) => {
                assert!(!run.output.is_empty(), "{}", program.text);
                halted += 1;
                imported += usize::from(!program.modules.is_empty());
            }
            Some(Err(_)) if run.fuel_used > 200 => failed_late += 1,
            _ => {}
        }
    }
    assert!(
        halted > programs * 7 / 10 && failed_late > programs / 10 && imported > 0,
        "of {programs}, {halted} halted, {imported} with modules, and {failed_late} failed late"
    );
}

#[test]
fn any_record_of_choices_makes_a_script_that_compiles() {
    for program in scripts(0..6) {
        let mut variants = 0;
        program.shrink(|variant| {
            variants += 1;
            if variants % 10 == 0 {
                load(variant);
                for (_, text) in &variant.modules {
                    let loaded = Engine::default().compile(Source::miniscript(text));
                    loaded.unwrap_or_else(|error| panic!("{error}\n{text}"));
                }
            }
            variants % 5 == 0
        });
        assert!(variants > 20);
    }
}

#[test]
fn a_script_shrinks_to_a_few_lines() {
    let fails = |program: &Generated| program.is_miniscript && program.text.contains(".push ");
    let lines = |program: &Generated| program.text.lines().count();
    let large = scripts(0..100).find(|program| fails(program) && lines(program) > 60);
    let small = large.unwrap().shrink(fails);
    assert!(fails(&small) && lines(&small) < 25, "{}", small.text);
}

#[test]
fn mutants_of_a_script_load_and_go_beyond_what_the_compiler_emits() {
    let text = "make = function(step)\n  add = function(x); return x + step; end function\n  \
                return @add\nend function\nadd = make(2)\nfor i in range(1, 20)\n  print add(i)\nend for";
    let program = Engine::default().compile(Source::miniscript(text)).unwrap();
    let (mut changed, mut halted, mut found) = (0, 0, BTreeSet::new());
    for seed in 0..400 {
        let mutant = Generated::mutant(&program, seed).unwrap();
        changed += usize::from(load(&mutant).to_bytecode() != program.to_bytecode());
        halted += usize::from(interpret(&mutant).ending == Some(Ok(())));
        found.extend(mnemonics(&mutant.text));
    }
    assert!(
        changed > 320 && halted > 100,
        "{changed} differ, and {halted} halt"
    );
    assert!(found.contains("UPVAROWN"), "{found:?}");
}
