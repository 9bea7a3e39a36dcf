//! Seeded programs that are made to stress a JIT. Each VM's generator is a function from
//! [`Choices`] to assembly text. Some of its programs are then mutated, and so can any other be.

mod hype;
mod mini;
mod mutate;

use super::choices::{self, Choices};
use super::compare::{Verdict, compare};
use crate::{Engine, EngineBuilder, LoadError, Program, Source, Vm};

/// What a VM's generated programs are made with, and run under.
struct Generator {
    program: fn(&mut Choices) -> String,
    /// Enough for most programs to end.
    max_fuel: u64,
    /// Memory limits to choose from, each with its weight.
    memory_limits: &'static [(u32, usize)],
    has_collector: bool,
}

impl Generator {
    fn text(&self, vm: Vm, choices: &mut Choices) -> String {
        let text = (self.program)(choices);
        if choices.chance(PERCENT_MUTATED) {
            mutate::mutate(vm, &text, choices)
        } else {
            text
        }
    }
}

fn generator(vm: Vm) -> Option<Generator> {
    match vm {
        Vm::Hype => Some(Generator {
            program: hype::program,
            max_fuel: 5_000,
            memory_limits: &[(7, 64 << 10), (1, 640)],
            has_collector: false,
        }),
        Vm::Mini => Some(Generator {
            program: mini::program,
            max_fuel: 5_000,
            memory_limits: &[(8, 1 << 20), (1, 24 << 10), (1, 12 << 10)],
            has_collector: true,
        }),
        _ => None,
    }
}

/// Region limits to choose from. The small one cuts regions off at arbitrary places.
const REGION_LIMITS: &[(u32, usize)] = &[(9, 2_000), (1, 80)];

/// Depth limits to choose from. The small ones strike in the middle of compiled calls.
const DEPTH_LIMITS: &[(u32, usize)] = &[(27, 200), (1, 2), (1, 3), (1, 5)];

/// How many of a generator's programs in a hundred are mutated.
const PERCENT_MUTATED: u8 = 25;

/// A generated program, with the input and the limits that it is to run under.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Generated {
    /// The VM that it is for.
    pub vm: Vm,
    /// Its assembly text.
    pub text: String,
    /// Its input.
    pub input: &'static str,
    /// How many instructions to compare at most. Some programs never end.
    pub max_fuel: u64,
    /// See [`EngineBuilder::max_memory`].
    pub max_memory: usize,
    /// See [`EngineBuilder::max_depth`].
    pub max_depth: usize,
    /// See [`EngineBuilder::max_region_size`].
    pub max_region_size: usize,
    /// See [`EngineBuilder::collector_stress`].
    pub collector_stress: bool,
    /// The text that it is a mutant of, unless a generator made it.
    original: Option<String>,
    record: Vec<u64>,
}

impl Generated {
    /// The program for `seed`, or `None` if the VM has no JIT to test. Another version of this crate may
    /// make another program of the same seed.
    pub fn new(vm: Vm, seed: u64) -> Option<Self> {
        Self::from_choices(vm, None, Choices::random(seed))
    }

    /// `program` with a few random edits, or `None` if its VM has no JIT to test. Like any generated
    /// program, it is compared over its first few thousand instructions.
    pub fn mutant(program: &Program, seed: u64) -> Option<Self> {
        Self::from_choices(
            program.vm(),
            Some(program.disassemble()),
            Choices::random(seed),
        )
    }

    fn from_choices(vm: Vm, original: Option<String>, mut choices: Choices) -> Option<Self> {
        let generator = generator(vm)?;
        Some(Self {
            vm,
            input: "3 0 7 18446744073709551615 1 12 5 2 9 4 6 8 10 11 -4 13\n",
            max_fuel: generator.max_fuel,
            max_memory: choices.weighted(generator.memory_limits),
            max_depth: choices.weighted(DEPTH_LIMITS),
            max_region_size: choices.weighted(REGION_LIMITS),
            collector_stress: generator.has_collector && choices.chance(30),
            text: match &original {
                Some(text) => mutate::mutate(vm, text, &mut choices),
                None => generator.text(vm, &mut choices),
            },
            original,
            record: choices.into_record(),
        })
    }

    /// The program, ready to load.
    pub fn source(&self) -> Source<'_> {
        Source::assembly(self.vm, &self.text)
    }

    /// Its limits.
    pub fn settings(&self) -> EngineBuilder {
        let settings = Engine::builder()
            .max_memory(self.max_memory)
            .max_depth(self.max_depth)
            .max_region_size(self.max_region_size);
        settings.collector_stress(self.collector_stress)
    }

    /// Compares the tiers on it.
    pub fn compare(&self) -> Result<Verdict, LoadError> {
        compare(
            &self.settings(),
            self.source(),
            self.input.as_bytes(),
            Some(self.max_fuel),
        )
    }

    /// The smallest variant that was found for which `fails` still holds.
    pub fn shrink(self, mut fails: impl FnMut(&Self) -> bool) -> Self {
        let replay =
            |record| Self::from_choices(self.vm, self.original.clone(), Choices::replay(record));
        let record = choices::shrink(self.record.clone(), |record| {
            Some(replay(record).filter(&mut fails)?.record)
        });
        replay(record).unwrap_or(self)
    }
}
