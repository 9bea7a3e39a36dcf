//! The versions of compiled code that a program's instances share, and the jobs that make them.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;

use foldhash::{HashMap, HashSet};

use crate::jit::{self, ExitSite, Group, Jit, Pending, Position, Region};
use crate::runtime::config::Config;
use crate::runtime::stats::{NotCompiled, Stats};
use crate::vm::mini::jit::build::Built;
use crate::vm::mini::jit::feedback::FunctionProfile;
use crate::vm::mini::jit::lower::{Runtime, Sites, lower};
use crate::vm::mini::jit::passes::optimize;
use crate::vm::mini::value::Value;

/// A place where compiled code can start: a function's entry, or one of its loops.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Entrance {
    pub function: u32,
    /// Zero for the entry, and otherwise one more than the loop's number.
    pub index: u16,
}

/// What a version is made from.
pub(crate) struct Premises {
    pub entrance: Entrance,
    pub profiles: Vec<(u32, Arc<FunctionProfile>)>,
}

/// Compiled code for one entrance. It lives as long as the program.
pub(crate) struct Version {
    pub premises: Premises,
    /// How many versions for the entrance came before it.
    pub number: usize,
    pub region: Arc<Region>,
    pub sites: Sites,
}

/// `A` is what code of the instruction set relies on in its instance.
pub(crate) struct History<A> {
    /// The visits since code for it was last made, by all instances.
    pub heat: u64,
    pub versions: Vec<(Arc<Version>, Arc<A>)>,
    /// Whether a compilation has failed, after which no other is tried.
    pub has_failed: bool,
}

pub(crate) struct Shared<A> {
    pub histories: HashMap<Entrance, History<A>>,
    /// How often an instance has reported visits.
    pub reports: u64,
    /// The loops whose code no instance has taken yet, most likely because they had ended when it came.
    pub unclaimed: HashSet<Entrance>,
    /// The names that have had other values in one instance than compiled code had pinned for another.
    pub varying: HashSet<Value>,
    jobs: Vec<(Premises, A, Pending<Sites>)>,
}

pub(crate) struct Compiler<A> {
    pub(super) jit: Jit,
    shared: Mutex<Shared<A>>,
}

impl<A> Compiler<A> {
    pub fn new(config: &Config) -> Self {
        Self {
            jit: Jit::new("mini", config),
            shared: Mutex::new(Shared {
                histories: HashMap::default(),
                reports: 0,
                unclaimed: HashSet::default(),
                varying: HashSet::default(),
                jobs: Vec::new(),
            }),
        }
    }

    pub fn add_stats(&self, stats: &mut Stats) {
        self.jit.add_stats(stats);
    }

    /// The shared state, with the jobs that have ended. It is never held while anything compiles.
    pub(super) fn lock(&self) -> MutexGuard<'_, Shared<A>> {
        let mut shared = self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        // They end in order.
        while let Some((.., pending)) = shared.jobs.first_mut()
            && let Poll::Ready(compiled) = pending.take()
        {
            let (premises, assumptions, _) = shared.jobs.remove(0);
            shared.finish(premises, assumptions, compiled);
        }
        shared
    }

    /// Has a graph optimised and compiled.
    pub(super) fn submit(
        &self,
        (entrance, position): (Entrance, Position),
        (built, assumptions): (Built, A),
        runtime: Runtime,
        keeps_listings: bool,
    ) {
        let Built {
            mut graph,
            interface,
            profiles,
            size,
            mut listing,
        } = built;
        let pending = self.jit.submit(position.clone(), move |target| {
            let resumptions = optimize(&mut graph).map_err(NotCompiled::Failed)?;
            if keeps_listings {
                listing += &format!("\n{graph}");
            }
            let (functions, sites) = lower(&graph, &resumptions, (interface, runtime), target);
            let exits = sites.all.iter().map(|site| ExitSite {
                pc: site.origin.pc as usize,
                line: site.origin.line,
                reason: site.reason.describe(),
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
        self.lock()
            .jobs
            .push((Premises { entrance, profiles }, assumptions, pending));
    }
}

impl<A> Shared<A> {
    pub fn history(&mut self, entrance: Entrance) -> &mut History<A> {
        self.histories.entry(entrance).or_insert_with(|| History {
            heat: 0,
            versions: Vec::new(),
            has_failed: false,
        })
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

    fn finish(
        &mut self,
        premises: Premises,
        assumptions: A,
        compiled: Option<(Arc<Region>, Sites)>,
    ) {
        // What the interpreter ran while it waited may now be a part of this code.
        for (entrance, history) in &mut self.histories {
            if premises.profiles.iter().any(|it| it.0 == entrance.function) {
                history.heat = 0;
            }
        }
        if compiled.is_some() && premises.entrance.index > 0 {
            self.unclaimed.insert(premises.entrance);
        }
        let history = self.history(premises.entrance);
        match compiled {
            Some((region, sites)) => {
                let number = history.versions.len();
                let version = Version {
                    premises,
                    number,
                    region,
                    sites,
                };
                history
                    .versions
                    .push((Arc::new(version), Arc::new(assumptions)));
            }
            None => history.has_failed = true,
        }
    }
}
