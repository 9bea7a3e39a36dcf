//! Going along a function's route, and the instructions that jump.

use std::fmt::Write;
use std::ops::RangeInclusive;
use std::sync::Arc;

use foldhash::HashMap;

use super::builder::{Activation, Builder, Built, Join, Request};
use super::route::{Route, Way};
use crate::runtime::sampler::Sampler;
use crate::runtime::stats::Activity;
use crate::vm::mini::bytecode::script::{Access, Instr, Invoke, Pc, Reg, VariableKind, When};
use crate::vm::mini::code::script::SelfUse;
use crate::vm::mini::exec::script::Run;
use crate::vm::mini::jit::lower::{MAX_ARGUMENTS, Start};
use crate::vm::mini::jit::script::assumptions::{Binding, Question};
use crate::vm::mini::jit::script::feedback::{Caution, Feedback};
use crate::vm::mini::jit::script::helpers;
use crate::vm::mini::jit::ssa::{
    BlockId, Graph, NodeId, Op, Origin, Parameter, Reason, Repr, Types,
};
use crate::vm::mini::value::Value;

/// The most registers of a function that is compiled. Each state lists the live ones.
pub(super) const MAX_REGISTERS: u32 = 1000;

/// The most nodes in a graph. It bounds the builder's time, which the script waits for.
const MAX_NODES: usize = 30_000;

/// An error says why the code is left to the interpreter.
pub(crate) fn build(run: &mut Run<'_, '_>, request: &Request<'_>) -> Result<Built, &'static str> {
    let unit = Arc::clone(
        run.state
            .linked
            .loaded_unit(request.function)
            .ok_or("it is not loaded")?,
    );
    let function = unit.function((request.function - unit.first_id) as usize);
    let arguments = function.source().parameters().count();
    if function.size() > MAX_REGISTERS || (request.within.is_none() && arguments > MAX_ARGUMENTS) {
        return Err("it has too many variables");
    }
    let takes_receiver = function.self_use() != SelfUse::Parameter;
    let profile = request
        .profile
        .of(request.function)
        .cloned()
        .unwrap_or_default();
    let pc = request.within.as_ref().map_or(0, |extent| *extent.start());

    let mut graph = Graph::default();
    graph.origins.push(Origin {
        function: request.function,
        pc,
        is_distrusted: false,
    });
    let (block, null) = (graph.add_block(1.0), graph.value(Value::NULL));
    let mut builder = Builder {
        frame: Activation {
            id: request.function,
            scale: 1.0 / profile.count(pc).max(1) as f32,
            registers: vec![null; function.size() as usize],
            outer: null,
            callers: Default::default(),
            unit: Arc::clone(&unit),
            profile,
            pc,
        },
        binding: Binding::new(),
        feedback: Feedback::default(),
        profiles: HashMap::default(),
        listing: String::new(),
        origin: 0,
        unspent: 0,
        size: 0,
        needs_checkpoint: true,
        run,
        request,
        graph,
        block,
    };
    builder.start(block);
    builder
        .load_parameters()
        .ok_or("there is no memory for it")?;
    builder.follow_route(request.within.clone(), None);
    Ok(Built {
        graph: builder.graph,
        start: match request.within {
            Some(_) => Start::Loop,
            None => Start::Call {
                arguments,
                takes_receiver,
            },
        },
        assumptions: builder.binding.assumptions,
        profiles: builder.profiles.into_iter().collect(),
        size: builder.size,
        listing: builder.listing,
    })
}

/// The ways into the instructions of one function that are still to come.
pub(super) struct Paths<'r> {
    route: &'r Route,
    within: Option<RangeInclusive<Pc>>,
    /// The position of the current instruction.
    at: usize,
    /// By position. Each way brings the registers.
    ahead: Vec<Join>,
    /// The loops that have begun, the innermost last.
    loops: Vec<OpenLoop>,
    /// Where an inlined function returns to.
    returns: Option<&'r mut Join>,
}

struct OpenLoop {
    position: usize,
    last_jump: usize,
    header: BlockId,
    phis: Vec<(Reg, NodeId)>,
    back: Join,
}

impl Builder<'_, '_, '_> {
    fn parameter(&mut self, parameter: Parameter, types: Types) -> NodeId {
        self.load(Op::Parameter(parameter), &[], types)
    }

    fn load_parameters(&mut self) -> Option<()> {
        self.ask(Question::Entry(self.frame.id))?;
        self.frame.outer = self.emit(Op::Parameter(Parameter::Outer), &[], Repr::MAP);
        let unit = Arc::clone(&self.frame.unit);
        let function = unit.function(self.frame.function().index);
        let kinds = function
            .source()
            .variables
            .iter()
            .map(|variable| variable.kind);
        if self.request.within.is_some() {
            let kinds: Vec<_> = kinds.collect();
            for reg in 0..function.liveness().before(self.frame.pc) {
                let is_optional = kinds
                    .get(reg as usize)
                    .is_some_and(|kind| kind.is_optional());
                let value = self.parameter(
                    Parameter::Register(reg),
                    if is_optional {
                        Types::all()
                    } else {
                        Types::PRESENT
                    },
                );
                self.set(reg, value);
            }
            return Some(());
        }
        let mut arguments = 0..;
        for (reg, kind) in (0..).zip(kinds) {
            let value = match kind {
                VariableKind::Receiver => self.parameter(Parameter::Receiver, Types::all()),
                VariableKind::Super if function.source().register_of(kind) == Some(reg) => {
                    self.parameter(Parameter::Super, Types::all())
                }
                VariableKind::Parameter(_) => {
                    self.parameter(Parameter::Argument(arguments.next()?), Types::PRESENT)
                }
                VariableKind::Optional | VariableKind::Super => self.graph.value(Value::ABSENT),
                VariableKind::Assigned | VariableKind::Scope => continue,
            };
            self.set(reg, value);
        }
        Some(())
    }

    /// Builds the running function from its current instruction on.
    pub fn follow_route(&mut self, within: Option<RangeInclusive<Pc>>, returns: Option<&mut Join>) {
        let (unit, profile) = (
            Arc::clone(&self.frame.unit),
            Arc::clone(&self.frame.profile),
        );
        let (function, limit) = (
            unit.function(self.frame.function().index),
            self.run.cx.config.max_region_size,
        );
        let route = Route::new(function, self.frame.pc, limit.max(1), |pc| {
            within.as_ref().is_none_or(|extent| extent.contains(&pc)) && profile.covers(pc)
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
                self.restore_registers(registers);
                is_running = true;
            }
            if is_running {
                if let Some((written, last_jump)) = &stop.heads {
                    self.open_loop(&mut paths, written, *last_jump);
                }
                is_running = self
                    .instruction(&mut paths, function.instr(stop.pc))
                    .is_some();
            }
            let next = route
                .stops
                .get(at + 1)
                .filter(|next| next.pc == stop.pc + 1 && next.entries == 1);
            let ends_loop = paths.loops.iter().any(|open| open.last_jump == at);
            if is_running && (next.is_none() || ends_loop) {
                self.go(&mut paths, stop.pc + 1);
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
            is_distrusted: feedback.is_some_and(|it| it.caution > Caution::None),
        });
    }

    /// The registers that are live before the instruction at `pc`, with null for each dead variable.
    fn live_registers(&mut self, pc: Pc) -> Vec<NodeId> {
        let null = self.graph.value(Value::NULL);
        let function = self.frame.function();
        let value = |reg| {
            if function.live_variables().is_dead(pc, reg) {
                null
            } else {
                self.get(reg)
            }
        };
        (0..function.liveness().before(pc)).map(value).collect()
    }

    fn restore_registers(&mut self, live: Vec<NodeId>) {
        self.frame.registers[..live.len()].copy_from_slice(&live);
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
        let registers = self.live_registers(pc);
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

    fn open_loop(&mut self, paths: &mut Paths<'_>, written: &[Reg], last_jump: usize) {
        /// The most that a loop's rounds weigh against what comes before it.
        const MAX_ROUNDS: f32 = 100.0;
        let pc = self.frame.pc;
        // Guards that leave the loop deoptimise to this.
        self.checkpoint(pc);
        let rounds = self.frame.scale * self.feedback.count as f32 / self.weight();
        let header = self
            .graph
            .add_block(self.weight() * rounds.clamp(1.0, MAX_ROUNDS));
        self.jump(header);
        self.start(header);
        let live = self.frame.function().liveness().before(pc);
        let mut phis = Vec::new();
        for &reg in written {
            if reg < live && !self.frame.function().live_variables().is_dead(pc, reg) {
                let phi = self.graph.add_phi(header, &[self.get(reg)], self.origin);
                self.set(reg, phi);
                phis.push((reg, phi));
            }
        }
        paths.loops.push(OpenLoop {
            position: paths.at,
            last_jump,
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
        self.restore_registers(registers);
        let state = self.state(Op::State, self.describe_before(pc));
        self.act(Op::Poll { collects: true }, &[state]);
        self.jump(open.header);
        for (reg, phi) in open.phis {
            let value = self.get(reg);
            self.graph[phi].args.push(value);
        }
    }

    /// Gives `None` unless the next instruction follows.
    fn instruction(&mut self, paths: &mut Paths<'_>, instr: Instr) -> Option<()> {
        let (pc, config) = (self.frame.pc, self.run.cx.config);
        if self.needs_checkpoint {
            self.checkpoint(pc);
        }
        if self.size >= config.max_region_size.max(1) || self.graph.node_count() > MAX_NODES {
            return self.exit(Reason::RegionFull);
        }
        self.size += 1;
        if config.keep_listings {
            let (indent, text) = (
                2 * self.frame.callers.0.len(),
                self.frame.function().instruction_text(pc),
            );
            _ = writeln!(self.listing, "{pc:5}  {:indent$}{text}", "");
        }
        if config.profile {
            let decoded = self.frame.function().decoded();
            let op = &decoded.ops[decoded.op_at[pc as usize] as usize];
            self.act(
                Op::Mark(Sampler::word(
                    std::ptr::from_ref(op).addr(),
                    Activity::Native,
                )),
                &[],
            );
        }
        self.unspent += 1;

        let effects = instr.effects();
        let can_step =
            effects.target.is_none() && effects.falls_through && effects.writes.len() <= 1;
        let value = match self.feedback.caution {
            Caution::Step if can_step => self.step(),
            _ => self.translate(paths, instr),
        }?;
        if effects.writes.len() == 1 {
            self.set(effects.writes.start, value);
        }
        Some(())
    }

    /// Has the interpreter run the current instruction, which must not jump.
    pub fn step(&mut self) -> Option<NodeId> {
        let state = self.state(Op::State, self.describe_before(self.frame.pc));
        Some(self.load(Op::Step, &[state], Types::PRESENT))
    }

    /// Gives the instruction's result, or any node if it has none.
    #[deny(clippy::wildcard_enum_match_arm)]
    fn translate(&mut self, paths: &mut Paths<'_>, instr: Instr) -> Option<NodeId> {
        let unit = Arc::clone(&self.frame.unit);
        let (name_of, nothing) = (|id| unit.constant(id), self.frame.outer);
        let span = |this: &Self, first: Reg, count: u32| {
            this.frame.registers[first as usize..][..count as usize].to_vec()
        };
        match instr {
            Instr::Move { src, .. } => Some(self.get(src)),
            Instr::Const { constant, .. } => self
                .constant(self.frame.id, &unit, constant)
                .or_else(|| self.step()),
            Instr::Variable { access, src, .. } => self.variable(access, src),
            Instr::Local {
                access,
                scope,
                name,
                ..
            } => self.local(access, self.get(scope), name_of(name)),
            Instr::Enclosing {
                access: Access::Own,
                ..
            }
            | Instr::Fail { .. } => self.exit(Reason::Refused),
            Instr::Enclosing { access, name, .. } => self.enclosing(access, name_of(name)),
            Instr::Global { access, name, .. } => {
                let value = self.global(name_of(name), access == Access::Own);
                self.read(value, access != Access::Ref)
            }
            Instr::SetGlobal { name, src } => {
                let globals = self.globals();
                self.set_field(globals, name_of(name), self.get(src))
            }
            Instr::Share { scope, src } => self.share(self.get(scope), src),
            Instr::Outer { .. } => Some(self.boxed(self.frame.outer)),
            Instr::Globals { .. } => Some(self.globals()),
            Instr::Closure {
                function, scope, ..
            } => self.closure(unit.first_id + function, self.get(scope)),
            Instr::Arith { op, a, b, .. } => self.arith(op, self.get(a), self.get(b)),
            Instr::Power { a, b, .. } => {
                Some(self.helper(&helpers::POWER, &[self.get(a), self.get(b)], Types::PLAIN))
            }
            Instr::Compare { op, a, b, .. } => self.relation(op, self.get(a), self.get(b), None),
            Instr::Isa { a, b, .. } => self.isa(self.get(a), self.get(b)),
            Instr::And { a, b, .. } => self.logic(true, self.get(a), self.get(b)),
            Instr::Or { a, b, .. } => self.logic(false, self.get(a), self.get(b)),
            Instr::Not { src, .. } => self.negation(self.get(src)),
            Instr::List { first, count, .. } => self.new_list(&span(self, first, count)),
            Instr::Append { .. } => self.step(),
            Instr::Map { count, .. } => self.new_map(count),
            Instr::Record {
                first, count, keys, ..
            } => match unit.record_layout(keys) {
                Some(layout) => Some(self.new_record(layout, 0, &span(self, first, count))),
                None => self.step(),
            },
            Instr::New { parent, .. } => self.new_object(self.get(parent)),
            Instr::Field {
                invoke,
                object,
                name,
                ..
            } => self.field(invoke == Invoke::Call, self.get(object), name_of(name)),
            Instr::SetField { object, name, src } => {
                self.set_field(self.get(object), name_of(name), self.get(src))
            }
            Instr::Index {
                invoke,
                object,
                key,
                ..
            } => self.index(invoke == Invoke::Call, self.get(object), self.get(key)),
            Instr::SetIndex { object, key, src } => {
                self.set_index(self.get(object), self.get(key), self.get(src))
            }
            Instr::Slice {
                object, from, to, ..
            } => self.slice([object, from, to].map(|reg| self.get(reg))),
            Instr::Call {
                callee,
                first,
                count,
                ..
            } => self.plain_call(self.get(callee), &span(self, first, count)),
            Instr::CallField {
                first, count, name, ..
            } => self.method_call(None, name_of(name), &span(self, first, count)),
            Instr::CallSuper {
                first,
                count,
                name,
                parent,
                ..
            } => self.method_call(
                Some(self.get(parent)),
                name_of(name),
                &span(self, first, count),
            ),
            Instr::CallIndex {
                bind,
                first,
                count,
                key,
                ..
            } => self.indexed_call(bind, self.get(key), &span(self, first, count)),
            Instr::Return { src } => self.leave(paths, self.get(src)),
            Instr::Discard { src } => Some(self.narrow(self.get(src), !Types::ERROR)),
            Instr::Jump { target } => {
                self.go(paths, target);
                None
            }
            Instr::Test {
                when,
                on_error,
                src,
                target,
            } => {
                let truth = self.truth(self.get(src), 0, on_error)?;
                self.jump_when(paths, truth, when, target).map(|()| nothing)
            }
            Instr::Branch {
                when,
                op,
                on_error,
                a,
                b,
                target,
            } => {
                let holds = self.relation(op, self.get(a), self.get(b), Some(on_error))?;
                let holds = self
                    .as_condition(holds)
                    .expect("a branch's comparison gives a condition");
                self.jump_when(paths, holds, when, target).map(|()| nothing)
            }
            Instr::SkipAnd { left, target } => {
                self.skip(paths, true, left, target).map(|()| nothing)
            }
            Instr::SkipOr { left, target } => {
                self.skip(paths, false, left, target).map(|()| nothing)
            }
            Instr::Iterate { state } => self.iterate(state).map(|()| nothing),
            Instr::Range {
                state,
                count,
                callee,
                target,
            } => self
                .range(
                    paths,
                    state,
                    &span(self, state, count),
                    (self.get(callee), target),
                )
                .map(|()| nothing),
            Instr::Next { dst, state, target } => {
                self.next(paths, dst, state, target).map(|()| nothing)
            }
        }
    }

    fn jump_when(
        &mut self,
        paths: &mut Paths<'_>,
        truth: NodeId,
        when: When,
        target: Pc,
    ) -> Option<()> {
        let jumps = if when == When::True {
            truth
        } else {
            self.not(truth)
        };
        self.jump_if(paths, (jumps, target), |_| Some(()))
    }

    fn leave(&mut self, paths: &mut Paths<'_>, value: NodeId) -> Option<NodeId> {
        match &mut paths.returns {
            Some(join) => self.arrive(join, Some([value])),
            // A module's value is bound to its name when it returns.
            None if self.frame.function().index == 0 => return self.exit(Reason::LoopEnd),
            None => {
                self.spend();
                self.act(Op::Return, &[value]);
            }
        }
        None
    }
}
