//! A function's parameters, and which code each instruction gets.

use std::sync::Arc;

use super::set::{MAX_REGISTERS, Script, ScriptBody};
use crate::runtime::sampler::Sampler;
use crate::runtime::stats::Activity;
use crate::vm::mini::bytecode::script::{Access, Instr, Invoke, VariableKind, When};
use crate::vm::mini::code::script::SelfUse;
use crate::vm::mini::exec::script::Run;
use crate::vm::mini::jit::build::{Builder, Built, Paths, Request};
use crate::vm::mini::jit::feedback::Caution;
use crate::vm::mini::jit::lower::{Interface, MAX_ARGUMENTS, Start};
use crate::vm::mini::jit::script::assumptions::{Assumptions, Binding, Question};
use crate::vm::mini::jit::script::helpers;
use crate::vm::mini::jit::ssa::{NodeId, Op, Parameter, Reason, Reg, Repr, Types};
use crate::vm::mini::value::Value;

/// An error says why the code is left to the interpreter.
pub(crate) fn build(
    run: &mut Run<'_, '_>,
    request: &Request<'_>,
) -> Result<(Built, Assumptions), &'static str> {
    let unit = run.state.linked.loaded_unit(request.function);
    let unit = Arc::clone(unit.ok_or("it is not loaded")?);
    let index = (request.function - unit.first_id) as usize;
    let function = unit.function(index);
    let arguments = function.source().parameters().count();
    if function.size() > MAX_REGISTERS || (request.within.is_none() && arguments > MAX_ARGUMENTS) {
        return Err("it has too many variables");
    }
    let start = match request.within {
        Some(_) => Start::Loop,
        None => Start::Call {
            count: None,
            takes_receiver: function.self_use() != SelfUse::Parameter,
        },
    };
    let set = Script {
        run,
        binding: Binding::new(),
    };
    let mut builder = Builder::new(set, request, ScriptBody { unit, index });
    builder
        .load_parameters()
        .ok_or("there is no memory for it")?;
    builder.follow_route(request.within.clone(), None);
    let (built, set) = builder.finish(|_| Interface {
        start,
        registers: None,
    });
    Ok((built, set.binding.assumptions))
}

impl Builder<'_, Script<'_, '_, '_>> {
    fn parameter(&mut self, parameter: Parameter, types: Types) -> NodeId {
        self.load(Op::Parameter(parameter), &[], types)
    }

    fn load_parameters(&mut self) -> Option<()> {
        self.ask(Question::Entry(self.frame.id))?;
        self.frame.outer = self.emit(Op::Parameter(Parameter::Outer), &[], Repr::MAP);
        let unit = Arc::clone(&self.frame.body.unit);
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
                VariableKind::Parameter(default) => {
                    let (at, default) = (
                        arguments.next()?,
                        self.constant(self.frame.id, &unit, default)?,
                    );
                    let passed = self.parameter(Parameter::Argument(at), Types::PRESENT);
                    self.passed_or(at, passed, default)
                }
                VariableKind::Optional | VariableKind::Super => self.graph.value(Value::ABSENT),
                VariableKind::Assigned | VariableKind::Scope => continue,
            };
            self.set(reg, value);
        }
        Some(())
    }

    /// Gives `None` unless the next instruction follows.
    pub fn translate_or_step(&mut self, paths: &mut Paths<'_>) -> Option<()> {
        let (function, pc) = (self.frame.function(), self.frame.pc);
        let instr = function.instr(pc);
        if self.request.config.profile {
            let op = &function.decoded().ops[function.decoded().op_at[pc as usize] as usize];
            let word = Sampler::word(std::ptr::from_ref(op).addr(), Activity::Native);
            self.act(Op::Mark(word), &[]);
        }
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
        let unit = Arc::clone(&self.frame.body.unit);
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
                self.jump_when(paths, truth, when == When::True, target)
                    .map(|()| nothing)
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
                self.jump_when(paths, holds, when == When::True, target)
                    .map(|()| nothing)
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
