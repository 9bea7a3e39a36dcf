//! Going along a function's route: its jumps, its loops, and the ways out of it.

use std::fmt::Write;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::builder::{Builder, InstructionSet, Join, MIN_BRANCH_SHARE, OpenLoop, Paths};
use super::route::Body;
use super::route::{Circuit, Route, Way};
use crate::vm::mini::jit::feedback::Caution;
use crate::vm::mini::jit::ssa::{NodeId, Op, Origin, Pc, Reason};
use crate::vm::mini::value::Value;

/// The most nodes in a graph. It bounds the builder's time, which the script waits for.
const MAX_NODES: usize = 30_000;

impl<S: InstructionSet> Builder<'_, S> {
    /// Builds the running function from its current instruction on.
    pub fn follow_route(&mut self, within: Option<RangeInclusive<Pc>>, returns: Option<&mut Join>) {
        let (body, profile) = (self.frame.body.clone(), Arc::clone(&self.frame.profile));
        let limit = self.request.config.max_region_size;
        // A jump needs no profile, and is often all that a loop has on its way out.
        let is_jump = |pc| body.next(pc).is_none() && body.target(pc).is_some();
        let route = Route::new(&body, self.frame.pc, limit.max(1), |pc| {
            within.as_ref().is_none_or(|extent| extent.contains(&pc))
                && (profile.covers(pc) || is_jump(pc))
        });
        self.profiles.insert(self.frame.id, Arc::clone(&profile));
        let mut paths = Paths {
            ahead: route.stops.iter().map(|_| Join::default()).collect(),
            route: &route,
            within,
            at: 0,
            loops: Vec::new(),
            returns,
        };
        // Whether the last instruction has gone straight on to this one.
        let mut is_running = true;
        for (at, stop) in route.stops.iter().enumerate() {
            (paths.at, self.frame.pc) = (at, stop.pc);
            self.feedback = profile.feedback_to_compile(stop.pc);
            self.set_origin(stop.pc);
            if !is_running && let Some(registers) = self.meet(std::mem::take(&mut paths.ahead[at]))
            {
                self.restore_registers(stop.pc, registers);
                is_running = true;
            }
            if is_running {
                if let Some(circuit) = &stop.heads {
                    self.open_loop(&mut paths, circuit);
                }
                is_running = self.instruction(&mut paths).is_some();
            }
            let next = route
                .stops
                .get(at + 1)
                .filter(|next| Some(next.pc) == body.next(stop.pc) && next.entries == 1);
            let ends_loop = paths.loops.iter().any(|open| open.last_jump == at);
            if is_running && (next.is_none() || ends_loop) {
                let next = body.next(stop.pc).expect("the instruction has gone on");
                self.go(&mut paths, next);
                is_running = false;
            }
            while let Some(index) = paths.loops.iter().rposition(|open| open.last_jump == at) {
                let open = paths.loops.remove(index);
                self.close_loop(route.stops[open.position].pc, open);
            }
        }
    }

    fn set_origin(&mut self, pc: Pc) {
        let feedback = self.frame.profile.at(pc);
        self.origin = self.graph.origins.len() as u32;
        self.graph.origins.push(Origin {
            function: self.frame.id,
            pc,
            line: self.frame.body.line(pc),
            is_distrusted: feedback.is_some_and(|it| it.caution > Caution::None),
        });
    }

    /// Leaves the current block for the instruction at `pc`.
    pub fn go(&mut self, paths: &mut Paths<'_>, pc: Pc) {
        let join = match paths.route.way(paths.at, pc) {
            Way::Ahead(to) => &mut paths.ahead[to],
            Way::Back(to) => {
                let open = paths.loops.iter_mut().find(|open| open.position == to);
                &mut open.expect("a loop's start comes before its body").back
            }
            Way::Out => {
                let reason = match &paths.within {
                    Some(extent) if !extent.contains(&pc) => Reason::LoopEnd,
                    _ if self.frame.profile.covers(pc) => Reason::RegionFull,
                    _ => Reason::Cold,
                };
                let origin = self.origin;
                self.set_origin(pc);
                self.checkpoint(pc);
                self.exit::<()>(reason);
                self.origin = origin;
                return;
            }
        };
        let registers = self.held_values(pc);
        self.arrive(join, Some(registers));
    }

    /// The share of its runs in which the current instruction jumps.
    pub fn jump_share(&self) -> f32 {
        match self.feedback.count {
            0 => 0.5,
            count => self.feedback.jumps as f32 / count as f32,
        }
    }

    /// Has `jumping` prepare the jump to `target` that is taken if the condition holds. Goes on where it does not.
    pub fn jump_if(
        &mut self,
        paths: &mut Paths<'_>,
        (condition, target): (NodeId, Pc),
        jumping: impl FnOnce(&mut Self) -> Option<()>,
    ) -> Option<()> {
        let otherwise = match self.graph.bits_of(condition) {
            Some(0) => return Some(()),
            Some(_) => None,
            None => Some(self.branch(condition, self.jump_share())),
        };
        let registers = self.frame.registers.clone();
        if jumping(self).is_some() {
            self.go(paths, target);
        }
        self.frame.registers = registers;
        self.start(otherwise?);
        Some(())
    }

    /// Jumps to `target` if the condition is `when`.
    pub fn jump_when(
        &mut self,
        paths: &mut Paths<'_>,
        condition: NodeId,
        when: bool,
        target: Pc,
    ) -> Option<()> {
        let jumps = if when { condition } else { self.not(condition) };
        self.jump_if(paths, (jumps, target), |_| Some(()))
    }

    /// How many rounds a loop makes for each time that it is left. The counts of the code around it say nothing about that,
    /// since a window may see only a part of the loop, or none of a compiled one.
    fn rounds(&self, circuit: &Circuit) -> f32 {
        let taken = |&(pc, to): &(Pc, Pc)| {
            let feedback = self.frame.profile.at(pc)?;
            let is_jump = self.frame.body.target(pc) == Some(to);
            Some(if is_jump {
                feedback.jumps
            } else {
                feedback.count - feedback.jumps
            })
        };
        let exits: u64 = circuit.exits.iter().filter_map(taken).map(u64::from).sum();
        match self.feedback.count {
            0 => 2.0,
            count => (count as f32 / exits as f32).clamp(1.0, 1.0 / MIN_BRANCH_SHARE),
        }
    }

    fn open_loop(&mut self, paths: &mut Paths<'_>, circuit: &Circuit) {
        let pc = self.frame.pc;
        // Guards that leave the loop deoptimise to this.
        self.checkpoint(pc);
        // Code that starts at a loop weighs everything against one round of that.
        let is_start = paths.within.is_some() && paths.at == 0;
        let rounds = if is_start { 1.0 } else { self.rounds(circuit) };
        let header = self.graph.add_block(self.weight() * rounds);
        self.jump(header);
        self.start(header);
        let held = self.frame.body.held(pc);
        let mut phis = Vec::new();
        for &reg in &circuit.written {
            if held.binary_search(&reg).is_ok() {
                let phi = self.graph.add_phi(header, &[self.get(reg)], self.origin);
                self.set(reg, phi);
                phis.push((reg, phi));
            }
        }
        paths.loops.push(OpenLoop {
            position: paths.at,
            last_jump: circuit.last_jump,
            header,
            phis,
            back: Join::default(),
        });
    }

    /// All the jumps back meet in a latch, which polls.
    fn close_loop(&mut self, pc: Pc, open: OpenLoop) {
        let Some(registers) = self.meet(open.back) else {
            return;
        };
        self.restore_registers(pc, registers);
        let state = self.state(Op::State, self.describe_before(pc));
        self.act(Op::Poll { collects: true }, &[state]);
        self.jump(open.header);
        for (reg, phi) in open.phis {
            let value = self.get(reg);
            self.graph[phi].args.push(value);
        }
    }

    /// The values of the registers that are held before the instruction at `pc`.
    pub fn held_values(&self, pc: Pc) -> Vec<NodeId> {
        self.frame
            .body
            .held(pc)
            .into_iter()
            .map(|reg| self.get(reg))
            .collect()
    }

    /// Goes on with those. The other registers are null.
    pub fn restore_registers(&mut self, pc: Pc, values: Vec<NodeId>) {
        self.frame.registers.fill(self.graph.value(Value::NULL));
        for (reg, value) in self.frame.body.held(pc).into_iter().zip(values) {
            self.set(reg, value);
        }
    }

    /// Gives `None` unless the next instruction follows.
    fn instruction(&mut self, paths: &mut Paths<'_>) -> Option<()> {
        let (pc, config) = (self.frame.pc, self.request.config);
        if self.needs_checkpoint {
            self.checkpoint(pc);
        }
        if self.size >= config.max_region_size.max(1) || self.graph.node_count() > MAX_NODES {
            return self.exit(Reason::RegionFull);
        }
        self.size += 1;
        if config.keep_listings {
            let (indent, text) = (2 * self.frame.callers.0.len(), self.frame.body.text(pc));
            _ = writeln!(self.listing, "{pc:5}  {:indent$}{text}", "");
        }
        self.unspent += 1;
        S::instruction(self, paths)
    }
}
