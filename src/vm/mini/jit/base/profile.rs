//! What the interpreter has seen: which instructions ran, on what types, and where keys were found.
//!
//! The fast loop records nothing. The driver steps through a stretch of code with [`Profile::observe`]
//! when that has got hot, and again after compiled code has met something new. Observations only grow.

use std::collections::BTreeMap;
use std::ops::Range;

use super::seen::Seen;
use crate::runtime::heap::Gc;
use crate::vm::mini::code::base::{FunctionId, Instr, Named, Operand, Pc};
use crate::vm::mini::exec::base::Run;
use crate::vm::mini::value::{BindingId, Kind, Map, Place, Value};

/// The most ways of reaching a key, or callees, that one instruction gets in-line code for.
const MAX_ACCESSES: usize = 3;
const MAX_CALLEES: usize = 16;

/// How a string key was reached in a map.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    /// It was the very key of the entry at this position.
    Entry(u32),
    /// It named a register of a running frame of this function.
    Register(FunctionId, BindingId),
    /// It was not there.
    Missing,
}

/// Where a `LOADV` found its variable.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Holder {
    Local(BindingId),
    Outer,
    /// Among the globals, which were also the outer map.
    Globals,
    /// Among the globals, after a look at the outer map's filter had ruled that out.
    GlobalsPastOuter,
    /// Elsewhere, or not always in the same place.
    Varies,
}

/// What was seen at one instruction.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Feedback {
    pub operands: [Seen; 2],
    pub result: Seen,
    pub accesses: Vec<Access>,
    /// Whether `accesses` leaves some out, or an indexed string was not ASCII.
    pub irregular: bool,
    /// Whether a key named a register.
    pub met_register: bool,
    pub holder: Option<Holder>,
    /// The functions called, each with whether its outer map was always the globals.
    pub callees: Vec<(FunctionId, bool)>,
    /// Set when a guard here keeps failing though nothing new is seen. Compiled code then assumes nothing.
    pub distrusted: bool,
}

/// What was seen on arriving at a loop header or a function's entry.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Arrival {
    pub registers: Vec<Seen>,
    /// The first word of the bindings that were in force every time.
    pub always_bound: u64,
    pub outer_is_globals: bool,
}

#[derive(Default)]
pub(super) struct Profile {
    instructions: BTreeMap<Pc, (Feedback, u32)>,
    arrivals: BTreeMap<Pc, Arrival>,
    /// Counts the changes.
    pub version: u64,
    /// Counts the instructions observed.
    pub steps: u64,
}

impl Feedback {
    /// Stands for an instruction about which nothing may be assumed.
    pub fn unknown() -> Self {
        let (operands, result) = ([Seen::ANYTHING; 2], Seen::ANYTHING);
        Self {
            operands,
            result,
            irregular: true,
            met_register: true,
            holder: Some(Holder::Varies),
            ..Self::default()
        }
    }

    fn add_access(&mut self, run: &Run<'_, '_>, map: Gc<Map>, key: Value) {
        let view = run.view();
        // Looking a container up may take long, and it cannot name a register.
        let Some(Ok(place)) = key.string().map(|_| view.find(map, key)) else {
            return self.irregular = true;
        };
        let access = match (place, map.scope()) {
            (Some(Place::Register(_)), Some(scope)) => {
                self.met_register = true;
                let binding = run
                    .code
                    .function(scope.function)
                    .names
                    .find(scope.bound, key);
                binding.map(|binding| Access::Register(scope.function as FunctionId, binding))
            }
            (Some(Place::Entry(at)), _) => map.has_at(at, key).then_some(Access::Entry(at as u32)),
            _ => Some(Access::Missing),
        };
        match access {
            Some(access) if self.accesses.contains(&access) => {}
            Some(access) if self.accesses.len() < MAX_ACCESSES => self.accesses.push(access),
            _ => self.irregular = true,
        }
    }

    fn add_callee(&mut self, run: &Run<'_, '_>, callee: Value) {
        let Some(closure) = callee.closure() else {
            return;
        };
        let (id, from_main) = (closure.function as FunctionId, closure.outer == run.globals);
        if let Some(known) = self.callees.iter_mut().find(|known| known.0 == id) {
            known.1 &= from_main;
        } else if self.callees.len() < MAX_CALLEES {
            self.callees.push((id, from_main));
        }
    }

    fn add_variable(&mut self, run: &Run<'_, '_>, name: Value) {
        let frame = run.frame();
        let holder = if let Some(binding) = run
            .code
            .function_at(frame.pc)
            .names
            .find(frame.bound(), name)
        {
            Holder::Local(binding)
        } else if frame.scope.is_some_and(|map| !map.is_unused()) {
            Holder::Varies
        } else if frame.outer == run.globals {
            Holder::Globals
        } else if matches!(run.view().find(frame.outer, name), Ok(Some(_))) {
            Holder::Outer
        } else if name
            .string()
            .is_some_and(|name| frame.outer.surely_lacks(name.hash()))
        {
            Holder::GlobalsPastOuter
        } else {
            Holder::Varies
        };
        match holder {
            Holder::Outer => self.add_access(run, frame.outer, name),
            Holder::Globals | Holder::GlobalsPastOuter => self.add_access(run, run.globals, name),
            Holder::Local(_) | Holder::Varies => {}
        }
        self.holder = Some(if self.holder.is_none_or(|known| known == holder) {
            holder
        } else {
            Holder::Varies
        });
    }

    /// Records the running frame's next instruction, and returns the register that gets its result.
    #[deny(clippy::wildcard_enum_match_arm)]
    fn add(&mut self, run: &Run<'_, '_>) -> Option<u8> {
        let value = |reg| run.get(reg);
        let (operands, dst) = match run.code.instr(run.frame().pc) {
            Instr::Arith { dst, a, b, .. } => ([value(a), value(b)], Some(dst)),
            Instr::Compare { a, b, .. } | Instr::Branch { a, b, .. } => {
                ([a, b].map(|it: Operand| run.operand(it)), None)
            }
            Instr::Test { src, .. } | Instr::Push { list: src, .. } => ([value(src); 2], None),
            Instr::Return => ([value(0); 2], None),
            Instr::Index {
                dst,
                container,
                key,
            } => (
                self.add_indexing(run, value(container), value(key)),
                Some(dst),
            ),
            Instr::SetIndex { container, key, .. } => {
                (self.add_indexing(run, value(container), value(key)), None)
            }
            Instr::CallNamed {
                window,
                target: Named::Intrinsic(id),
                ..
            } if run.code.intrinsic(id).arity() == 2 => (run.arguments(window, 2), Some(window)),
            Instr::CallNamed { window, .. } => ([value(window); 2], Some(window)),
            Instr::Call { callee, .. } => {
                self.add_callee(run, value(callee));
                return None;
            }
            Instr::Variable { name, call, .. } => {
                self.add_variable(run, name);
                let variable = run.variable(name).ok()?;
                if call {
                    self.add_callee(run, variable);
                }
                self.result = self.result | Seen::of(variable);
                return None;
            }
            Instr::Noop
            | Instr::Move { .. }
            | Instr::Const { .. }
            | Instr::FuncRef { .. }
            | Instr::Assign { .. }
            | Instr::List { .. }
            | Instr::Map { .. }
            | Instr::Variables { .. }
            | Instr::Jump { .. }
            | Instr::Arg(_)
            | Instr::CallWindow { .. }
            | Instr::Invalid(_) => return None,
        };
        self.operands = [0, 1].map(|at| self.operands[at] | Seen::of(operands[at]));
        dst
    }

    fn add_indexing(&mut self, run: &Run<'_, '_>, container: Value, key: Value) -> [Value; 2] {
        match container.kind() {
            Kind::Map(map) => self.add_access(run, map, key),
            Kind::String(string) => self.irregular |= string.chars() != string.bytes().len(),
            _ => {}
        }
        [container, key]
    }
}

impl Profile {
    /// Records the next instruction before it runs. Returns the register to show to `observe_result`.
    pub fn observe(&mut self, run: &Run<'_, '_>, is_arrival: bool) -> Option<u8> {
        let pc = run.frame().pc;
        if is_arrival {
            self.observe_arrival(run, pc);
        }
        let (feedback, count) = self.instructions.entry(pc).or_default();
        let before = (*count > 0).then(|| feedback.summary());
        let dst = feedback.add(run);
        *count = count.saturating_add(1);
        self.steps += 1;
        self.version += u64::from(before != Some(feedback.summary()));
        dst
    }

    pub fn observe_result(&mut self, pc: Pc, value: Value) {
        if let Some((feedback, _)) = self.instructions.get_mut(&pc) {
            self.version += u64::from(!feedback.result.any(Seen::of(value)));
            feedback.result = feedback.result | Seen::of(value);
        }
    }

    fn observe_arrival(&mut self, run: &Run<'_, '_>, pc: Pc) {
        let (frame, size) = (run.frame(), run.code.function_at(pc).size);
        let first = || Arrival {
            registers: vec![Seen::NOTHING; size],
            always_bound: u64::MAX,
            outer_is_globals: true,
        };
        let arrival = self.arrivals.entry(pc).or_insert_with(first);
        for (seen, &value) in arrival
            .registers
            .iter_mut()
            .zip(&run.state.store.stack[frame.base as usize..])
        {
            self.version += u64::from(!seen.any(Seen::of(value)));
            *seen = *seen | Seen::of(value);
        }
        let before = (arrival.always_bound, arrival.outer_is_globals);
        arrival.always_bound &= frame.bound().first().map_or(0, |word| word.get());
        arrival.outer_is_globals &= frame.outer == run.globals;
        self.version += u64::from(before != (arrival.always_bound, arrival.outer_is_globals));
    }

    pub fn distrust(&mut self, pc: Pc) {
        self.instructions.entry(pc).or_default().0.distrusted = true;
    }

    /// `None` if the instruction was never seen to run.
    pub fn feedback(&self, pc: Pc) -> Option<&Feedback> {
        self.instructions.get(&pc).map(|(feedback, _)| feedback)
    }

    /// How often the instruction was seen to run.
    pub fn count(&self, pc: Pc) -> u32 {
        self.instructions.get(&pc).map_or(0, |&(_, count)| count)
    }

    pub fn arrival(&self, pc: Pc) -> Option<&Arrival> {
        self.arrivals.get(&pc).filter(|_| {
            self.feedback(pc)
                .is_some_and(|feedback| !feedback.distrusted)
        })
    }

    /// The instructions in `range` that were seen to run.
    pub fn executed(&self, range: Range<Pc>) -> impl DoubleEndedIterator<Item = (Pc, &Feedback)> {
        self.instructions
            .range(range)
            .map(|(&pc, (feedback, _))| (pc, feedback))
    }
}

impl Feedback {
    /// Changes whenever the site does.
    fn summary(&self) -> impl PartialEq + use<> {
        let callees = self
            .callees
            .iter()
            .map(|&(_, from_main)| 2 - usize::from(from_main))
            .sum::<usize>();
        (
            self.operands,
            self.result,
            self.accesses.len(),
            self.irregular,
            self.met_register,
            self.holder,
            callees,
        )
    }
}
