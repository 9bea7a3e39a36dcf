//! Generated programs on every tier. `TIERUP_CASES` sets how many, and `TIERUP_SEED` the first seed.

#[cfg(feature = "jit")]
use std::collections::BTreeSet;
use std::ops::Range;

use tierup::diff::{Generated, Observation, bisect};
#[cfg(feature = "jit")]
use tierup::diff::{Verdict, compare};
use tierup::{Engine, Source, Vm};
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
