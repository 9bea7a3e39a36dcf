//! The versions of compiled code that a program's instances share, and the jobs that make them.

use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;

use foldhash::{HashMap, HashSet};

use super::assumptions::Assumptions;
use super::build::Built;
use super::feedback::FunctionProfile;
use crate::jit::{self, ExitSite, Group, Jit, Pending, Position, Region};
use crate::runtime::config::Config;
use crate::runtime::stats::{NotCompiled, Stats};
use crate::vm::mini::bytecode::script::Pc;
use crate::vm::mini::code::script::Function;
use crate::vm::mini::exec::script::Run;
use crate::vm::mini::jit::lower::{Runtime, Sites, lower};
use crate::vm::mini::jit::passes::optimize;
use crate::vm::mini::value::Value;

/// A place where compiled code can start: a function's entry, or one of its loops.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Entrance {
    pub function: u32,
    /// The index of its countdown.
    pub index: u16,
}

impl Entrance {
    /// The instructions of its loop, if it is one.
    pub fn extent(self, function: Function<'_>) -> Option<RangeInclusive<Pc>> {
        Some(function.decoded().loops[usize::from(self.index.checked_sub(1)?)].clone())
    }

    pub fn pc(self, function: Function<'_>) -> Pc {
        self.extent(function).map_or(0, |extent| *extent.start())
    }

    pub fn position(self, function: Function<'_>) -> Position {
        let location = function.location(self.pc(function));
        Position {
            function: location.function,
            module: location.module,
            pc: self.pc(function) as usize,
            line: location.line,
        }
    }
}

/// What a version is made from.
pub(super) struct Premises {
    pub entrance: Entrance,
    pub assumptions: Assumptions,
    pub profiles: Vec<(u32, Arc<FunctionProfile>)>,
}

/// Compiled code for one entrance. It lives as long as the program.
pub(super) struct Version {
    pub premises: Premises,
    /// How many versions for the entrance came before it.
    pub number: usize,
    pub region: Arc<Region>,
    pub sites: Sites,
}

#[derive(Default)]
pub(super) struct History {
    /// The visits since code for it was last made, by all instances.
    pub heat: u64,
    pub versions: Vec<Arc<Version>>,
    /// Whether a compilation has failed, after which no other is tried.
    pub has_failed: bool,
}

#[derive(Default)]
pub(super) struct Shared {
    pub histories: HashMap<Entrance, History>,
    /// How often an instance has reported visits.
    pub reports: u64,
    /// The names that have had other values in one instance than compiled code had pinned for another.
    pub varying: HashSet<Value>,
    jobs: Vec<(Premises, Pending<Sites>)>,
}

pub(crate) struct Compiler {
    pub(super) jit: Jit,
    shared: Mutex<Shared>,
}

impl Compiler {
    pub fn new(config: &Config) -> Self {
        Self {
            jit: Jit::new("mini", config),
            shared: Mutex::default(),
        }
    }

    pub fn add_stats(&self, stats: &mut Stats) {
        self.jit.add_stats(stats);
    }

    /// The shared state, with the jobs that have ended. It is never held while anything compiles.
    pub(super) fn lock(&self) -> MutexGuard<'_, Shared> {
        let mut shared = self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        // They end in order.
        while let Some((_, pending)) = shared.jobs.first_mut()
            && let Poll::Ready(compiled) = pending.take()
        {
            let (premises, _) = shared.jobs.remove(0);
            shared.finish(premises, compiled);
        }
        shared
    }

    /// Has a graph optimised and compiled.
    pub(super) fn submit(
        &self,
        run: &Run<'_, '_>,
        entrance: Entrance,
        built: Built,
        runtime: Runtime,
    ) {
        let Built {
            mut graph,
            start,
            assumptions,
            profiles,
            size,
            mut listing,
        } = built;
        let (linked, keeps_listings) = (&run.state.linked, run.cx.config.keep_listings);
        let position = entrance.position(linked.function(entrance.function));
        let units: HashMap<_, _> = profiles
            .iter()
            .filter_map(|&(id, _)| Some((id, Arc::clone(linked.loaded_unit(id)?))))
            .collect();
        let pending = self.jit.submit(position.clone(), move |target| {
            let resumptions = optimize(&mut graph).map_err(NotCompiled::Failed)?;
            if keeps_listings {
                listing += &format!("\n{graph}");
            }
            let (functions, sites) = lower(&graph, &resumptions, (start, runtime), target);
            let exits = sites.all.iter().map(|site| {
                let unit = &units[&site.origin.function];
                ExitSite {
                    pc: site.origin.pc as usize,
                    line: Some(
                        unit.function((site.origin.function - unit.first_id) as usize)
                            .line(site.origin.pc),
                    ),
                    reason: site.reason.describe(),
                }
            });
            let group = Group {
                functions: functions
                    .into_iter()
                    .map(|ir| jit::Function {
                        position: position.clone(),
                        ir,
                    })
                    .collect(),
                exits: exits.collect(),
                instructions: size,
                bytecode: listing,
            };
            Ok((group, sites))
        });
        self.lock().jobs.push((
            Premises {
                entrance,
                assumptions,
                profiles,
            },
            pending,
        ));
    }
}

impl Shared {
    pub fn history(&mut self, entrance: Entrance) -> &mut History {
        self.histories.entry(entrance).or_default()
    }

    pub fn job_count(&self) -> usize {
        self.jobs.len()
    }

    pub fn is_compiling(&self, entrance: Entrance) -> bool {
        self.jobs.iter().any(|job| job.0.entrance == entrance)
    }

    /// Whether a job has code of this function, and so may soon leave the interpreter nothing to do in it.
    pub fn is_compiling_in(&self, function: u32) -> bool {
        self.jobs
            .iter()
            .any(|job| job.0.profiles.iter().any(|it| it.0 == function))
    }

    fn finish(&mut self, premises: Premises, compiled: Option<(Arc<Region>, Sites)>) {
        let history = self.history(premises.entrance);
        history.heat = 0;
        match compiled {
            Some((region, sites)) => {
                let number = history.versions.len();
                history.versions.push(Arc::new(Version {
                    premises,
                    number,
                    region,
                    sites,
                }));
            }
            None => history.has_failed = true,
        }
    }
}
