//! Calls, and which of them are inlined.

use std::sync::Arc;

use super::builder::{Activation, Builder, Join};
use super::control::MAX_REGISTERS;
use crate::vm::mini::bytecode::script::{Bind, VariableKind};
use crate::vm::mini::code::script::{Function, SelfUse};
use crate::vm::mini::jit::lower::MAX_ARGUMENTS;
use crate::vm::mini::jit::script::assumptions::{Answer, Question};
use crate::vm::mini::jit::script::feedback::FunctionProfile;
use crate::vm::mini::jit::script::helpers;
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::ssa::{FrameState, NodeId, Op, Reason, Repr, Types};
use crate::vm::mini::rules::IntrinsicId;
use crate::vm::mini::value::{Callable, Closure, Value};

/// The most instructions, of those that were seen to run, in a function that is inlined.
const MAX_INLINED: usize = 120;
/// One with no more than these costs less in line than its call does.
const TINY: usize = 14;
/// Nothing is inlined whose call runs less often than this for each entry to the graph.
const MIN_WEIGHT: f32 = 0.02;
/// A larger one is inlined if its call runs this often for each of its instructions, and each entry to the graph.
const MIN_WEIGHT_PER_INSTRUCTION: f32 = 0.004;
/// Only tiny functions are inlined once the graph has this many nodes, and none at twice that.
const INLINING_BUDGET: usize = 2500;
const MAX_INLINED_FRAMES: usize = 6;

/// Whether a function is likely to be inlined where it is called often.
pub(crate) fn is_small(profile: &FunctionProfile) -> bool {
    profile.size() <= MAX_INLINED
}

/// A call's operands.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub receiver: Option<NodeId>,
    /// What `super` is to be, or absent.
    pub parent: NodeId,
    pub arguments: &'a [NodeId],
}

impl Builder<'_, '_, '_> {
    pub fn plain_call(&mut self, callee: NodeId, arguments: &[NodeId]) -> Option<NodeId> {
        let parent = self.graph.value(Value::ABSENT);
        self.call(
            callee,
            Call {
                receiver: None,
                parent,
                arguments,
            },
        )
    }

    /// `all` starts with the receiver. The method is looked for in that, unless there is another `start`.
    pub fn method_call(
        &mut self,
        start: Option<NodeId>,
        name: Value,
        all: &[NodeId],
    ) -> Option<NodeId> {
        self.with_member(
            start.unwrap_or(all[0]),
            name,
            |this, [method, parent, object]| {
                let receiver = Some(if start.is_some() { all[0] } else { object });
                this.call(
                    method,
                    Call {
                        receiver,
                        parent,
                        arguments: &all[1..],
                    },
                )
            },
        )
    }

    pub fn indexed_call(&mut self, bind: Bind, key: NodeId, all: &[NodeId]) -> Option<NodeId> {
        let keys = self.operand(key, 1);
        let is_bound = match bind {
            Bind::Always => true,
            Bind::ByName if keys.intersects(Seen::STRINGS) && !keys.only(Seen::STRINGS) => {
                return self.step();
            }
            Bind::ByName => {
                self.narrow(
                    key,
                    if keys.only(Seen::STRINGS) {
                        Types::STRING
                    } else {
                        !Types::STRING
                    },
                );
                keys.only(Seen::STRINGS)
            }
        };
        self.call_item(all[0], key, is_bound.then_some(all[0]), &all[1..])
    }

    /// Calls `object[key]`.
    pub fn call_item(
        &mut self,
        object: NodeId,
        key: NodeId,
        receiver: Option<NodeId>,
        arguments: &[NodeId],
    ) -> Option<NodeId> {
        // Only what is found by a name has a `super`.
        let (callee, parent) = if self.operand(key, 1).intersects(Seen::STRINGS) {
            let callee = self.helper(&helpers::MEMBER, &[object, key], Types::PRESENT);
            (callee, self.load(Op::Second, &[callee], Types::all()))
        } else {
            self.narrow(key, !Types::STRING);
            (self.item(object, key)?, self.graph.value(Value::ABSENT))
        };
        self.call(
            callee,
            Call {
                receiver,
                parent,
                arguments,
            },
        )
    }

    /// A value that was read: itself, or the result of calling it if it is a function.
    pub fn call_if_function(
        &mut self,
        value: NodeId,
        receiver: Option<NodeId>,
        parent: NodeId,
    ) -> Option<NodeId> {
        self.call(
            value,
            Call {
                receiver,
                parent,
                arguments: &[],
            },
        )
    }

    fn call(&mut self, callee: NodeId, call: Call<'_>) -> Option<NodeId> {
        let possible = self.types(callee);
        if !call.arguments.is_empty() || possible == Types::FUNCTION {
            return self.call_function(callee, call);
        }
        let seen = self.feedback.found.types() & possible;
        // A guard for the one type that was seen also shows that it is no function, and serves its uses.
        let plain = Some(seen & Types::PLAIN)
            .filter(|it| it.repr().is_some())
            .unwrap_or(Types::PLAIN);
        if !seen.contains(Types::FUNCTION) {
            return Some(self.narrow(
                callee,
                if Types::PLAIN.contains(possible) {
                    possible
                } else {
                    plain
                },
            ));
        }
        if seen == Types::FUNCTION {
            return self.call_function(callee, call);
        }
        let is_function = self.is(callee, Types::FUNCTION);
        self.either(
            is_function,
            0.3,
            |this| this.call_function(callee, call),
            |this| Some(this.narrow(callee, plain)),
        )
    }

    /// Guards that a value is a function, and gives its code and its outer map.
    pub fn code_and_outer(&mut self, callee: NodeId) -> (NodeId, NodeId) {
        let known = self
            .known_of(callee)
            .and_then(|known| self.ask(Question::Closure(known)));
        if let Some([code, outer @ Answer::Object(..)]) = known {
            let outer = self.node_of(outer);
            return (self.node_of(code), self.unbox(outer, Repr::MAP));
        }
        let closure = self.unbox(callee, Repr::FUNCTION);
        (
            self.emit(Op::Code, &[closure], Repr::Word),
            self.emit(Op::Outer, &[closure], Repr::MAP),
        )
    }

    fn call_function(&mut self, callee: NodeId, call: Call<'_>) -> Option<NodeId> {
        let (code, outer) = self.code_and_outer(callee);
        if let Some(code) = self.graph.bits_of(code) {
            return self.call_code(code, outer, call);
        }
        let (targets, has_others) = self.targets();
        let (mut results, mut left) = (Join::default(), 1.0);
        for (at, &(target, weight)) in targets.iter().enumerate() {
            let expected = self.graph.constant(target, Repr::Word);
            let is_target = self.test(Op::Same, &[code, expected]);
            let share = (has_others || at + 1 < targets.len()).then(|| weight / left);
            left -= weight;
            self.alternative(is_target, share, Reason::Callee, |this| {
                let result = this.call_code(target, outer, call);
                this.arrive(&mut results, result.map(|it| [it]));
            });
        }
        if has_others {
            let result = self.call_any(callee, outer, call);
            self.arrive(&mut results, result.map(|it| [it]));
        }
        self.meet_one(results)
    }

    /// Any of the script's functions is called directly, and the interpreter calls the rest.
    fn call_any(&mut self, callee: NodeId, outer: NodeId, call: Call<'_>) -> Option<NodeId> {
        if call.arguments.len() > MAX_ARGUMENTS {
            return self.step();
        }
        let op = Op::EntryOf {
            count: call.arguments.len() as u32,
            has_receiver: call.receiver.is_some(),
        };
        let closure = self.unbox(callee, Repr::FUNCTION);
        let (entry, zero) = (
            self.emit(op, &[closure], Repr::Word),
            self.graph.constant(0, Repr::Word),
        );
        let has_none = self.test(Op::Same, &[entry, zero]);
        self.either(has_none, 0.002, Self::step, |this| {
            Some(this.call_entry(entry, outer, call))
        })
    }

    fn call_code(&mut self, code: u64, outer: NodeId, call: Call<'_>) -> Option<NodeId> {
        match Closure::parts_of(code) {
            (Callable::Script, id) => self.call_script(id, outer, call),
            (Callable::Intrinsic, id) => self.intrinsic(IntrinsicId(id as u8), call),
            _ => self.step(),
        }
    }

    /// The running function's frame while it is in the current instruction's call, and its callers.
    fn describe_calling(&self) -> (Vec<FrameState>, Vec<NodeId>) {
        let (function, pc) = (self.frame.function(), self.frame.pc);
        let effects = function.instr(pc).effects();
        self.describe(
            pc,
            function.liveness().across(pc, &effects),
            pc + 1,
            Some(effects.writes.start),
        )
    }

    fn call_entry(&mut self, entry: NodeId, outer: NodeId, call: Call<'_>) -> NodeId {
        let state = self.state(Op::State, self.describe_calling());
        let receiver = call
            .receiver
            .unwrap_or_else(|| self.graph.value(Value::ABSENT));
        let args = [
            &[state, entry, outer, receiver, call.parent],
            call.arguments,
        ]
        .concat();
        self.load(Op::Call, &args, Types::PRESENT)
    }

    /// A value for each of a function's parameters. `None` if there are too many arguments, or no memory for a default.
    fn all_arguments(&mut self, callee: Function<'_>, call: Call<'_>) -> Option<Vec<NodeId>> {
        let first = call
            .receiver
            .filter(|_| callee.self_use() == SelfUse::Parameter);
        let mut given = first.iter().chain(call.arguments).copied();
        let values = callee.source().parameters().map(|(_, default)| {
            given
                .next()
                .or_else(|| self.constant(callee.id(), callee.unit, default))
        });
        values
            .collect::<Option<Vec<_>>>()
            .filter(|_| given.next().is_none())
    }

    fn call_script(&mut self, id: u32, outer: NodeId, call: Call<'_>) -> Option<NodeId> {
        let Some(entry) = self.ask_node(Question::Entry(id)) else {
            return self.step();
        };
        let unit = Arc::clone(
            self.run
                .state
                .linked
                .loaded_unit(id)
                .expect("it has an entry"),
        );
        let callee = unit.function((id - unit.first_id) as usize);
        let Some(arguments) = self
            .all_arguments(callee, call)
            .filter(|it| it.len() <= MAX_ARGUMENTS)
        else {
            return self.step();
        };
        let call = Call {
            receiver: call
                .receiver
                .filter(|_| callee.self_use() == SelfUse::Receiver),
            parent: match callee.source().register_of(VariableKind::Super) {
                Some(_) => call.parent,
                None => self.graph.value(Value::ABSENT),
            },
            arguments: &arguments,
        };
        let Some(profile) = self
            .request
            .profile
            .of(id)
            .filter(|it| self.is_worth_inlining(callee, it))
        else {
            return Some(self.call_entry(entry, outer, call));
        };
        let inlined = Activation {
            registers: self.fresh_registers(callee, call),
            callers: self.describe_calling(),
            scale: self.weight() / profile.count(0).max(1) as f32,
            profile: Arc::clone(profile),
            unit: Arc::clone(&unit),
            pc: 0,
            id,
            outer,
        };
        let (caller, mut returns) = (std::mem::replace(&mut self.frame, inlined), Join::default());
        let (feedback, origin) = (std::mem::take(&mut self.feedback), self.origin);
        self.needs_checkpoint = true;
        self.follow_route(None, Some(&mut returns));
        (self.frame, self.feedback, self.origin) = (caller, feedback, origin);
        self.meet_one(returns)
    }

    fn is_worth_inlining(&self, callee: Function<'_>, profile: &FunctionProfile) -> bool {
        let callers = &self.frame.callers.0;
        let active = callers
            .iter()
            .map(|frame| frame.function)
            .chain([self.frame.id]);
        let nestings = active.filter(|&id| id == callee.id()).count();
        let size = profile.size_to_compile(callee.source().code.len());
        let is_frequent = self.weight() >= MIN_WEIGHT_PER_INSTRUCTION * size as f32
            && size <= MAX_INLINED >> (2 * nestings)
            && self.graph.node_count() <= INLINING_BUDGET;
        let is_tiny = size <= TINY
            && nestings == 0
            && self.weight() >= MIN_WEIGHT
            && self.graph.node_count() <= 2 * INLINING_BUDGET;
        profile.count(0) > 0
            && callee.index != 0
            && callee.size() <= MAX_REGISTERS
            && callers.len() + 1 < MAX_INLINED_FRAMES
            && nestings < 2
            && 4 * (self.size + size) <= 3 * self.run.cx.config.max_region_size
            && (is_tiny || is_frequent)
    }

    fn fresh_registers(&mut self, callee: Function<'_>, call: Call<'_>) -> Vec<NodeId> {
        let (null, absent) = (
            self.graph.value(Value::NULL),
            self.graph.value(Value::ABSENT),
        );
        let (mut arguments, mut parent) = (call.arguments.iter().copied(), Some(call.parent));
        let variables = callee
            .source()
            .variables
            .iter()
            .map(|variable| match variable.kind {
                VariableKind::Receiver => call.receiver.unwrap_or(absent),
                VariableKind::Parameter(_) => arguments.next().expect("each parameter has a value"),
                VariableKind::Super => parent.take().unwrap_or(absent),
                VariableKind::Optional => absent,
                VariableKind::Assigned | VariableKind::Scope => null,
            });
        variables
            .chain(std::iter::repeat(null))
            .take(callee.size() as usize)
            .collect()
    }
}
