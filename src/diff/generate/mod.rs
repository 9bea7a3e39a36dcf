//! Seeded programs that are made to stress a JIT. Each generator is a function from [`Choices`] to
//! text: assembly for each VM, and MiniScript source. Some of its programs are then mutated, and so can
//! any other be.

mod hype;
mod mini;
mod mutate;
mod script;
mod tastes;

use std::io;

use super::choices::{self, Choices};
use super::compare::{Verdict, compare};
use crate::{Engine, EngineBuilder, LoadError, Program, Source, Vm};

/// What one kind of program is run under. Where there are limits to choose from, each has its weight.
struct Conditions {
    input: &'static str,
    /// Enough for most programs to end.
    max_fuel: u64,
    memory_limits: &'static [(u32, usize)],
    /// The small ones strike in the middle of compiled calls.
    depth_limits: &'static [(u32, usize)],
    has_collector: bool,
}

const HYPE: Conditions = Conditions {
    input: "3 0 7 18446744073709551615 1 12 5 2 9 4 6 8 10 11 -4 13\n",
    max_fuel: 5_000,
    memory_limits: &[(7, 64 << 10), (1, 640)],
    depth_limits: &[(27, 200), (1, 2), (1, 3), (1, 5)],
    has_collector: false,
};

const MINI: Conditions = Conditions {
    memory_limits: &[(8, 1 << 20), (1, 24 << 10), (1, 12 << 10)],
    has_collector: true,
    ..HYPE
};

/// For source, and for listings of what it compiles to. Their inline caches count as memory, and they
/// read whole lines.
const SCRIPT: Conditions = Conditions {
    input: "3\n0.5\nword\n-4\n2147483648\n12\n",
    max_fuel: 20_000,
    memory_limits: &[(17, 4 << 20), (2, 96 << 10), (1, 48 << 10)],
    depth_limits: &[(47, 200), (1, 3), (1, 4), (1, 6)],
    has_collector: true,
};

/// Region limits to choose from. The small one cuts regions off at arbitrary places.
const REGION_LIMITS: &[(u32, usize)] = &[(9, 2_000), (1, 80)];

/// How many of a generator's programs in a hundred are mutated.
const PERCENT_MUTATED: u8 = 25;

/// The same for source, whose mutants are edits of its listing.
const PERCENT_OF_SOURCE_MUTATED: u8 = 15;

/// Where a program's text comes from.
#[derive(Debug, Clone)]
enum Origin {
    /// A generator of assembly text.
    Assembly(fn(&mut Choices) -> String),
    MiniScript,
    /// Edits of this listing.
    Mutant(String),
}

/// A generated program, with the input and the limits that it is to run under.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Generated {
    /// The VM that it is for.
    pub vm: Vm,
    /// Its text.
    pub text: String,
    /// Whether the text is MiniScript source. If not, it is assembly.
    pub is_miniscript: bool,
    /// The name and the source of each module that it imports. [`settings`](Self::settings) offers them.
    pub modules: Vec<(String, String)>,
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
    origin: Origin,
    record: Vec<u64>,
}

impl Generated {
    /// The assembly program for `seed`, or `None` if the VM has no JIT to test. Another version of this
    /// crate may make another program of the same seed.
    pub fn new(vm: Vm, seed: u64) -> Option<Self> {
        let origin = Origin::Assembly(assembly_generator(vm)?);
        Some(Self::from_choices(vm, origin, Choices::random(seed)))
    }

    /// The MiniScript source program for `seed`. For some seeds it is a mutant of that program's listing,
    /// and so assembly that the compiler would never emit.
    pub fn miniscript(seed: u64) -> Self {
        Self::from_choices(Vm::Mini, Origin::MiniScript, Choices::random(seed))
    }

    /// `program` with a few random edits, or `None` if its VM has no JIT to test. Like any generated
    /// program, it is compared over its first few thousand instructions.
    pub fn mutant(program: &Program, seed: u64) -> Option<Self> {
        assembly_generator(program.vm())?;
        let origin = Origin::Mutant(program.disassemble());
        Some(Self::from_choices(
            program.vm(),
            origin,
            Choices::random(seed),
        ))
    }

    fn from_choices(vm: Vm, origin: Origin, mut choices: Choices) -> Self {
        let conditions = match &origin {
            Origin::MiniScript => SCRIPT,
            Origin::Mutant(listing) if mutate::is_script(listing) => SCRIPT,
            _ if vm == Vm::Hype => HYPE,
            _ => MINI,
        };
        let mut program = Self {
            vm,
            text: String::new(),
            is_miniscript: false,
            modules: Vec::new(),
            input: conditions.input,
            max_fuel: conditions.max_fuel,
            max_memory: choices.weighted(conditions.memory_limits),
            max_depth: choices.weighted(conditions.depth_limits),
            max_region_size: choices.weighted(REGION_LIMITS),
            collector_stress: conditions.has_collector && choices.chance(30),
            origin,
            record: Vec::new(),
        };
        program.write(&mut choices);
        program.record = choices.into_record();
        program
    }

    fn write(&mut self, choices: &mut Choices) {
        match &self.origin {
            Origin::Assembly(generator) => {
                self.text = generator(choices);
                if choices.chance(PERCENT_MUTATED) {
                    self.text = mutate::mutate(self.vm, &self.text, choices);
                }
            }
            Origin::MiniScript => {
                (self.text, self.modules) = script::program(choices);
                self.is_miniscript = true;
                // Source that does not compile is left as it is, for whoever loads it to report.
                if choices.chance(PERCENT_OF_SOURCE_MUTATED)
                    && let Ok(compiled) = Engine::default().compile(self.source())
                {
                    self.text = mutate::mutate(self.vm, &compiled.disassemble(), choices);
                    self.is_miniscript = false;
                }
            }
            Origin::Mutant(listing) => self.text = mutate::mutate(self.vm, listing, choices),
        }
    }

    /// The program, ready to load.
    pub fn source(&self) -> Source<'_> {
        if self.is_miniscript {
            Source::miniscript(&self.text)
        } else {
            Source::assembly(self.vm, &self.text)
        }
    }

    /// Its limits and its modules.
    pub fn settings(&self) -> EngineBuilder {
        let modules = self.modules.clone();
        let load = move |name: &str| match modules.iter().find(|module| module.0 == name) {
            Some((_, text)) => Ok(text.clone().into_bytes()),
            None => Err(io::ErrorKind::NotFound.into()),
        };
        Engine::builder()
            .max_memory(self.max_memory)
            .max_depth(self.max_depth)
            .max_region_size(self.max_region_size)
            .collector_stress(self.collector_stress)
            .module_loader(load)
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
            |record| Self::from_choices(self.vm, self.origin.clone(), Choices::replay(record));
        let record = choices::shrink(self.record.clone(), |record| {
            Some(replay(record))
                .filter(&mut fails)
                .map(|variant| variant.record)
        });
        replay(record)
    }
}

/// `None` if the VM has no JIT to test.
fn assembly_generator(vm: Vm) -> Option<fn(&mut Choices) -> String> {
    match vm {
        Vm::Hype => Some(hype::program),
        Vm::Mini => Some(mini::program),
        _ => None,
    }
}
