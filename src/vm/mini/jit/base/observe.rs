//! Recording what an instruction works on. The fast loop records nothing. The driver steps through a stretch of code with
//! this when that gets hot, and again after compiled code has met something new.

use crate::runtime::heap::Gc;
use crate::vm::mini::code::base::{Function, Instr, Named};
use crate::vm::mini::exec::Flow;
use crate::vm::mini::exec::base::Run;
use crate::vm::mini::jit::feedback::{Caution, Feedback, Holder, KeyPlace, Lookup, Profile};
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::tiers::Outcome;
use crate::vm::mini::value::{Closure, Map, Place, Value, is_bound};

/// Runs one instruction, and records it.
pub(super) fn step(profile: &mut Profile, run: &mut Run<'_, '_>) -> Outcome {
    let (pc, depth) = (run.frame().pc, run.state.frames.len());
    let (function, instr) = (run.code.function_at(pc), run.code.instr(pc));
    let feedback = profile
        .of_mut(function.id.into())
        .at_mut(pc - function.entry);
    let dst = Observer {
        run,
        feedback,
        function,
    }
    .observe(instr);
    feedback.count = feedback.count.saturating_add(1);

    let flow = run.next_step()?;
    if matches!(flow, Flow::Next | Flow::Site) && run.state.frames.len() == depth {
        if instr.target() == Some(run.frame().pc) {
            feedback.jumps = feedback.jumps.saturating_add(1);
        }
        feedback.result |= dst.map_or(Seen::NONE, |dst| Seen::of(run.get(dst)));
    }
    Ok(flow)
}

struct Observer<'o, 'a, 'c> {
    run: &'o Run<'a, 'c>,
    feedback: &'o mut Feedback,
    function: &'o Function,
}

impl Observer<'_, '_, '_> {
    /// Gives the register whose value afterwards is worth recording too.
    #[deny(clippy::wildcard_enum_match_arm)]
    fn observe(&mut self, instr: Instr) -> Option<u8> {
        let run = self.run;
        match instr {
            Instr::Arith { dst, a, b, .. } => {
                self.operands([run.get(a), run.get(b)]);
                return Some(dst);
            }
            Instr::Compare { a, b, .. } | Instr::Branch { a, b, .. } => {
                self.operands([run.operand(a), run.operand(b)])
            }
            Instr::Test { src, .. } => {
                self.operands([run.get(src)]);
                self.avoid_variable_map(run.get(src));
            }
            Instr::Index { container, key, .. } | Instr::SetIndex { container, key, .. } => {
                self.indexing(run.get(container), run.get(key));
            }
            Instr::CallNamed {
                window,
                target: Named::Intrinsic(id),
                ..
            } => {
                let arguments: [Value; 2] = run.arguments(window, run.code.intrinsic(id).arity());
                self.operands(arguments);
                self.avoid_variable_map(arguments[0]);
                return Some(window);
            }
            Instr::Call { callee, .. } => self.callee(run.get(callee)),
            Instr::Variable { name, call, .. } => {
                self.feedback.has_met_closure |= run.frame().outer != run.globals;
                self.feedback.add_lookup(self.lookup_of_variable(name));
                if call {
                    self.callee(run.variable(name).ok()?);
                }
            }
            Instr::Assign { binding, .. } => self.count_hit(is_bound(run.frame().bound(), binding)),
            Instr::Noop
            | Instr::Move { .. }
            | Instr::Const { .. }
            | Instr::FuncRef { .. }
            | Instr::List { .. }
            | Instr::Map { .. }
            | Instr::Push { .. }
            | Instr::Variables { .. }
            | Instr::Jump { .. }
            | Instr::Arg(_)
            | Instr::CallWindow { .. }
            | Instr::CallNamed { .. }
            | Instr::Return
            | Instr::Invalid(_) => {}
        }
        None
    }

    fn operands<const N: usize>(&mut self, values: [Value; N]) {
        for (seen, value) in self.feedback.operands.iter_mut().zip(values) {
            *seen |= Seen::of(value);
        }
    }

    /// The code for a map sees only its entries, so the variable map of a running frame is left to the rule.
    fn avoid_variable_map(&mut self, value: Value) {
        if value.map().is_some_and(|map| map.scope().is_some()) {
            self.feedback.caution = Caution::Step;
        }
    }

    fn count_hit(&mut self, is_hit: bool) {
        let count = if is_hit {
            &mut self.feedback.hits
        } else {
            &mut self.feedback.misses
        };
        *count = count.saturating_add(1);
    }

    fn callee(&mut self, value: Value) {
        self.feedback.found |= Seen::of(value);
        if let Some(closure) = value.closure() {
            self.feedback.has_met_closure |= closure.outer != self.run.globals;
            self.feedback
                .add_callee(Some(Closure::code_of(closure.kind, closure.function)));
        }
    }

    fn indexing(&mut self, container: Value, key: Value) {
        self.operands([container, key]);
        let Some(map) = container.map() else {
            return;
        };
        if let Some(position) = map.quick_find(key) {
            self.count_hit(position.is_some());
        }
        if key.string().is_some_and(|it| it.is_interned()) {
            self.feedback
                .add_lookup(self.lookup(Holder::Operand, map, key));
        } else {
            self.feedback.add_lookup(None);
            self.avoid_variable_map(container);
        }
    }

    fn lookup(&self, holder: Holder, map: Gc<Map>, name: Value) -> Option<Lookup> {
        let place = match (self.run.view().find(map, name).ok()?, map.scope()) {
            (Some(Place::Register(_)), Some(scope)) => {
                let function = self.run.code.function(scope.function);
                KeyPlace::Register(function.id, function.names.find(scope.bound, name)?)
            }
            (Some(Place::Entry(position)), _) => map
                .has_at(position, name)
                .then_some(KeyPlace::Entry(position as u32))?,
            _ => KeyPlace::Missing,
        };
        Some(Lookup {
            name,
            holder,
            place,
        })
    }

    fn lookup_of_variable(&self, name: Value) -> Option<Lookup> {
        let frame = self.run.frame();
        if let Some(binding) = self.function.names.find(frame.bound(), name) {
            let place = KeyPlace::Register(self.function.id, binding);
            return Some(Lookup {
                name,
                holder: Holder::Frame,
                place,
            });
        }
        let found = |holder, map| {
            self.lookup(holder, map, name)
                .filter(|it| it.place != KeyPlace::Missing)
        };
        if let Some(scope) = frame.scope.filter(|map| !map.is_unused()) {
            return found(Holder::Frame, scope);
        }
        if frame.outer.surely_lacks(name.string()?.hash()) {
            return found(Holder::Globals, self.run.globals);
        }
        found(Holder::Outer, frame.outer)
    }
}
