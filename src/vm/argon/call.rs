//! Calls. One is begun, given its arguments one by one, and then made; several may be pending at once.

#![allow(unsafe_code)]

use super::builtins::{ADD, CALL, Env, SUBTRACT, not_callable};
use super::image::Image;
use super::scope::Scope;
use super::state::{Frame, State, malformed};
use super::value::{Closure, Value, excerpt};
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::OutOfMemory;
use crate::runtime::machine::Context;

impl State {
    #[inline(always)]
    pub fn begin_call(&mut self, count: usize) -> Result<(), OutOfMemory> {
        let first = self.arguments.len();
        self.heap.reserve(&mut self.calls, 1)?;
        self.heap.reserve(&mut self.arguments, count)?;
        self.calls.push((self.accumulator, first));
        self.arguments.extend((0..count).map(|_| None));
        Ok(())
    }

    #[inline(always)]
    pub fn insert_argument(&mut self, index: usize) -> Result<(), RunError> {
        let (_, first) = self.pending_call("INSERT_ARG")?;
        let slot = self.arguments[first..]
            .get_mut(index)
            .ok_or_else(|| malformed("INSERT_ARG names an argument that the call does not have"))?;
        *slot = Some(self.accumulator);
        Ok(())
    }

    #[inline(always)]
    fn pending_call(&self, instruction: &str) -> Result<(Value, usize), RunError> {
        let own = self
            .calls
            .last()
            .filter(|_| self.calls.len() > self.frame.outer_calls as usize);
        own.copied()
            .ok_or_else(|| malformed(format!("{instruction} comes without an INIT_CALL")))
    }

    #[inline(always)]
    pub fn call(
        &mut self,
        position: u32,
        image: &Image,
        cx: &mut Context<'_>,
    ) -> Result<u32, RunError> {
        let (callee, first) = self.pending_call("CALL")?;
        let mut next = position + 1;
        if let Value::Closure(closure) = callee {
            next = self.enter(&closure, first, position, image, cx.config.max_depth)?;
        } else if let Some(integer) = integer_arithmetic(callee, &self.arguments[first..]) {
            self.accumulator = Value::Integer(integer);
        } else {
            self.accumulator = self.call_builtin(callee, first, image, cx)?;
        }
        self.calls.pop();
        self.arguments.truncate(first);
        Ok(next)
    }

    /// Pushes the closure's frame, and gives the position of its code.
    #[inline(always)]
    fn enter(
        &mut self,
        closure: &Closure,
        first: usize,
        position: u32,
        image: &Image,
        max_depth: usize,
    ) -> Result<u32, RunError> {
        // SAFETY: only the callee is held outside `self`, and the pending call keeps it alive.
        unsafe { self.collect_if_due() };
        let (body, arguments) = (
            &image.module.bodies[closure.body as usize],
            &self.arguments[first..],
        );
        if arguments.len() != body.parameters.len() {
            let name = excerpt(body.name.map_or(&[], |name| image.module.text(name)));
            let message = format!(
                "function {name} takes {} argument(s) but {} was given",
                body.parameters.len(),
                arguments.len()
            );
            return Err(RunError::new(ErrorKind::Type, message));
        }
        if self.callers.len() + 2 > max_depth {
            return Err(RunError::too_deep(max_depth));
        }
        let scope = Scope::new(&mut self.heap, closure.scope)?;
        for (&name, argument) in body.parameters.iter().zip(arguments) {
            Scope::bind(scope, name, argument.ok_or_else(unfilled)?, &self.heap)?;
        }
        self.heap.reserve(&mut self.callers, 1)?;
        self.callers.push(Frame {
            position,
            ..self.frame
        });
        let (position, outer_calls) = (
            image.entries[closure.body as usize],
            self.calls.len() as u32 - 1,
        );
        self.frame = Frame {
            position,
            source_location: None,
            scope: Some(scope),
            unmade: 0,
            outer_calls,
        };
        Ok(position)
    }

    /// Calls that the body began and did not make are dropped.
    #[inline(always)]
    pub fn leave(&mut self, caller: Frame) {
        let kept = self.frame.outer_calls as usize;
        if let Some(&(_, first)) = self.calls.get(kept) {
            self.arguments.truncate(first);
            self.calls.truncate(kept);
        }
        self.frame = caller;
    }

    #[inline(never)]
    fn call_builtin(
        &mut self,
        callee: Value,
        first: usize,
        image: &Image,
        cx: &mut Context<'_>,
    ) -> Result<Value, RunError> {
        // SAFETY: only the callee is held outside `self`, and the pending call keeps it alive.
        unsafe { self.collect_if_due() };
        let (builtin, receiver) = match callee {
            Value::Builtin(builtin) => (builtin, None),
            Value::Method(method) => (method.function, Some(method.binding)),
            Value::Class(_) => (&CALL, Some(callee)),
            _ => return Err(not_callable(callee)),
        };
        let given = self.arguments[first..]
            .iter()
            .map(|argument| argument.ok_or_else(unfilled));
        let arguments = receiver
            .into_iter()
            .map(Ok)
            .chain(given)
            .collect::<Result<Vec<_>, _>>()?;
        Env {
            heap: &mut self.heap,
            module: &image.module,
            ids: &mut self.ids,
            cx,
        }
        .call(builtin, &arguments)
    }
}

/// The result of `add` or `subtract`, if it has two small integers and gives one.
#[inline(always)]
fn integer_arithmetic(callee: Value, arguments: &[Option<Value>]) -> Option<i64> {
    let (Value::Builtin(builtin), &[Some(Value::Integer(a)), Some(Value::Integer(b))]) =
        (callee, arguments)
    else {
        return None;
    };
    if std::ptr::eq(builtin, &ADD) {
        a.checked_add(b)
    } else {
        a.checked_sub(b)
            .filter(|_| std::ptr::eq(builtin, &SUBTRACT))
    }
}

#[cold]
fn unfilled() -> RunError {
    malformed("the call has an argument that no INSERT_ARG has filled")
}
