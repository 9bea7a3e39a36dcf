//! Calls, and which of them are inlined.

use std::sync::Arc;

use super::set::{MAX_REGISTERS, Script, ScriptBody};
use crate::vm::mini::bytecode::script::{Bind, VariableKind};
use crate::vm::mini::code::script::{Function, SelfUse};
use crate::vm::mini::jit::build::{Builder, Description};
use crate::vm::mini::jit::lower::MAX_ARGUMENTS;
use crate::vm::mini::jit::script::assumptions::{Answer, Question};
use crate::vm::mini::jit::script::helpers;
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::ssa::{NodeId, Op, Parameter, Reg, Repr, Types};
use crate::vm::mini::rules::IntrinsicId;
use crate::vm::mini::value::{Callable, Closure, Value};

/// A call's operands.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub receiver: Option<NodeId>,
    /// What `super` is to be, or absent.
    pub parent: NodeId,
    pub arguments: &'a [NodeId],
}

impl Builder<'_, Script<'_, '_, '_>> {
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
        let results = self.by_callee(
            code,
            |this, code| Some(vec![this.call_code(code, outer, call)?]),
            |this| Some(vec![this.call_any(callee, outer, call)?]),
        );
        Some(results?[0])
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
    fn describe_calling(&self) -> Description {
        let (function, pc) = (self.frame.function(), self.frame.pc);
        let (effects, variables) = (function.instr(pc).effects(), function.live_variables());
        let is_needed = |&reg: &Reg| reg != effects.writes.start && !variables.is_dead(pc + 1, reg);
        self.describe(
            pc,
            (0..function.liveness().across(pc, &effects)).filter(is_needed),
        )
    }

    fn call_entry(&mut self, entry: NodeId, outer: NodeId, call: Call<'_>) -> NodeId {
        for (at, &argument) in (0..).zip(call.arguments) {
            self.act(Op::Pass(Parameter::Argument(at)), &[argument]);
        }
        self.act(Op::Pass(Parameter::Outer), &[outer]);
        self.act(Op::Pass(Parameter::Super), &[call.parent]);
        let state = self.state(Op::State, self.describe_calling());
        let receiver = call
            .receiver
            .unwrap_or_else(|| self.graph.value(Value::ABSENT));
        self.load(
            Op::Call(call.arguments.len() as u32),
            &[state, entry, receiver],
            Types::PRESENT,
        )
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
            self.set
                .run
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
        if callee.index == 0
            || callee.size() > MAX_REGISTERS
            || !self.is_worth_inlining(id, callee.source().code.len())
        {
            return Some(self.call_entry(entry, outer, call));
        }
        let body = ScriptBody {
            unit: Arc::clone(&unit),
            index: callee.index,
        };
        let results = self.inline((id, body), outer, self.describe_calling(), |this| {
            this.frame.registers = this.fresh_registers(callee, call);
        });
        Some(results?[0])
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
