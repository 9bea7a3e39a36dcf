//! Seeded programs that are made to stress a JIT. Each VM's generator is a function from
//! [`Choices`] to assembly text.

mod hype;
mod mini;

use super::choices::{self, Choices};
use super::{Verdict, compare};
use crate::{Engine, EngineBuilder, LoadError, Source, Vm};

/// What a VM's generated programs are made with, and run under.
struct Generator {
    program: fn(&mut Choices) -> String,
    /// Enough for most programs to end.
    max_fuel: u64,
    /// Memory limits to choose from, each with its weight.
    memory_limits: &'static [(u32, usize)],
    has_collector: bool,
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
            memory_limits: &[(1, 1 << 20)],
            has_collector: true,
        }),
        _ => None,
    }
}

/// Region limits to choose from. The small one cuts regions off at arbitrary places.
const REGION_LIMITS: &[(u32, usize)] = &[(9, 2_000), (1, 80)];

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
    /// See [`EngineBuilder::max_region_size`].
    pub max_region_size: usize,
    /// See [`EngineBuilder::collector_stress`].
    pub collector_stress: bool,
    record: Vec<u64>,
}

impl Generated {
    /// The program for `seed`, or `None` if the VM has no JIT to test. Another version of this crate may
    /// make another program of the same seed.
    pub fn new(vm: Vm, seed: u64) -> Option<Self> {
        Self::from_choices(vm, Choices::random(seed))
    }

    fn from_choices(vm: Vm, mut choices: Choices) -> Option<Self> {
        let generator = generator(vm)?;
        Some(Self {
            vm,
            input: "3 0 7 18446744073709551615 1 12 5 2 9 4 6 8 10 11 -4 13\n",
            max_fuel: generator.max_fuel,
            max_memory: choices.weighted(generator.memory_limits),
            max_region_size: choices.weighted(REGION_LIMITS),
            collector_stress: generator.has_collector && choices.chance(30),
            text: (generator.program)(&mut choices),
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
        let replay = |record| Self::from_choices(self.vm, Choices::replay(record));
        let record = choices::shrink(self.record.clone(), |record| {
            Some(replay(record).filter(&mut fails)?.record)
        });
        replay(record).unwrap_or(self)
    }
}
