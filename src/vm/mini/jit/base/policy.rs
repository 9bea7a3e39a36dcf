//! When to profile, when to compile, and when to give compiled code up for better.
//!
//! Hotness is counted at *sites*: loop headers and function entries. A hot site is profiled for some
//! visits and, once it has cost as much as compiling would, is compiled with all that it calls into a
//! [`Unit`]. When that keeps leaving for
//! reasons that a new profile can mend, it is compiled again, [`MAX_GENERATIONS`] times at most.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use foldhash::HashMap;

use super::native::{Reason, Stay, Unit};
use super::profile::Profile;
use super::survey::Loops;
use super::{lower, survey};
use crate::jit::Jit;
use crate::runtime::config::{Config, Tier};
use crate::runtime::error::RunError;
use crate::runtime::stats::Stats;
use crate::vm::mini::code::base::{Code, Pc};
use crate::vm::mini::exec::base::{Flow, Overrides, Run};
use crate::vm::mini::interp::base::Countdowns;

/// How often a site is compiled at most. The last time includes the code that has never run.
const MAX_GENERATIONS: u32 = 8;

/// How many instructions are profiled after a visit to a hot site, or after an exit.
const PROFILE_WINDOW: u32 = 1000;

/// A stay in compiled code that is shorter than this costs more than it saves.
const FUTILE_STAY: u64 = 12;

/// What a compilation costs, counted in interpreted instructions: once, and for each one compiled.
const COMPILE_COST: u64 = 500_000;
const COMPILE_COST_EACH: u64 = 30_000;

/// Visits before a site is first profiled, which shows how much more it must run to be worth compiling.
const WARM: u64 = 10_000;

/// When a tier acts.
struct Thresholds {
    /// Whether a site must first have cost as much to interpret as it would to compile. A program that
    /// ends right after that has then lost half its time at worst.
    waits: bool,
    /// Visits while a site is profiled.
    profiled: u64,
    /// Exits before the first recompilation. Each later one waits twice as long.
    exits: u32,
}

impl Thresholds {
    fn of(tier: Tier) -> Self {
        match tier {
            Tier::Jit => Self {
                waits: false,
                profiled: 2,
                exits: 1,
            },
            _ => Self {
                waits: true,
                profiled: 40,
                exits: 400,
            },
        }
    }
}

/// The part that a program's instances share.
pub(crate) struct Compiler {
    jit: Jit,
    loops: OnceLock<Loops>,
    shared: Mutex<Shared>,
}

#[derive(Default)]
struct Shared {
    profile: Profile,
    sites: HashMap<(Pc, Overrides), SiteState>,
}

enum SiteState {
    Counting {
        visits: u64,
        until: u64,
    },
    /// `steps` is the profile's count when this began.
    Profiling {
        visits: u64,
        profiled: u64,
        steps: u64,
    },
    Compiled(Arc<Compiled>),
    Interpreted,
}

struct Compiled {
    unit: Unit,
    overrides: Overrides,
    generation: u32,
    /// The profile's version that it was made from.
    version: u64,
    /// Its exits that a recompilation might avoid.
    failures: AtomicU32,
    replaced: AtomicBool,
}

impl Compiler {
    pub fn new(config: &Config) -> Self {
        Self {
            jit: Jit::new("mini", config).with_pinned_reg(),
            loops: OnceLock::new(),
            shared: Mutex::default(),
        }
    }

    pub fn add_stats(&self, stats: &mut Stats) {
        self.jit.add_stats(stats);
    }

    fn lock(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn loops(&self, code: &Code) -> &Loops {
        self.loops.get_or_init(|| Loops::of(code))
    }

    fn compile(&self, profile: &Profile, pc: Pc, run: &Run<'_, '_>, generation: u32) -> SiteState {
        let (overrides, max_size) = (run.state.overrides, run.cx.config.max_region_size);
        let (include_cold, listing) = (generation == MAX_GENERATIONS, run.cx.config.keep_listings);
        let request = lower::Request {
            code: run.code,
            loops: self.loops(run.code),
            profile,
            pc,
            overrides,
            include_cold,
            max_size,
            listing,
        };
        let compiled = self
            .jit
            .compile(lower::script_position(run.code, pc), |target| {
                lower::unit(request, target)
            });
        compiled.map_or(SiteState::Interpreted, |(region, (exits, needs))| {
            let (unit, failures, replaced) = (
                Unit {
                    region,
                    exits,
                    needs,
                },
                AtomicU32::new(0),
                AtomicBool::new(false),
            );
            SiteState::Compiled(Arc::new(Compiled {
                unit,
                overrides,
                generation,
                version: profile.version,
                failures,
                replaced,
            }))
        })
    }
}

/// After how many visits, of this many instructions each, a site has cost as much as compiling it would.
fn break_even(code: &Code, profile: &Profile, pc: Pc, instructions: u64) -> u64 {
    (COMPILE_COST + COMPILE_COST_EACH * survey::unit_size(code, profile, pc) as u64)
        / instructions.max(1)
}

/// The part that each instance has.
#[derive(Default)]
pub(crate) struct Tiering {
    /// Saves taking the lock to enter compiled code.
    known: HashMap<Pc, Arc<Compiled>>,
    /// How many more instructions to profile.
    window: u32,
    /// Whether the last stay ran out of room for recursion.
    deepen: bool,
}

impl Tiering {
    #[inline]
    pub fn is_profiling(&self) -> bool {
        self.window > 0
    }

    /// `Run::step`, recorded in the profile while that is wanted.
    #[inline]
    pub fn step(&mut self, compiler: &Compiler, run: &mut Run<'_, '_>) -> Result<Flow, RunError> {
        if !self.is_profiling() {
            return run.step();
        }
        self.window -= 1;
        let (pc, depth) = (run.frame().pc, run.state.frames.len());
        let dst = compiler
            .lock()
            .profile
            .observe(run, compiler.loops(run.code).is_site(pc));
        let flow = run.step()?;
        if let Some(dst) = dst.filter(|_| run.state.frames.len() == depth) {
            compiler.lock().profile.observe_result(pc, run.get(dst));
        }
        Ok(flow)
    }

    /// Counts a visit to a site whose countdown ran out, and says whether compiled code then ran.
    pub fn visit(
        &mut self,
        compiler: &Compiler,
        run: &mut Run<'_, '_>,
        countdowns: &mut Countdowns,
    ) -> bool {
        let pc = run.frame().pc;
        let is_current = |known: &&Arc<Compiled>| {
            !known.replaced.load(Relaxed) && known.overrides == run.state.overrides
        };
        let compiled = match self.known.get(&pc).filter(is_current) {
            Some(compiled) => compiled,
            None => match self.count(compiler, run, countdowns) {
                Some(compiled) => self.known.entry(pc).insert_entry(compiled).into_mut(),
                None => return false,
            },
        };
        let Some(stay) = compiled.unit.enter(run, self.deepen) else {
            return false;
        };
        compiled.unit.region.count_entry();
        compiled.unit.region.count_exit(stay.exit);
        let reason = compiled.unit.exits[stay.exit].reason;
        self.deepen = reason == Reason::StackBudget;
        if is_failure(reason, run) && compiled.fail(compiler, run, pc, &stay) {
            self.window = PROFILE_WINDOW;
        }
        true
    }

    /// Moves a site on towards being compiled.
    #[cold]
    fn count(
        &mut self,
        compiler: &Compiler,
        run: &Run<'_, '_>,
        countdowns: &mut Countdowns,
    ) -> Option<Arc<Compiled>> {
        let (pc, limits) = (run.frame().pc, Thresholds::of(run.cx.config.tier));
        countdowns.set(pc, u8::MAX);
        if run.cx.config.tier == Tier::Interp {
            return None;
        }
        let Shared { profile, sites } = &mut *compiler.lock();
        let first = SiteState::Counting {
            visits: 0,
            until: if limits.waits { WARM } else { 0 },
        };
        let site = sites.entry((pc, run.state.overrides)).or_insert(first);
        match *site {
            SiteState::Counting { visits, until } if visits < until => {
                *site = SiteState::Counting {
                    visits: visits + u64::from(u8::MAX) + 1,
                    until,
                };
            }
            SiteState::Counting { visits, .. } => {
                *site = SiteState::Profiling {
                    visits,
                    profiled: 1,
                    steps: profile.steps,
                }
            }
            SiteState::Profiling {
                visits,
                profiled,
                steps,
            } if profiled < limits.profiled => {
                *site = SiteState::Profiling {
                    visits,
                    profiled: profiled + 1,
                    steps,
                };
            }
            SiteState::Profiling {
                visits,
                profiled,
                steps,
            } => {
                let until = break_even(run.code, profile, pc, (profile.steps - steps) / profiled);
                // Asking for a little less keeps a site from just missing the mark again and again.
                let is_due = !limits.waits || visits >= until / 4 * 3;
                *site = if is_due {
                    compiler.compile(profile, pc, run, 1)
                } else {
                    SiteState::Counting { visits, until }
                };
            }
            SiteState::Compiled(_) | SiteState::Interpreted => {}
        }
        match site {
            SiteState::Counting { .. } | SiteState::Interpreted => return None,
            SiteState::Profiling { .. } => self.window = PROFILE_WINDOW,
            SiteState::Compiled(_) => {}
        }
        countdowns.set(pc, 0);
        if let SiteState::Compiled(compiled) = site {
            Some(Arc::clone(compiled))
        } else {
            None
        }
    }
}

/// Whether compiled code left because of something that it did not foresee.
fn is_failure(reason: Reason, run: &Run<'_, '_>) -> bool {
    match reason {
        Reason::LoopEnd
        | Reason::Return
        | Reason::RegionFull
        | Reason::Poll
        | Reason::StackBudget => false,
        Reason::Unwinding | Reason::Error => false,
        Reason::Runtime => {
            !(run.state.store.heap.is_due()
                || run.cx.signal.is_raised()
                || run.state.store.pending.is_some())
        }
        Reason::Cold
        | Reason::Type
        | Reason::Integer
        | Reason::Bounds
        | Reason::Key
        | Reason::Name
        | Reason::Callee => true,
    }
}

impl Compiled {
    /// Counts a failure of the code for the site at `pc`, and replaces the code if it has had enough.
    /// Says whether the interpreter should profile what follows.
    #[cold]
    fn fail(&self, compiler: &Compiler, run: &Run<'_, '_>, pc: Pc, stay: &Stay) -> bool {
        let is_last = self.generation == MAX_GENERATIONS;
        if is_last && stay.instructions >= FUTILE_STAY {
            return false;
        }
        let patience = Thresholds::of(run.cx.config.tier).exits << (self.generation - 1);
        if self.failures.fetch_add(1, Relaxed) >= patience && !self.replaced.swap(true, Relaxed) {
            let Shared { profile, sites } = &mut *compiler.lock();
            if profile.version == self.version {
                profile.distrust(run.frame().pc);
            }
            let next = if is_last {
                compiler.jit.decline(
                    lower::script_position(run.code, pc),
                    "its compiled code kept leaving at once",
                );
                SiteState::Interpreted
            } else {
                compiler.compile(profile, pc, run, self.generation + 1)
            };
            sites.insert((pc, self.overrides), next);
        }
        !is_last
    }
}
