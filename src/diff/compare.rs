//! Running one program on every tier, in several ways, and comparing the runs.

use std::io::Cursor;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::bisect::{Divergence, bisect};
use super::observation::Observation;
use crate::{
    Bindings, EngineBuilder, ErrorKind, LoadError, Pause, Program, RunError, Source, Stats, Status,
    Tier, Vm,
};

/// A run that is paused again and again pauses about this often at most.
const MAX_PAUSES: u64 = 64;

/// A tier is taken to hang when it needs this long, plus many times what the interpreter did.
const PATIENCE: Duration = Duration::from_secs(60);
const PATIENCE_FACTOR: u32 = 50;

/// What [`compare`] found.
#[derive(Debug, Clone)]
pub enum Verdict {
    /// Every run matched the interpreter's.
    #[non_exhaustive]
    Agree {
        /// How many instructions each run was compared over.
        instructions: u64,
        /// Whether that is all of the program's run. If not, a limit cut it short.
        is_complete: bool,
        /// What [`Tier::Jit`] compiled on the way.
        stats: Stats,
    },
    /// One run did not.
    #[non_exhaustive]
    Differ {
        /// The tier of that run.
        tier: Tier,
        /// How it was run, in a few words.
        manner: String,
        /// Where it parts from the interpreter.
        divergence: Box<Divergence>,
    },
}

/// Runs a program on the interpreter and on the compiling tiers, for `max_fuel` instructions at most, and
/// compares output, result, error, position, fuel and state.
///
/// Each tier runs it without counting fuel, with pauses, and up to a stop on the way. `settings` gives the
/// limits, and its tier is ignored. The points at which runs pause and stop depend only on the program
/// and its input, so a difference shows again on the next call.
pub fn compare(
    settings: &EngineBuilder,
    source: Source<'_>,
    input: &[u8],
    max_fuel: Option<u64>,
) -> Result<Verdict, LoadError> {
    compare_with(settings, &Bindings::new(), source, input, max_fuel)
}

/// As [`compare`], for a program that needs a host's names. They must answer alike in every run.
pub fn compare_with(
    settings: &EngineBuilder,
    bindings: &Bindings,
    source: Source<'_>,
    input: &[u8],
    max_fuel: Option<u64>,
) -> Result<Verdict, LoadError> {
    let settings = &settings.clone().repeatable();
    let bench = Bench {
        vm: source.vm(),
        bindings: bindings.clone(),
        input: input.into(),
    };
    let started = Instant::now();
    let mut interpreted = settings
        .clone()
        .tier(Tier::Interp)
        .build()
        .compile(source)?;
    let mut expected = bench.run(&interpreted, Trial::until(max_fuel.unwrap_or(u64::MAX)));
    let settings = settings
        .clone()
        .timeout(PATIENCE + started.elapsed() * PATIENCE_FACTOR);
    let load = |tier| settings.clone().tier(tier).build().compile(source);
    if expected.ended_by(ErrorKind::Timeout) || bench.ran_out_of_heap(&expected) {
        // Where those limits strike may differ, so the comparison stops well before.
        interpreted = load(Tier::Interp)?;
        expected = bench.run(&interpreted, Trial::until(expected.fuel_used / 2));
    }

    let trials = Trial::all(&expected);
    let mut stats = Stats::default();
    for tier in [Tier::Jit, Tier::Auto] {
        // The trials share a program, so the later ones start out with native code.
        let program = load(tier)?;
        for (index, &trial) in trials.iter().enumerate() {
            let expected = match trial.fuel {
                Some(fuel) if fuel < expected.fuel_used => {
                    &bench.run(&interpreted, Trial::until(fuel))
                }
                _ => &expected,
            };
            let mut found = bench.run(&program, trial);
            found.fuel_used = if trial.fuel.is_some() {
                found.fuel_used
            } else {
                expected.fuel_used
            };
            // At the edge of the memory limit, one run of the interpreter may fail where another got by.
            if found == *expected
                || bench.ran_out_of_heap(&found)
                || bench.ran_out_of_heap(expected)
            {
                continue;
            }
            let replay = |fuel| {
                let program = load(tier).unwrap_or_else(|_| program.clone());
                for &earlier in &trials[..index] {
                    bench.run(&program, earlier);
                }
                bench.run(
                    &program,
                    Trial {
                        fuel: Some(fuel),
                        ..trial
                    },
                )
            };
            let reference = |fuel| bench.run(&interpreted, Trial::until(fuel));
            let divergence = bisect(
                reference,
                replay,
                trial.fuel.unwrap_or(expected.fuel_used + 1),
            )
            .unwrap_or_else(|| Divergence {
                before: None,
                expected: expected.clone(),
                found,
            });
            return Ok(Verdict::Differ {
                tier,
                manner: trial.describe(),
                divergence: Box::new(divergence),
            });
        }
        if tier == Tier::Jit {
            stats = program.instantiate().stats();
        }
    }
    Ok(Verdict::Agree {
        instructions: expected.fuel_used,
        is_complete: expected.ending.is_some(),
        stats,
    })
}

/// One way to run a program.
#[derive(Clone, Copy)]
struct Trial {
    /// Where to stop. `None` runs to the end without counting.
    fuel: Option<u64>,
    /// How often to pause on the way.
    slice: u64,
}

impl Trial {
    fn until(fuel: u64) -> Self {
        Self {
            fuel: Some(fuel),
            slice: u64::MAX,
        }
    }

    fn all(expected: &Observation) -> Vec<Self> {
        let (used, has_ended) = (expected.fuel_used, expected.ending.is_some());
        // An instruction that fails needs fuel to start, though it uses none.
        let whole = used + u64::from(has_ended);
        let mut random = fastrand::Rng::with_seed(used);
        let unmetered = has_ended.then_some(Self {
            fuel: None,
            slice: u64::MAX,
        });
        let paused = Self {
            fuel: Some(whole),
            slice: 1 + random.u64(used / MAX_PAUSES..=used / 2),
        };
        let stopped = (used > 0).then(|| Self::until(random.u64(..used)));
        unmetered
            .into_iter()
            .chain([Self::until(whole), paused])
            .chain(stopped)
            .collect()
    }

    fn describe(self) -> String {
        match self {
            Self { fuel: None, .. } => "without counting fuel".into(),
            Self {
                fuel: Some(fuel),
                slice: u64::MAX,
            } => format!("with fuel for {fuel} instructions"),
            Self { slice, .. } => format!("pausing every {slice} instructions"),
        }
    }
}

/// What all runs of one comparison share.
struct Bench {
    vm: Vm,
    bindings: Bindings,
    input: Arc<[u8]>,
}

impl Bench {
    fn run(&self, program: &Program, trial: Trial) -> Observation {
        let (started, timeout) = (Instant::now(), program.timeout());
        let mut instance = program.instantiate();
        instance
            .bind(&self.bindings)
            .set_input(Cursor::new(self.input.clone()));
        loop {
            let left = trial
                .fuel
                .map(|fuel| fuel.saturating_sub(instance.fuel_used().unwrap_or(0)));
            let status = match left {
                Some(left) => instance.run_for(left.min(trial.slice)),
                None => instance.run(),
            };
            if matches!(status, Ok(Status::Paused(Pause::Yield | Pause::Wait))) {
                // A script that pauses by itself starts the engine's timeout afresh each time.
                if timeout.is_some_and(|timeout| started.elapsed() > timeout) {
                    return Observation::of(&mut instance, Err(RunError::timed_out()));
                }
                continue;
            }
            if !matches!(status, Ok(Status::Paused(_)))
                || left.is_none_or(|left| left <= trial.slice)
            {
                return Observation::of(&mut instance, status);
            }
        }
    }

    /// HypeScript has no collector, so its memory limit is as exact as any error.
    fn ran_out_of_heap(&self, observation: &Observation) -> bool {
        self.vm != Vm::Hype && observation.ended_by(ErrorKind::Memory)
    }
}
