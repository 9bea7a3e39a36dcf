//! The handlers for calls and returns.

use super::interpreter::{Handled, Interpreter, or_step, require};
use crate::vm::mini::code::script::R;
use crate::vm::mini::exec::script::{Body, Call, Run};
use crate::vm::mini::intrinsics::Intrinsic;
use crate::vm::mini::rules::{Arguments, IntrinsicId};
use crate::vm::mini::value::{Callable, Value};

impl Run<'_, '_> {
    /// Runs an intrinsic that needs no stepping, on arguments that are no error values.
    #[inline(never)]
    fn any_intrinsic(
        &mut self,
        id: IntrinsicId,
        receiver: Option<Value>,
        given: &Arguments,
        count: usize,
    ) -> Option<Value> {
        if self.state.store.heap.is_due() || self.cx.signal.is_raised() {
            return None;
        }
        let arguments = self.intrinsic_arguments(id, receiver, given.get(..count)?)?;
        if arguments.iter().any(|argument| argument.error().is_some()) {
            return None;
        }
        match self.intrinsics[id.index()] {
            Body::Plain(body) => body(&mut self.rules(), &arguments).ok(),
            Body::Machine(body) => body(self, &arguments).ok(),
            Body::Control(_) => None,
        }
    }
}

impl Interpreter<'_, '_, '_> {
    /// Calls the site's method of the value in `start`, on the object in `first`.
    #[inline(always)]
    pub fn call_method(&mut self, dst: R, first: R, count: R, start: R, site: u32) -> Handled {
        let (method, parent) =
            self.member(self.cursor.get(start), self.cursor.site(self.run, site))?;
        let call = Call::method(
            method,
            self.cursor.get(first),
            parent,
            self.index_of(first),
            count.into(),
        );
        self.call(dst, call, first + 1)
    }

    /// Calls an intrinsic, or a function that has been called before. Its arguments start at `arguments`.
    #[inline(always)]
    pub fn call(&mut self, dst: R, call: Call, arguments: R) -> Handled {
        let closure = or_step(call.callee.closure())?;
        if closure.kind != Callable::Script {
            require(closure.kind == Callable::Intrinsic)?;
            let result =
                or_step(self.intrinsic(IntrinsicId(closure.function as u8), &call, arguments))?;
            self.finish(dst, result);
            return Ok(());
        }
        let routine = or_step(self.run.state.linked.known_routine(closure.function))?;
        require(self.run.state.can_enter(&routine, &call))?;
        let result = self.index_of(dst);
        self.run.move_to(self.cursor.next_position());
        let frame = self.run.state.enter(routine, closure.outer, &call, result);
        self.switch_frame(&frame);
        self.arrive()
    }

    /// The most frequent intrinsics have their usual case in line.
    #[inline(always)]
    fn intrinsic(&mut self, id: IntrinsicId, call: &Call, first: R) -> Option<Value> {
        let argument = |at: usize| self.cursor.get(usize::from(first) + at);
        let quick = match (Intrinsic::from(id), call.receiver, call.count) {
            (Intrinsic::Len, Some(receiver), 0) => match receiver.list() {
                Some(list) => Some(list.len().into()),
                None => receiver.string().map(|string| string.chars().into()),
            },
            (Intrinsic::Push, Some(receiver), 1) => {
                let has_pushed = receiver.list().is_some_and(|list| {
                    !list.is_frozen()
                        && list.push_within_capacity(&self.run.state.store.heap, argument(0))
                });
                has_pushed.then_some(receiver)
            }
            (Intrinsic::HasIndex, Some(receiver), 1) => {
                let found = receiver.map().and_then(|map| map.quick_find(argument(0)));
                found.map(|position| position.is_some().into())
            }
            (Intrinsic::Abs, _, 1) => argument(0).number().map(|x| x.abs().into()),
            (Intrinsic::Floor, _, 1) => argument(0).number().map(|x| x.floor().into()),
            _ => None,
        };
        quick.or_else(|| {
            let given = std::array::from_fn(|at| {
                if at < call.count {
                    self.cursor.get(usize::from(first) + at)
                } else {
                    Value::NULL
                }
            });
            self.run
                .any_intrinsic(id, call.receiver, &given, call.count)
        })
    }

    /// The outermost frame's return is left to `step`.
    #[inline(always)]
    pub fn return_to_caller(&mut self, value: Value) -> Handled {
        let state = &mut *self.run.state;
        let &[caller, callee] = or_step(state.frames.last_chunk())?;
        state.store.stack[callee.result as usize] = value;
        state.frames.pop();
        self.switch_frame(&caller);
        Ok(())
    }
}
