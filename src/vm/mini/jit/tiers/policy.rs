//! When an instance profiles, what it has compiled, and when it gives compiled code up.
//!
//! The interpreter reports its visits to each entrance in batches. A warm entrance is profiled in a few short
//! *windows*. A hot one is compiled, or rather the outermost loop or caller that is likely to take it in.
//!
//! Code that keeps deoptimising is compiled again with what the interpreter has seen since. If it has seen nothing new,
//! the compiler assumes less at the instructions that failed. Each version waits twice as long as the one before, and
//! code that costs more than it saves is left unused meanwhile.

use std::sync::Arc;

use super::compiler::{Compiler, Entrance, Shared, Version};
use super::runner::Runner;
use crate::runtime::config::{Config, Tier};
use crate::runtime::stats::Activity;
use crate::vm::mini::jit::build::{Request, is_small};
use crate::vm::mini::jit::feedback::{Caution, Profile, SURPRISES_TO_GUESS};
use crate::vm::mini::jit::lower::{Runtime, TableEntry};
use crate::vm::mini::jit::ssa::Reason;

/// The most versions for one entrance.
const MAX_VERSIONS: usize = 12;
/// The most jobs that a program has waiting. The profile of a later one would only be older.
const MAX_JOBS: usize = 6;

/// How often the visits that make a loop hot may be doubled, for code that has come too late.
const MAX_WARINESS: usize = 7;

/// How many instructions are profiled at a time.
const WINDOW: u32 = 1500;
/// The most windows that an entrance gets to reach this many profiled visits.
const MAX_WINDOWS: u8 = 6;
const ENOUGH_VISITS: u32 = 40;
/// A loop or a caller that was profiled this often takes the place of a hot entrance inside it.
const FREQUENT_VISITS: u32 = 3;

/// What entering compiled code costs, and what a failure does, counted in interpreted instructions.
const ENTRY_COST: i64 = 16;
const FAILURE_COST: u64 = 120;
/// What it costs to turn a native frame into the interpreter's, and how many of those make a recursion deep.
const FRAME_COST: u64 = 40;
const DEEP: usize = 100;
/// How many failures are judged together.
const FAILURE_BATCH: u32 = 32;

/// When a tier acts.
struct Thresholds {
    /// How many visits are reported at once, on average.
    batch: u32,
    /// The program's reports before it profiles, and before it compiles. A short run does neither.
    warm: u64,
    started: u64,
    /// An entrance's visits before it is compiled.
    hot: u64,
    /// Failures before the first recompilation.
    patience: u32,
}

impl Thresholds {
    fn of(config: &Config, is_background: bool) -> Self {
        match config.tier {
            Tier::Jit => Self {
                batch: 1,
                warm: 0,
                started: 0,
                hot: 2,
                patience: 1,
            },
            _ if is_background => Self {
                batch: 256,
                warm: 30,
                started: 90,
                hot: 1000,
                patience: 64,
            },
            // The script waits for the compiler, so it must first have cost about as much to interpret.
            _ => Self {
                batch: 256,
                warm: 600,
                started: 700,
                hot: 40_000,
                patience: 2000,
            },
        }
    }
}

/// A version with this instance's table.
pub(super) struct Bound {
    pub version: Arc<Version>,
    pub table: Box<[TableEntry]>,
}

/// What an instance knows of an entrance.
#[derive(Default)]
struct Standing {
    bound: Option<Bound>,
    /// The number of the first version that it has not given up.
    first_usable: usize,
    last_bound: Option<usize>,
    /// How many versions there were when none could be bound, and the heat at which to try them again.
    unbound: (usize, u64),
    has_visited: bool,
    windows: u8,
    /// The failures of the bound version: in all, and by site.
    failures: u32,
    failures_at: Vec<u32>,
    /// The instance's work when the current batch of failures began.
    work_before: u64,
    /// Whether it wants a version to replace the last, and has had one compiled.
    is_stale: bool,
    has_asked: bool,
    /// What the interpreter's recent entries have saved.
    credit: i64,
}

/// The part of the JIT that each instance has.
#[derive(Default)]
pub(crate) struct Tiering {
    pub(super) profile: Profile,
    /// How many more instructions to profile.
    pub(super) window: u32,
    /// The instructions that compiled code has run.
    pub(super) work: u64,
    /// The epoch in which all that is bound was bound.
    pub(super) epoch: u64,
    /// By function, and by the index of the entrance.
    standings: Vec<Vec<Standing>>,
    /// The tables that suspended code may still use.
    retired: Vec<Bound>,
    /// The entrances that want a new version.
    stale: Vec<Entrance>,
}

/// What the policy works with.
pub(super) struct Policy<'p, R: Runner> {
    pub tiering: &'p mut Tiering,
    pub compiler: &'p Compiler<R::Assumptions>,
    pub run: &'p mut R,
    pub runtime: fn() -> Runtime,
}

impl Tiering {
    fn standing(&mut self, entrance: Entrance) -> &mut Standing {
        let (function, index) = (entrance.function as usize, usize::from(entrance.index));
        if self.standings.len() <= function {
            self.standings.resize_with(function + 1, Vec::new);
        }
        let standings = &mut self.standings[function];
        if standings.len() <= index {
            standings.resize_with(index + 1, Standing::default);
        }
        &mut standings[index]
    }

    #[inline]
    pub(super) fn bound(&self, entrance: Entrance) -> Option<&Bound> {
        let standings = self.standings.get(entrance.function as usize)?;
        standings.get(usize::from(entrance.index))?.bound.as_ref()
    }

    #[inline]
    pub(super) fn has_stale_code(&self) -> bool {
        !self.stale.is_empty()
    }

    /// Comes after the interpreter has entered compiled code, which has run this many instructions and left this many
    /// frames behind. Gives how many visits are to pass before it does so again.
    #[inline]
    pub(super) fn count_stay(
        &mut self,
        entrance: Entrance,
        instructions: u64,
        frames: usize,
    ) -> u32 {
        // A deep recursion of short calls is quicker to interpret than to flatten again and again.
        if entrance.index == 0 && frames > DEEP && instructions < frames as u64 * FRAME_COST {
            return (frames * 50).min(u16::MAX.into()) as u32;
        }
        const MOST_CREDIT: i64 = 50 * ENTRY_COST;
        let cost = ENTRY_COST + (frames.saturating_sub(1) as u64 * FRAME_COST) as i64;
        let credit = &mut self.standing(entrance).credit;
        *credit = (*credit + instructions.min(u32::MAX.into()) as i64 - cost).min(MOST_CREDIT);
        if *credit >= -MOST_CREDIT {
            return 0;
        }
        *credit = ENTRY_COST - MOST_CREDIT;
        2000
    }
}

impl<R: Runner> Policy<'_, R> {
    fn thresholds(&self) -> Thresholds {
        Thresholds::of(self.run.config(), self.compiler.jit.is_background())
    }

    /// Replaces what an entrance is bound to.
    fn install(&mut self, entrance: Entrance, mut bound: Option<Bound>) {
        if let Some(Bound { version, table }) = &mut bound {
            table[0].address = Arc::as_ptr(version).expose_provenance();
        }
        if let Some(entry) = self
            .run
            .entry(entrance.function)
            .filter(|_| entrance.index == 0)
        {
            let code = bound.as_ref().map(|it| {
                (
                    it.version.region.address(0),
                    it.table.as_ptr().expose_provenance(),
                )
            });
            let (code, table) = code.unwrap_or(((self.runtime)().enter_slowly, 0));
            entry.code.set(code);
            entry.table.set(table);
        }
        self.run.set_countdown(entrance, 0);
        let old = std::mem::replace(&mut self.tiering.standing(entrance).bound, bound);
        if !self.run.is_suspended() {
            self.tiering.retired.clear();
        } else {
            self.tiering.retired.extend(old);
        }
    }

    /// Comes when the epoch has ended. Each entrance is bound again at its next visit.
    #[cold]
    pub fn unbind_all(&mut self) {
        self.tiering.epoch = self.run.epoch();
        let all = (0..)
            .zip(&self.tiering.standings)
            .flat_map(|(function, standings)| {
                let bound = (0..=u16::MAX)
                    .zip(standings)
                    .filter(|(_, it)| it.bound.is_some());
                bound.map(move |(index, _)| Entrance { function, index })
            });
        for entrance in all.collect::<Vec<_>>() {
            self.install(entrance, None);
        }
    }

    /// Binds the newest version that fits this instance, and says whether there was one.
    fn bind(&mut self, shared: &mut Shared<R::Assumptions>, entrance: Entrance) -> bool {
        let (history, standing) = (shared.history(entrance), self.tiering.standing(entrance));
        let (versions, heat) = (history.versions.clone(), history.heat);
        if versions.len() == standing.unbound.0 && heat < standing.unbound.1 {
            return false;
        }
        let first =
            standing.first_usable + usize::from(standing.is_stale && standing.bound.is_some());
        for (version, assumptions) in versions.iter().skip(first).rev() {
            match self.run.bind(assumptions) {
                // Asking may have ended the epoch of all other code.
                Ok(_) if self.tiering.epoch != self.run.epoch() => {
                    return false;
                }
                Ok(table) => {
                    shared.unclaimed.remove(&entrance);
                    let standing = self.tiering.standing(entrance);
                    standing.first_usable = version.number;
                    if standing.last_bound.replace(version.number) != Some(version.number) {
                        (standing.is_stale, standing.failures, standing.failures_at) =
                            (false, 0, Vec::new());
                    }
                    let version = Arc::clone(version);
                    self.install(entrance, Some(Bound { version, table }));
                    return true;
                }
                Err(name) => shared.varying.extend(name),
            }
        }
        self.tiering.standing(entrance).unbound = (versions.len(), 2 * heat + 1);
        false
    }

    /// Comes when the countdown of an entrance without code has run out. Says whether it has code now.
    #[cold]
    pub fn count_visits(&mut self, entrance: Entrance) -> bool {
        if self.run.config().tier == Tier::Interp {
            self.run.set_countdown(entrance, u32::MAX);
            return false;
        }
        let limits = self.thresholds();
        let mut shared = self.compiler.lock();
        // Functions that are called in turn must not all report at once, since only a few can get a job.
        let scatter = (shared.reports as u32).wrapping_mul(157) % limits.batch;
        self.run.set_countdown(entrance, limits.batch / 2 + scatter);
        if !shared.history(entrance).versions.is_empty() && self.bind(&mut shared, entrance) {
            return true;
        }
        // An instance's first visit only looks for code that another has made.
        let standing = self.tiering.standing(entrance);
        if std::mem::replace(&mut standing.has_visited, true) || limits.batch == 1 {
            shared.reports += 1;
            shared.history(entrance).heat += u64::from(limits.batch);
        }

        // A program whose loops keep ending before their code comes waits longer for each.
        let wariness = if entrance.index > 0 && limits.batch > 1 {
            (shared.unclaimed.len() / 4).min(MAX_WARINESS)
        } else {
            0
        };
        let (reports, history) = (shared.reports, shared.history(entrance));
        if history.has_failed || history.versions.len() >= MAX_VERSIONS {
            self.run.set_countdown(entrance, 16 * limits.batch);
            return false;
        }
        let (heat, needed) = (
            history.heat,
            limits.hot << (history.versions.len() + wariness),
        );
        if reports < limits.warm || 2 * heat < needed && reports >= limits.started {
            return false;
        }
        if shared.job_count() >= MAX_JOBS {
            return false;
        }
        if reports < limits.started || self.needs_window(entrance) {
            self.tiering.window = WINDOW;
            return false;
        }
        if heat < needed || shared.is_compiling_in(entrance.function) {
            return false;
        }
        let chosen = self.outermost(&mut shared, entrance);
        shared.history(entrance).heat /= 2;
        drop(shared);
        self.compile(chosen);
        self.bind(&mut self.compiler.lock(), entrance)
    }

    /// Counts a window for an entrance that needs one.
    fn needs_window(&mut self, entrance: Entrance) -> bool {
        let pc = self.run.pc_of(entrance);
        let is_eager = self.run.config().tier == Tier::Jit;
        let has_enough = self.tiering.profile.count(entrance.function, pc) >= ENOUGH_VISITS;
        let windows = &mut self.tiering.standing(entrance).windows;
        let is_needed = match is_eager {
            true => *windows == 0,
            false => !has_enough && *windows < MAX_WINDOWS,
        };
        *windows += u8::from(is_needed);
        is_needed
    }

    /// The outermost of the running loops and callers that is frequent, has no code, and would take a hot entrance in.
    fn outermost(&self, shared: &mut Shared<R::Assumptions>, hot: Entrance) -> Entrance {
        const MAX_FRAMES: usize = 4;
        let (profile, mut best) = (&self.tiering.profile, hot);
        if self.run.config().tier == Tier::Jit {
            return hot;
        }
        for (function, pc) in (0..MAX_FRAMES).map_while(|above| self.run.place_of_frame(above)) {
            let loops = (0..u16::MAX)
                .zip(self.run.loops(function))
                .filter(|(_, extent)| extent.contains(&pc));
            let mut indexes: Vec<_> = loops.map(|(at, _)| at + 1).collect();
            indexes.insert(0, 0);
            for &index in indexes.iter().rev() {
                let entrance = Entrance { function, index };
                let is_frequent =
                    profile.count(function, self.run.pc_of(entrance)) >= FREQUENT_VISITS;
                let is_new = !shared.is_compiling(entrance) && {
                    let history = shared.history(entrance);
                    history.versions.is_empty() && !history.has_failed
                };
                if entrance != hot
                    && (!is_frequent || !is_new || (index == 0 && self.run.is_top_level(function)))
                {
                    return best;
                }
                best = entrance;
            }
            if !profile.of(function).is_some_and(|it| is_small(it)) {
                break;
            }
        }
        best
    }

    fn compile(&mut self, entrance: Entrance) {
        let sampler = self.run.sampler();
        let _interlude = sampler.as_ref().map(|it| it.interlude(Activity::Compiling));
        let (varying, config) = (
            self.compiler.lock().varying.clone(),
            self.run.config().clone(),
        );
        let request = Request {
            function: entrance.function,
            within: self.run.extent_of(entrance),
            profile: &self.tiering.profile,
            varying: &varying,
            config: &config,
        };
        let position = self
            .run
            .position(entrance.function, self.run.pc_of(entrance));
        match self.run.build(&request) {
            Ok(built) => self.compiler.submit(
                (entrance, position),
                built,
                (self.runtime)(),
                config.keep_listings,
            ),
            Err(why) => {
                self.compiler.jit.decline(position, why);
                self.compiler.lock().history(entrance).has_failed = true;
            }
        }
    }

    /// Comes when a version has deoptimised at a site for something that it did not foresee.
    #[cold]
    pub fn count_failure(&mut self, version: &Version, site: usize) {
        let (entrance, work) = (version.premises.entrance, self.tiering.work);
        let (patience, is_eager) = (
            self.thresholds().patience,
            self.run.config().tier == Tier::Jit,
        );
        if self
            .tiering
            .bound(entrance)
            .is_none_or(|it| it.version.number != version.number)
        {
            return;
        }
        let standing = self.tiering.standing(entrance);
        let is_first = standing.failures_at.is_empty();
        if is_first {
            (standing.failures_at, standing.work_before) = (vec![0; version.sites.all.len()], work);
        }
        standing.failures = standing.failures.saturating_add(1);
        standing.failures_at[site] = standing.failures_at[site].saturating_add(1);
        let (failures, here) = (standing.failures, standing.failures_at[site]);
        let mut is_futile = false;
        if failures.is_multiple_of(FAILURE_BATCH) {
            let before = std::mem::replace(&mut standing.work_before, work);
            is_futile = work - before < u64::from(FAILURE_BATCH) * FAILURE_COST;
        }
        // The first failure at a site comes before the window that would explain it.
        let is_due =
            !standing.is_stale && here > 1 && (is_futile || failures > patience << version.number);

        if is_first {
            for (function, profile) in &version.premises.profiles {
                self.tiering.profile.adopt(*function, profile);
            }
        }
        if here <= 4 || here.is_power_of_two() {
            // The interpreter starts at a checkpoint, which may lie well before the cause.
            self.tiering.window = WINDOW / 4 + version.sites.fuel_needed as u32;
        }
        if is_due {
            self.learn_from_failures(version, is_futile);
            let standing = self.tiering.standing(entrance);
            (standing.is_stale, standing.has_asked) = (true, false);
            self.tiering.stale.push(entrance);
        }
        if is_futile && !is_eager {
            let standing = self.tiering.standing(entrance);
            (standing.first_usable, standing.windows) = (version.number + 1, 0);
            self.install(entrance, None);
        }
    }

    /// Has the next version assume less where this one has failed, unless the profile has changed there.
    fn learn_from_failures(&mut self, version: &Version, is_futile: bool) {
        let standing = self.tiering.standing(version.premises.entrance);
        let least = (standing.failures / 16).max(2);
        let counts = version.sites.all.iter().zip(standing.failures_at.clone());
        let (mut surprised, mut cautions) = (Vec::new(), Vec::new());
        for (site, _) in counts.filter(|&(_, count)| count >= least) {
            let (function, pc) = (site.origin.function, site.origin.pc);
            let mut profiles = version.premises.profiles.iter();
            let before = profiles
                .find(|it| it.0 == function)
                .and_then(|it| it.1.at(pc));
            let now = self.tiering.profile.of(function).and_then(|it| it.at(pc));
            if before.map(|it| it.summary()) == now.map(|it| it.summary()) {
                let caution = match now.map(|it| it.caution).unwrap_or_default() {
                    Caution::None if site.is_speculative => Caution::StayInPlace,
                    Caution::None | Caution::StayInPlace if site.reason != Reason::Refused => {
                        Caution::Generic
                    }
                    _ => Caution::Step,
                };
                cautions.push((function, pc, caution));
            } else if site.reason == Reason::Cold && !surprised.contains(&function) {
                surprised.push(function);
            }
        }
        for (function, pc, caution) in cautions {
            self.tiering.profile.of_mut(function).at_mut(pc).caution = caution;
        }
        for function in surprised {
            // New code that takes over at once is a new phase, and more are likely to follow.
            let step = if is_futile { SURPRISES_TO_GUESS - 1 } else { 1 };
            let surprises = &mut self.tiering.profile.of_mut(function).surprises;
            *surprises = surprises.saturating_add(step);
        }
    }

    /// Asks for the versions that failures have called for, and binds those that have come.
    #[cold]
    pub fn replace_stale_code(&mut self) {
        for entrance in std::mem::take(&mut self.tiering.stale) {
            let mut shared = self.compiler.lock();
            let standing = self.tiering.standing(entrance);
            let wanted = standing.first_usable + usize::from(standing.bound.is_some());
            let (is_compiling, history) = (shared.is_compiling(entrance), shared.history(entrance));
            let (count, has_failed) = (history.versions.len(), history.has_failed);
            if !standing.is_stale || (count > wanted && self.bind(&mut shared, entrance)) {
                continue;
            }
            if is_compiling {
                self.tiering.stale.push(entrance);
            } else if !has_failed
                && count < MAX_VERSIONS
                && !std::mem::replace(&mut self.tiering.standing(entrance).has_asked, true)
            {
                drop(shared);
                self.compile(entrance);
                self.tiering.stale.push(entrance);
            }
        }
    }
}
