//! Calls and returns.

use super::frame::Frame;
use super::state::{Run, State};
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::{Gc, Heap};
use crate::vm::mini::code::base::{Function, Operand, Pc};
use crate::vm::mini::exec::Flow;
use crate::vm::mini::rules::type_error;
use crate::vm::mini::value::{Map, Value, View};

impl State {
    /// Does the part of a call that can fail: makes room for the frame, and makes its variable map.
    #[inline(always)]
    pub fn prepare_frame(
        &mut self,
        callee: &Function,
        base: usize,
        max_depth: usize,
    ) -> Result<Option<Gc<Map>>, RunError> {
        if self.frames.len() >= self.frame_room {
            if self.frames.len() >= self.frame_limit(max_depth) {
                return Err(RunError::too_deep(max_depth));
            }
            self.reserve_frames(1, max_depth)?;
        }
        self.store.reach(base + callee.span)?;
        let scope = || {
            Map::alloc_scope(
                &mut self.store.heap,
                callee.id.into(),
                base,
                callee.names.words(),
            )
        };
        Ok(callee.scoped.then(scope).transpose()?)
    }

    /// Starts a prepared frame as `CALL` does, with `arguments` already in `r1` and up.
    #[inline(always)]
    pub fn enter_fresh(&mut self, callee: &Function, frame: Frame, arguments: usize) {
        let registers = &mut self.store.stack[frame.base as usize..][..callee.size];
        registers[0] = Value::NULL;
        callee.reset_registers(registers, 1 + arguments);
        match frame.scope {
            None => frame.named.set(callee.parameter_names[0]),
            Some(_) => callee.name_parameters(frame.bound()),
        }
        self.frames.push(frame);
    }
}

#[inline(always)]
pub(crate) fn check_arguments(
    name: &str,
    parameters: usize,
    arguments: usize,
) -> Result<(), RunError> {
    if arguments > parameters {
        return Err(type_error(format!(
            "too many arguments: @{name} takes {parameters}, and was given {arguments}"
        )));
    }
    Ok(())
}

#[cold]
pub(crate) fn no_such_function(name: &str) -> RunError {
    RunError::new(
        ErrorKind::Name,
        format!("there is no function named {name:?}"),
    )
}

impl Run<'_, '_> {
    /// `CALLF`: the callee takes the registers from `base` up as they are.
    pub fn call_window(
        &mut self,
        callee: &Function,
        base: usize,
        resume: Pc,
    ) -> Result<(), RunError> {
        let scope = self
            .state
            .prepare_frame(callee, base, self.cx.config.max_depth)?;
        self.jump(resume);
        self.state
            .frames
            .push(Frame::new(callee.entry, base, base, self.globals, scope));
        Ok(())
    }

    /// `CALL`. `base` and `result` are indexes into the stack.
    pub fn call_closure(
        &mut self,
        callee: Value,
        arguments: impl Iterator<Item = Operand> + Clone,
        (base, result): (usize, usize),
        resume: Pc,
    ) -> Result<(), RunError> {
        let closure = callee
            .closure()
            .ok_or_else(|| type_error(format!("cannot call {}", callee.type_name())))?;
        let (callee, count) = (
            self.code.function(closure.function as usize),
            arguments.clone().count(),
        );
        check_arguments(&self.code.source_of(callee).name, callee.parameters, count)?;
        let scope = self
            .state
            .prepare_frame(callee, base, self.cx.config.max_depth)?;
        for (argument, index) in arguments.zip(base + 1..) {
            self.state.store.stack[index] = self.operand(argument);
        }
        self.jump(resume);
        self.state.enter_fresh(
            callee,
            Frame::new(callee.entry, base, result, closure.outer, scope),
            count,
        );
        Ok(())
    }

    /// `RETURN`.
    #[inline(always)]
    pub fn leave(&mut self) -> Result<Flow, RunError> {
        let &Frame {
            base,
            result,
            scope,
            ..
        } = self.frame();
        scope
            .map(|map| self.view().close_scope(&self.state.store.heap, map))
            .transpose()?;
        let state = &mut *self.state;
        state.frames.pop();
        let value = state.store.stack[base as usize];
        *if state.frames.is_empty() {
            &mut state.result
        } else {
            &mut state.store.stack[result as usize]
        } = value;
        Ok(if state.frames.is_empty() {
            Flow::Halt
        } else {
            Flow::Next
        })
    }
}

impl View<'_> {
    /// Copies the named registers into a variable map, which becomes an ordinary one.
    pub fn close_scope(&self, heap: &Heap, map: Gc<Map>) -> Result<(), RunError> {
        let variables = self.len(map) - map.len();
        map.reserve(heap, variables, self)?;
        for variable in self.variables(&map) {
            map.append(heap, variable);
        }
        map.close_scope(heap, variables);
        Ok(())
    }
}
