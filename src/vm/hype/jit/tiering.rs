//! When to record and when to compile, and the gates from the interpreter into native code.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, TryLockError};
use std::task::Poll;

use foldhash::HashMap;

use super::graph::{self, Node};
use super::job::{Job, Order};
use super::native::EntryPoint;
use super::policy::{self, Policy};
use super::profile::Profile;
use crate::jit::{Jit, Position};
use crate::runtime::config::{Config, Tier};
use crate::runtime::error::RunError;
use crate::runtime::machine::Context;
use crate::runtime::stats::Stats;
use crate::vm::hype::baseline::Baseline;
use crate::vm::hype::interp::Stop;
use crate::vm::hype::opcode::{Opcode, decode};
use crate::vm::hype::state::State;
use crate::vm::hype::step::step;

/// How often a loop is compiled again.
const MAX_GENERATION: u32 = 6;

/// How many edges a region may have for each instruction that it is allowed. A computed jump is one
/// instruction, but each of its targets takes code of its own.
const MAX_EDGES_PER_INSTRUCTION: usize = 2;

/// A recording that has found no loop is given up after this many instructions.
const MAX_RECORDING: u64 = 100_000;

/// Each recording that leads to nothing doubles the wait for the next, this many times at most.
const MAX_BACKOFF: u32 = 16;

/// While a region is being compiled, the script looks for it after each this much heat.
const POLL_INTERVAL: u64 = 20_000;

/// The JIT's state for one program, shared by all its instances.
pub(in crate::vm::hype) struct Tiering {
    jit: Jit,
    policy: &'static Policy,
    max_region_size: usize,
    /// The heat that is still missing for a recording. Instances that race may lose a little.
    cold: AtomicU64,
    /// Whether any run has been metered. Until then, code need not count fuel exactly.
    is_metered: AtomicBool,
    recorder: Mutex<Recorder>,
    gates: RwLock<HashMap<usize, EntryPoint>>,
}

#[derive(Default)]
struct Recorder {
    profile: Profile,
    /// The region that is being compiled. Nothing is recorded meanwhile.
    job: Option<Job>,
    /// The length of the present recording, and how often it has come to each block.
    steps: u64,
    arrivals: HashMap<usize, u32>,
    /// The heat spent since the last compilation.
    savings: u64,
    backoff: u32,
    /// The loops whose refusal is logged.
    refused: foldhash::HashSet<usize>,
    /// The blocks of the nests that have too many edges to compile, and so are slow even to explore.
    too_dense: foldhash::HashSet<usize>,
}

impl Tiering {
    pub fn new(config: &Config) -> Option<Self> {
        if config.tier == Tier::Interp {
            return None;
        }
        let jit = Jit::new("hype", config);
        let policy = if config.tier == Tier::Jit {
            &policy::EAGER
        } else if jit.is_background() {
            &policy::BACKGROUND
        } else {
            &policy::WAITING
        };
        Some(Self {
            jit,
            policy,
            max_region_size: config.max_region_size,
            cold: AtomicU64::new(policy.warm_up),
            is_metered: false.into(),
            recorder: Mutex::new(Recorder {
                savings: policy.warm_up,
                ..Recorder::default()
            }),
            gates: RwLock::default(),
        })
    }

    pub fn add_stats(&self, stats: &mut Stats) {
        self.jit.add_stats(stats);
    }

    /// Runs the program a little further, on whichever tier suits. There must be fuel for one step.
    pub fn advance(
        &self,
        baseline: &Arc<Baseline>,
        state: &mut State,
        cx: &mut Context<'_>,
    ) -> Result<(), RunError> {
        if cx.metered && !self.is_metered.load(Relaxed) {
            self.is_metered.store(true, Relaxed);
        }
        if self.cold.load(Relaxed) == 0 {
            self.record(baseline, state, cx)?;
        }
        let (cold, fuel) = (self.cold.load(Relaxed), cx.fuel);
        if !baseline.interpreter.is_gate(state.pc, fuel) {
            let slice = if cold == 0 {
                u32::MAX
            } else {
                cold.try_into().unwrap_or(u32::MAX)
            };
            let stop = baseline.interpret(state, cx, slice)?;
            self.warm(fuel - cx.fuel + self.policy.handover_price);
            if stop != Stop::Gate {
                return Ok(());
            }
        }
        self.pass_gate(baseline, state, cx)
    }

    /// Enters native code. If that makes no headway, steps past the gate.
    fn pass_gate(
        &self,
        baseline: &Baseline,
        state: &mut State,
        cx: &mut Context<'_>,
    ) -> Result<(), RunError> {
        let fuel = cx.fuel;
        self.warm(self.policy.handover_price);
        match self.gate(state.pc) {
            Some(entry) if entry.native.counts_exactly || !cx.metered => {
                if let Some(lesson) = entry.run(&baseline.code, state, cx)?
                    && let Some(mut recorder) = self.recorder()
                {
                    recorder.profile.learn(&baseline.code, lesson);
                }
            }
            // A metered run cannot use this code, so the loop goes back to being interpreted and gets hot again.
            _ => self.close_gate(baseline, state.pc),
        }
        if cx.fuel == fuel && baseline.standstill(state, cx).is_none() {
            step(&baseline.code, state, cx)?;
        }
        Ok(())
    }

    fn close_gate(&self, baseline: &Baseline, pc: usize) {
        let mut gates = self.gates.write().unwrap_or_else(PoisonError::into_inner);
        gates.remove(&pc);
        baseline.interpreter.set_gate(pc, None);
    }

    fn warm(&self, heat: u64) {
        self.cold
            .store(self.cold.load(Relaxed).saturating_sub(heat), Relaxed);
    }

    /// `None` while another instance is recording, or waiting for the compiler. Nobody waits for that.
    fn recorder(&self) -> Option<MutexGuard<'_, Recorder>> {
        match self.recorder.try_lock() {
            Ok(recorder) => Some(recorder),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    fn gate(&self, pc: usize) -> Option<EntryPoint> {
        self.gates
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get(&pc)
            .cloned()
    }

    /// Steps and takes notes until a gate, a standstill or the end of the recording. A recording goes
    /// on across native code, pauses and instances, so it sees just what is being interpreted.
    fn record(
        &self,
        baseline: &Arc<Baseline>,
        state: &mut State,
        cx: &mut Context<'_>,
    ) -> Result<(), RunError> {
        let Some(mut recorder) = self.recorder() else {
            return Ok(());
        };
        if recorder.job.is_some() {
            self.collect(baseline, &mut recorder);
            return Ok(());
        }
        let (mut rest_of_block, mut follows_push) = (0, false);
        while baseline.standstill(state, cx).is_none() {
            if rest_of_block == 0
                && let Some(cost) = baseline.interpreter.block_cost(state.pc)
            {
                rest_of_block = cost;
                if recorder.arrive(state) > 1 && recorder.steps >= self.policy.recording {
                    let wait = self.consider(baseline, &mut recorder, state.pc);
                    if recorder.job.is_some() {
                        self.collect(baseline, &mut recorder);
                    } else {
                        self.finish_recording(&mut recorder, wait);
                    }
                    break;
                }
                if baseline.interpreter.is_gate(state.pc, cx.fuel) {
                    break;
                }
            }
            if recorder.steps >= MAX_RECORDING {
                self.finish_recording(&mut recorder, None);
                break;
            }
            if let Some(instruction) = decode(&baseline.code, state.pc) {
                if !follows_push {
                    recorder
                        .profile
                        .note_operand(&baseline.code, state, instruction);
                }
                follows_push = matches!(instruction.op, Opcode::Push(_));
            }
            step(&baseline.code, state, cx)?;
            recorder.steps += 1;
            rest_of_block = rest_of_block.saturating_sub(1);
        }
        Ok(())
    }

    /// Waits for `wait` more heat or, after a recording that led to nothing, for twice as much as before.
    fn finish_recording(&self, recorder: &mut Recorder, wait: Option<u64>) {
        recorder.backoff = if wait.is_some() {
            0
        } else {
            MAX_BACKOFF.min(recorder.backoff + 1)
        };
        let wait = wait.unwrap_or(self.policy.warm_up << recorder.backoff);
        recorder.savings += wait;
        recorder.steps = 0;
        recorder.arrivals.clear();
        self.cold.store(wait, Relaxed);
    }

    /// Starts a job for the loops around the block at `hot` if that is worth it now. Returns the heat that is
    /// missing for that, or `None` if there is nothing to be gained.
    fn consider(
        &self,
        baseline: &Arc<Baseline>,
        recorder: &mut Recorder,
        hot: usize,
    ) -> Option<u64> {
        if recorder.too_dense.contains(&hot) {
            return None;
        }
        let nodes = graph::build(baseline, &recorder.profile, hot, self.max_region_size);
        let root = nodes.first().map_or(hot, |node| node.pc);
        let position = Position {
            function: None,
            module: None,
            pc: root,
            line: baseline.lines.line(root),
        };
        let edges: usize = nodes.iter().map(|node| node.successors().count()).sum();
        if edges / MAX_EDGES_PER_INSTRUCTION > self.max_region_size {
            // Code for a part of such a nest would be left more often than it pays to enter it.
            self.jit
                .decline(position, "its computed jumps have too many targets");
            for node in &nodes {
                recorder.too_dense.insert(node.pc);
                self.close_gate(baseline, node.pc);
            }
            return None;
        }
        let generation = match self.gate(root) {
            _ if recorder.refused.contains(&root) => return None,
            None => 0,
            Some(EntryPoint { native, .. }) if native.has_mispredicted.load(Relaxed) => {
                native.generation + 1
            }
            Some(_) => return None,
        };
        if nodes.is_empty() || generation > MAX_GENERATION {
            let why = match nodes.is_empty() {
                true => format!(
                    "no loop through it fits in {} instructions",
                    self.max_region_size
                ),
                false => format!("it keeps exiting after {MAX_GENERATION} recompilations"),
            };
            self.jit.decline(position, why);
            recorder.refused.insert(root);
            return None;
        }
        let instructions: usize = nodes.iter().map(Node::cost).sum();
        let price = instructions as u64 * self.policy.instruction_price;
        if price > recorder.savings {
            return Some(price - recorder.savings);
        }
        recorder.savings = 0;
        let order = Order {
            baseline: baseline.clone(),
            nodes,
            profile: recorder.profile.clone(),
            position,
            is_metered: self.is_metered.load(Relaxed),
            generation,
        };
        recorder.job = Some(order.submit(&self.jit));
        Some(0)
    }

    /// Opens the gates to the job's region if it is compiled by now. That ends the recording which led to it.
    fn collect(&self, baseline: &Baseline, recorder: &mut Recorder) {
        let Some(mut job) = recorder.job.take() else {
            return;
        };
        match job.take() {
            Poll::Pending => {
                recorder.job = Some(job);
                self.cold.store(POLL_INTERVAL, Relaxed);
            }
            Poll::Ready(None) => {
                recorder.refused.insert(job.root);
                self.finish_recording(recorder, None);
            }
            Poll::Ready(Some(entries)) => {
                let mut gates = self.gates.write().unwrap_or_else(PoisonError::into_inner);
                for (pc, entry) in entries {
                    let margin = entry.native.margin.try_into().ok();
                    gates.insert(pc, entry);
                    baseline.interpreter.set_gate(pc, margin);
                }
                self.finish_recording(recorder, Some(self.policy.rest << job.generation));
            }
        }
    }
}

impl Recorder {
    /// Notes the block at `state.pc`, and returns how often this recording has come to it.
    fn arrive(&mut self, state: &State) -> u32 {
        self.profile.note_block(state);
        let arrivals = self.arrivals.entry(state.pc).or_default();
        *arrivals += 1;
        *arrivals
    }
}
