//! One instruction, whatever its operands. This is the definition of the script instruction set: the
//! faster tiers handle the usual cases, and come here for the rest, errors included.
//!
//! An instruction that fails has changed nothing, so it can be tried again after a collection.

use super::calls::Call;
use super::loops::Element;
use super::state::Run;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::host::HostFunction;
use crate::runtime::machine::Pause;
use crate::vm::mini::bytecode::script::{
    Access, Bind, ConstantId, Instr, Invoke, Literal, OnError, Pc, Reg,
};
use crate::vm::mini::code::script::Function;
use crate::vm::mini::exec::Flow;
use crate::vm::mini::rules::{Collects, changeable, power, type_error, uncaught};
use crate::vm::mini::value::{Callable, Closure, Entry, KeyUse, List, Value};

/// How an instruction ends.
enum Outcome {
    /// It has its result, if it has a register for one.
    Value(Value),
    Done,
    /// It jumps if this is true.
    Jump(bool),
    /// It read this value, which is called if it is a function: on a receiver, with a `super`.
    Read(Value, Option<Value>, Value),
    Call(Call),
    Return(Value),
    /// It is done, and a host function has asked for a pause.
    Pause,
}

impl Run<'_, '_> {
    /// As `step`, and uses up one unit of fuel, of which there must be one if the run is metered.
    pub fn paid_step(&mut self) -> Result<Flow, RunError> {
        let flow = self.step()?;
        self.cx.fuel -= u64::from(self.cx.metered && flow != Flow::NeedsFrames);
        Ok(flow)
    }

    /// Runs the next instruction, collecting and trying once more if it runs out of memory.
    pub fn step(&mut self) -> Result<Flow, RunError> {
        self.retrying(|run| match &run.state.store.pending {
            // The first try has run the host's code, which may have changed what the instruction would do.
            Some(Err(error)) => Err(error.clone()),
            _ => run.attempt(),
        })
    }

    fn attempt(&mut self) -> Result<Flow, RunError> {
        let (routine, pc) = (self.frame().routine, self.frame().pc());
        let function = routine.function();
        let instr = function.instr(pc);
        let effects = instr.effects();
        let dst = effects.writes.start;
        let call = match self.execute(function, instr)? {
            Outcome::Read(callee, receiver, parent) if callee.closure().is_some() => {
                let window = self.index_of(function.liveness().across(pc, &effects));
                Call {
                    callee,
                    receiver,
                    parent,
                    window,
                    arguments: window,
                    count: 0,
                }
            }
            Outcome::Value(value) | Outcome::Read(value, ..) => {
                self.set(dst, value);
                return Ok(self.go(pc, pc + 1));
            }
            Outcome::Done | Outcome::Jump(false) => return Ok(self.go(pc, pc + 1)),
            Outcome::Jump(true) => {
                return Ok(self.go(pc, effects.target.expect("the instruction jumps")));
            }
            Outcome::Pause => {
                self.go(pc, pc + 1);
                return Ok(Flow::Pause(Pause::Host));
            }
            Outcome::Call(call) => call,
            Outcome::Return(value) => return self.leave(value),
        };
        self.call(&call, self.index_of(dst), routine.position(pc + 1))
    }

    fn go(&mut self, from: Pc, to: Pc) -> Flow {
        self.move_to(self.frame().routine.position(to));
        if to <= from { Flow::Site } else { Flow::Next }
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn execute(&mut self, function: Function<'_>, instr: Instr) -> Result<Outcome, RunError> {
        let name = |id| function.unit.constant(id);
        let read = |access, value| match access {
            Access::Ref => Outcome::Value(value),
            Access::Call | Access::Own => Outcome::Read(value, None, Value::ABSENT),
        };
        Ok(match instr {
            Instr::Move { src, .. } => Outcome::Value(self.get(src)),
            Instr::Const { constant, .. } => {
                let state = &mut *self.state;
                Outcome::Value(state.linked.constant(
                    &mut state.store.heap,
                    self.cx.signal,
                    function.unit,
                    constant,
                )?)
            }

            Instr::Variable { access, src, .. } => read(
                access,
                self.variable(self.get(src).present(), function.variable_name(src), access)?,
            ),
            Instr::Local {
                access,
                scope,
                name: id,
                ..
            } => {
                let own = self
                    .view()
                    .get(self.variable_map(self.get(scope))?, name(id))?;
                read(access, self.variable(own, name(id), access)?)
            }
            Instr::Enclosing {
                access, name: id, ..
            } => read(access, self.variable(None, name(id), access)?),
            Instr::Global {
                access, name: id, ..
            } => read(access, self.global(name(id), access)?),
            Instr::SetGlobal { name: id, src } => {
                self.set_field(self.globals.into(), name(id), self.get(src))?;
                Outcome::Done
            }
            Instr::Share { scope, src } => {
                if let Some(value) = self.get(src).present() {
                    self.set_field(self.get(scope), function.variable_name(src), value)?;
                }
                Outcome::Done
            }
            Instr::Outer { .. } => Outcome::Value(self.frame().outer.into()),
            Instr::Globals { .. } => Outcome::Value(self.globals.into()),
            Instr::Closure {
                function: index,
                scope,
                ..
            } => Outcome::Value(
                self.closure(function.unit.function(index as usize), self.get(scope))?,
            ),

            Instr::Arith { op, a, b, .. } => {
                let (a, b) = (self.get(a), self.get(b));
                Outcome::Value(self.rules().arith(op, a, b)?)
            }
            Instr::Power { a, b, .. } => Outcome::Value(power(self.get(a), self.get(b))),
            Instr::Compare { op, a, b, .. } => {
                Outcome::Value(self.view().relation(op, self.get(a), self.get(b))?)
            }
            Instr::Isa { a, b, .. } => Outcome::Value(self.isa(self.get(a), self.get(b))?.into()),
            Instr::And { a, b, .. } => Outcome::Value(self.view().and(self.get(a), self.get(b))),
            Instr::Or { a, b, .. } => Outcome::Value(self.view().or(self.get(a), self.get(b))),
            Instr::Not { src, .. } => Outcome::Value(self.view().not(self.get(src))),

            Instr::List { first, count, .. } => {
                let (start, store) = (self.index_of(first), &mut self.state.store);
                let items = store.stack[start..][..count as usize].iter().copied();
                Outcome::Value(List::of_few(&mut store.heap, count as usize, items)?.into())
            }
            Instr::Append { list, first, count } => self.append(self.get(list), first, count)?,
            Instr::Map { count, .. } => Outcome::Value(self.new_map(count as usize)?.into()),
            Instr::Record { first, keys, .. } => {
                Outcome::Value(self.record(function, first, keys)?)
            }
            Instr::New { parent, .. } => Outcome::Value(self.new_object(self.get(parent))?),
            Instr::Field {
                invoke,
                object,
                name,
                ..
            } => self.read_member(invoke, self.get(object), function.unit.constant(name))?,
            Instr::SetField {
                object,
                name: id,
                src,
            } if let Some(hook) = self.hook_of(self.get(object)) => {
                self.hooked_store(hook, [self.get(object), name(id), self.get(src)])?
            }
            Instr::SetIndex { object, key, src }
                if let Some(hook) = self.hook_of(self.get(object)) =>
            {
                self.hooked_store(hook, [object, key, src].map(|reg| self.get(reg)))?
            }
            Instr::SetField {
                object,
                name: id,
                src,
            } => {
                self.set_field(self.get(object), name(id), self.get(src))?;
                Outcome::Done
            }
            // As in MiniScript 1.6, `x["key"]` is null if `x` is, though `x.key` is an error.
            Instr::Index {
                invoke: Invoke::Ref,
                object,
                key,
                ..
            } if self.get(object) == Value::NULL && self.get(key).string().is_some() => {
                Outcome::Value(Value::NULL)
            }
            Instr::Index {
                invoke,
                object,
                key,
                ..
            } => self.read_member(invoke, self.get(object), self.get(key))?,
            Instr::SetIndex { object, key, src } => {
                let [object, key, value] = [object, key, src].map(|reg| self.get(reg));
                self.rules().set_index(object, key, value)?;
                Outcome::Done
            }
            Instr::Slice {
                object, from, to, ..
            } => {
                let [object, from, to] = [object, from, to].map(|reg| self.get(reg));
                Outcome::Value(self.rules().slice(object, from, to)?)
            }

            Instr::Call {
                callee,
                first,
                count,
                ..
            } => Outcome::Call(Call::plain(
                self.get(callee),
                self.index_of(first),
                count as usize,
            )),
            Instr::CallField {
                first,
                count,
                name: id,
                ..
            } => Outcome::Call(self.method_call(self.get(first), name(id), first, count)?),
            Instr::CallSuper {
                first,
                count,
                name: id,
                parent,
                ..
            } => {
                if self.get(parent) == Value::NULL {
                    return Err(self.no_super(name(id)));
                }
                Outcome::Call(self.method_call(self.get(parent), name(id), first, count)?)
            }
            Instr::CallIndex {
                bind,
                first,
                count,
                key,
                ..
            } => {
                let mut call = self.method_call(self.get(first), self.get(key), first, count)?;
                if bind == Bind::ByName && self.get(key).string().is_none() {
                    call.receiver = None;
                }
                Outcome::Call(call)
            }
            Instr::Return { src } => Outcome::Return(self.get(src)),
            Instr::Discard { src } => match self.get(src).error() {
                Some(error) => return Err(uncaught(&error, "nothing uses this error value")),
                None => Outcome::Done,
            },
            Instr::Fail { message } => {
                return Err(RunError::new(
                    ErrorKind::Runtime,
                    self.view().excerpt(name(message), false, 1000),
                ));
            }

            Instr::Jump { .. } => Outcome::Jump(true),
            Instr::Test {
                when,
                on_error,
                src,
                ..
            } => Outcome::Jump(when.matches(self.truth(self.get(src), on_error)?)),
            Instr::Branch {
                when,
                op,
                on_error,
                a,
                b,
                ..
            } => {
                let condition = self.view().relation(op, self.get(a), self.get(b))?;
                Outcome::Jump(when.matches(self.truth(condition, on_error)?))
            }
            Instr::SkipAnd { left, .. } => {
                self.settle(left, self.view().and_from_left(self.get(left)))
            }
            Instr::SkipOr { left, .. } => {
                self.settle(left, self.view().or_from_left(self.get(left)))
            }

            Instr::Iterate { state } => {
                self.start_loop(state, self.loop_over(self.get(state))?);
                Outcome::Done
            }
            Instr::Range {
                state,
                count,
                callee,
                ..
            } => {
                let arguments = &self.state.store.stack[self.index_of(state)..][..count as usize];
                let range = self.loop_over_range(self.get(callee), arguments);
                Outcome::Jump(range.map(|range| self.start_loop(state, range)).is_some())
            }
            Instr::Next { dst, state, .. } => {
                let element = self.next_element([0, 1, 2].map(|at| self.get(state + at)))?;
                if let Some(Element {
                    value,
                    advanced,
                    next,
                }) = element
                {
                    self.set(state + advanced, next);
                    self.set(dst, value);
                }
                Outcome::Jump(element.is_some())
            }
        })
    }

    fn hooked_store(
        &mut self,
        hook: HostFunction,
        operands: [Value; 3],
    ) -> Result<Outcome, RunError> {
        let pauses = self.assign_through(hook, operands)?;
        Ok(if pauses {
            Outcome::Pause
        } else {
            Outcome::Done
        })
    }

    fn closure(&mut self, function: Function<'_>, scope: Value) -> Result<Value, RunError> {
        let closure = Closure {
            function: function.id(),
            kind: Callable::Script,
            outer: self.variable_map(scope)?,
        };
        let heap = &mut self.state.store.heap;
        self.state
            .linked
            .make_defaults(heap, self.cx.signal, function)?;
        Ok(heap.alloc(closure)?.into())
    }

    fn append(&mut self, list: Value, first: Reg, count: u32) -> Result<Outcome, RunError> {
        let list = list
            .list()
            .ok_or_else(|| type_error(format!("cannot append to {}", list.type_name())))?;
        changeable(list)?.reserve(&self.state.store.heap, count as usize)?;
        for reg in first..first + count {
            list.push_within_capacity(&self.state.store.heap, self.get(reg));
        }
        Ok(Outcome::Done)
    }

    fn record(
        &mut self,
        function: Function<'_>,
        first: Reg,
        keys: ConstantId,
    ) -> Result<Value, RunError> {
        let Literal::List(keys) = &function.unit.module().constants[keys as usize] else {
            unreachable!("the verifier has checked the keys");
        };
        let map = self.new_map(keys.len())?;
        for (&key, reg) in keys.iter().zip(first..) {
            let entry = Entry {
                key: function.unit.constant(key),
                value: self.get(reg),
            };
            self.view()
                .insert(&self.state.store.heap, map, entry, KeyUse::Field)?;
        }
        Ok(map.into())
    }

    fn read_member(
        &mut self,
        invoke: Invoke,
        object: Value,
        key: Value,
    ) -> Result<Outcome, RunError> {
        let member = self.member(object, key)?;
        Ok(match invoke {
            Invoke::Ref => Outcome::Value(member.value),
            Invoke::Call => Outcome::Read(member.value, Some(object), member.holders_parent()),
        })
    }

    /// The call of what `key` means in `start`, on the object in `first`.
    fn method_call(
        &mut self,
        start: Value,
        key: Value,
        first: Reg,
        count: u32,
    ) -> Result<Call, RunError> {
        let member = self.member(start, key)?;
        Ok(Call::method(
            member.value,
            self.get(first),
            member.holders_parent(),
            self.index_of(first),
            count as usize,
        ))
    }

    fn truth(&self, condition: Value, on_error: OnError) -> Result<bool, RunError> {
        match (condition.error(), on_error) {
            (None, _) => Ok(self.view().is_true(condition)),
            (Some(_), OnError::False) => Ok(false),
            (Some(error), OnError::Stop) => {
                Err(uncaught(&error, "an error value cannot be a condition"))
            }
        }
    }

    /// Ends an `and` or an `or` early, if its left side has given a result.
    fn settle(&mut self, left: Reg, result: Option<Value>) -> Outcome {
        Outcome::Jump(result.map(|result| self.set(left, result)).is_some())
    }

    fn start_loop(&mut self, state: Reg, values: [Value; 3]) {
        for (reg, value) in (state..).zip(values) {
            self.set(reg, value);
        }
    }
}
