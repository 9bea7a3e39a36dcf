//! When to compile, and which part of a function.
//!
//! A routine counts its calls and the rounds of its loops, and reports them to the program in batches.
//! Once they have cost about as much as compiling would, the function is compiled: whole, or if it is
//! longer than a region may be, the part around the place that is running.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::lower;
use super::native::{self, Reason};
use crate::jit::{Jit, Region};
use crate::runtime::config::{Config, Tier};
use crate::runtime::error::RunError;
use crate::runtime::stats::{Activity, Stats};
use crate::vm::mini::code::script::Function;
use crate::vm::mini::exec::script::{Flow, Run};

/// What compiling costs, counted in visits: once, and for each `Op`.
const COMPILE_COST: u64 = 50_000;
const COMPILE_COST_EACH: u64 = 4_000;

/// How many visits a routine reports at once.
const BATCH: u32 = 1024;

/// How many visits it counts as when compiled code has to leave for a function that is not compiled.
const EXIT_WEIGHT: u64 = 500;

/// The visit on which `Tier::Jit` compiles.
const EAGER_VISITS: u64 = 2;

/// The part that a program's instances share.
pub(crate) struct Compiler {
    jit: Jit,
    /// How hot each function is, and what has been compiled of it. The key is the function's number.
    functions: Mutex<HashMap<u32, Heat>>,
}

#[derive(Default)]
struct Heat {
    /// Its calls and loop rounds since the last compilation.
    visits: u64,
    regions: Vec<Compiled>,
    /// Whether a compilation has failed, after which no other is tried.
    has_failed: bool,
}

#[derive(Clone)]
struct Compiled {
    /// Indexes into the function's `Op`s.
    ops: Range<usize>,
    region: Arc<Region>,
}

/// What the program says about a place that has no native code in an instance.
enum Answer {
    Compiled(Compiled),
    Later,
    Never,
}

impl Compiler {
    pub fn new(config: &Config) -> Self {
        Self {
            jit: Jit::new("mini", config),
            functions: Mutex::default(),
        }
    }

    pub fn add_stats(&self, stats: &mut Stats) {
        self.jit.add_stats(stats);
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<u32, Heat>> {
        self.functions
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts visits to the `Op` at `index`, and compiles it if that has become worthwhile.
    fn ask(&self, function: Function<'_>, index: usize, visits: u64, config: &Config) -> Answer {
        let mut functions = self.lock();
        let heat = functions.entry(function.id()).or_default();
        if let Some(known) = heat.regions.iter().find(|it| it.ops.contains(&index)) {
            return Answer::Compiled(known.clone());
        }
        if heat.has_failed {
            return Answer::Never;
        }
        heat.visits += visits;
        let needed = match config.tier {
            Tier::Jit => EAGER_VISITS,
            _ => {
                COMPILE_COST
                    + COMPILE_COST_EACH
                        * function.decoded().in_order.min(config.max_region_size) as u64
            }
        };
        if heat.visits < needed {
            return Answer::Later;
        }
        heat.visits = 0;
        let ops = extent(function, index, &heat.regions, config.max_region_size);
        let translate = |target: &_| Ok((lower::region(function, ops.clone(), target, config), ()));
        let Some((region, ())) = self
            .jit
            .compile(lower::script_position(function, ops.start), translate)
        else {
            heat.has_failed = true;
            return Answer::Never;
        };
        let compiled = Compiled { ops, region };
        heat.regions.push(compiled.clone());
        Answer::Compiled(compiled)
    }
}

/// The `Op`s to compile with the one at `index`: all that `others` leave free around it, or if those
/// stand for more than `limit` instructions, as many as fit from `index` on.
fn extent(function: Function<'_>, index: usize, others: &[Compiled], limit: usize) -> Range<usize> {
    let decoded = function.decoded();
    let start = others
        .iter()
        .map(|it| it.ops.end)
        .filter(|&end| end <= index)
        .max()
        .unwrap_or(0);
    let end = others
        .iter()
        .map(|it| it.ops.start)
        .filter(|&start| start > index)
        .min()
        .unwrap_or(decoded.in_order);
    let fitting = |start: usize| {
        let first = decoded.ops[start].pc as usize;
        let count = decoded.ops[start..end]
            .partition_point(|op| op.pc as usize + usize::from(op.cost) - first <= limit);
        start..start + count.max(1)
    };
    Some(fitting(start))
        .filter(|whole| whole.end == end)
        .unwrap_or_else(|| fitting(index))
}

/// The part that each instance has.
#[derive(Default)]
pub(crate) struct Tiering {
    /// The regions that its routines know, by the function's number.
    known: HashMap<u32, Vec<Compiled>>,
}

impl Tiering {
    /// Called at a function's entry or a loop's start. Runs compiled code from there if there is any, or
    /// if it is time to make some.
    pub fn visit(
        &mut self,
        compiler: &Compiler,
        run: &mut Run<'_, '_>,
    ) -> Option<Result<Flow, RunError>> {
        let routine = run.frame().routine;
        if routine.countdown.get() > 0 {
            routine.countdown.update(|left| left - 1);
            return None;
        }
        let region = self.find(compiler, run, BATCH.into())?;
        region.count_entry();
        let stay = native::enter(region, run);
        if let Some(left) = self.region_at(stay.routine.function().id(), stay.op_index) {
            left.region.count_exit(lower::exit_index(
                stay.op_index - left.ops.start,
                stay.reason,
            ));
        }
        if stay.reason == Reason::NotCompiled {
            self.find(compiler, run, EXIT_WEIGHT);
        }
        Some(stay.outcome)
    }

    fn region_at(&self, function: u32, index: usize) -> Option<&Compiled> {
        self.known
            .get(&function)?
            .iter()
            .find(|it| it.ops.contains(&index))
    }

    /// The region at the running frame's position. If there is none yet, this counts as `visits`.
    fn find(&mut self, compiler: &Compiler, run: &Run<'_, '_>, visits: u64) -> Option<&Region> {
        let (frame, config) = (run.frame(), run.cx.config);
        let (routine, index) = (&*frame.routine, frame.routine.op_index(frame.position));
        if config.tier == Tier::Interp {
            routine.countdown.set(u32::MAX);
            return None;
        }
        if routine.is_inside_op(frame.position) {
            return None;
        }
        let function = routine.function();
        if routine.native_code(index) == 0 {
            // An instance's first visit only looks for code that another has made.
            let is_eager = config.tier == Tier::Jit;
            let visits = if is_eager || !routine.native.has_asked.replace(true) {
                1
            } else {
                visits
            };
            let sampler = run.state.sampler.as_ref();
            let _interlude = sampler.map(|it| it.interlude(Activity::Compiling));
            let compiled = match compiler.ask(function, index, visits, config) {
                Answer::Compiled(compiled) => compiled,
                answer => {
                    routine
                        .countdown
                        .set(if is_eager && matches!(answer, Answer::Later) {
                            0
                        } else {
                            BATCH
                        });
                    return None;
                }
            };
            routine.set_native_code(compiled.ops.clone(), compiled.region.address(lower::BODY));
            routine.countdown.set(0);
            self.known.entry(function.id()).or_default().push(compiled);
        }
        self.region_at(function.id(), index).map(|it| &*it.region)
    }
}
