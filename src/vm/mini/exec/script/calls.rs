//! Calls and returns.

use super::mistakes::too_many_arguments;
use super::routine::{Position, Routine};
use super::state::{Body, Frame, Request, Run, State};
use crate::runtime::error::RunError;
use crate::runtime::heap::Gc;
use crate::vm::mini::code::script::SelfUse;
use crate::vm::mini::exec::Flow;
use crate::vm::mini::rules::{Arguments, IntrinsicId, uncaught};
use crate::vm::mini::value::{Callable, Map, Value};

/// A call that is about to be made. Its places are indexes into the stack.
#[derive(Clone, Copy)]
pub(crate) struct Call {
    pub callee: Value,
    /// The object of a dot call.
    pub receiver: Option<Value>,
    /// What `super` is to be, or absent.
    pub parent: Value,
    /// The first register that the callee may have. If the arguments start later, it holds the receiver.
    pub window: usize,
    pub arguments: usize,
    pub count: usize,
}

impl Call {
    #[inline(always)]
    pub fn plain(callee: Value, window: usize, count: usize) -> Self {
        Self {
            callee,
            receiver: None,
            parent: Value::ABSENT,
            window,
            arguments: window,
            count,
        }
    }

    /// `count` includes the receiver, which is in the window's first register.
    #[inline(always)]
    pub fn method(
        callee: Value,
        receiver: Value,
        parent: Value,
        window: usize,
        count: usize,
    ) -> Self {
        Self {
            callee,
            receiver: Some(receiver),
            parent,
            window,
            arguments: window + 1,
            count: count - 1,
        }
    }

    /// Whether the callee's `r0` is for the receiver, so that the arguments start at `r1`.
    #[inline(always)]
    fn has_self_register(&self, routine: &Routine) -> bool {
        match routine.self_use {
            SelfUse::Ignores => false,
            SelfUse::Receiver => true,
            SelfUse::Parameter => self.receiver.is_some(),
        }
    }

    /// Where the callee's frame begins, and how many of its registers the call fills.
    #[inline(always)]
    fn placement(&self, routine: &Routine) -> (usize, usize) {
        if self.has_self_register(routine) {
            (self.window, self.count + 1)
        } else {
            (self.arguments, self.count)
        }
    }
}

impl State {
    /// Does the part of a call of a script's function that can fail.
    pub fn prepare(
        &mut self,
        function: u32,
        call: &Call,
        max_depth: usize,
    ) -> Result<Gc<Routine>, RunError> {
        let routine = self.linked.routine(&mut self.store.heap, function)?;
        let (base, filled) = call.placement(&routine);
        if filled > routine.incoming as usize {
            let name = routine.function().name().unwrap_or_default();
            return Err(too_many_arguments(
                name,
                routine.incoming as usize - (filled - call.count),
                call.count,
            ));
        }
        if self.frames.len() >= self.frame_limit(max_depth) {
            return Err(RunError::too_deep(max_depth));
        }
        self.store.heap.reserve(&mut self.frames, 1)?;
        self.frame_room = self.frames.capacity().min(self.frame_limit(max_depth));
        self.store.reach(base + routine.size as usize)?;
        Ok(routine)
    }

    /// Whether `enter` can make the call as things are.
    #[inline(always)]
    pub fn can_enter(&self, routine: &Routine, call: &Call) -> bool {
        let (base, filled) = call.placement(routine);
        filled <= routine.incoming as usize
            && self.frames.len() < self.frame_room
            && base + routine.size as usize <= self.store.stack.len()
    }

    /// Pushes the callee's frame. The caller's position must be the one to go on from.
    #[inline(always)]
    pub fn enter(
        &mut self,
        routine: Gc<Routine>,
        outer: Gc<Map>,
        call: &Call,
        result: usize,
    ) -> Frame {
        debug_assert!(self.can_enter(&routine, call));
        let (base, filled) = call.placement(&routine);
        let variables = &mut self.store.stack[base..][..routine.fresh.len()];
        if call.has_self_register(&routine) {
            if call.arguments == call.window && call.count > 0 {
                variables.copy_within(..call.count, 1);
            }
            variables[0] = call.receiver.unwrap_or(Value::ABSENT);
        }
        // These are too few to be worth a call to `memcpy`, which `black_box` keeps the loop from becoming.
        for (variable, &fresh) in variables[filled..].iter_mut().zip(&routine.fresh[filled..]) {
            *variable = fresh;
            std::hint::black_box(());
        }
        if let Some(reg) = routine.super_register {
            variables[reg as usize] = call.parent;
        }
        let frame = Frame {
            routine,
            position: routine.entry,
            outer,
            base: base as u32,
            result: result as u32,
        };
        self.frames.push(frame);
        frame
    }
}

impl Run<'_, '_> {
    /// Makes a call. Its value goes to `result`, and the running frame then goes on at `resume`.
    pub fn call(&mut self, call: &Call, result: usize, resume: Position) -> Result<Flow, RunError> {
        let request = match call.callee.closure() {
            None if call.count == 0 => Request::Value(call.callee),
            None => return Err(self.not_a_function(call.callee)),
            Some(closure) => match closure.kind {
                Callable::Script => {
                    let routine =
                        self.state
                            .prepare(closure.function, call, self.cx.config.max_depth)?;
                    self.move_to(resume);
                    self.state.enter(routine, closure.outer, call, result);
                    return Ok(Flow::Site);
                }
                Callable::Intrinsic
                    if !self.state.suspended.is_empty()
                        && matches!(
                            self.intrinsics[closure.function as usize],
                            Body::Control(_)
                        ) =>
                {
                    return Ok(Flow::NeedsFrames);
                }
                Callable::Intrinsic => {
                    self.request_of(IntrinsicId(closure.function as u8), call)?
                }
                Callable::Host => self.call_host(closure.function as usize, call)?,
                Callable::Object if call.count == 0 => Request::Value(call.callee),
                Callable::Object => return Err(too_many_arguments("a handle", 0, call.count)),
                Callable::Base => unreachable!("a machine runs one instruction set"),
            },
        };
        let (value, flow) = match request {
            Request::Value(value) => (value, Flow::Next),
            Request::Pause(value, why) => (value, Flow::Pause(why)),
            Request::Import(name) => return self.import(name, call.window, result, resume),
        };
        self.state.store.stack[result] = value;
        self.move_to(resume);
        Ok(flow)
    }

    /// `RETURN`.
    pub fn leave(&mut self, mut value: Value) -> Result<Flow, RunError> {
        if self.finish_import(value)? {
            value = Value::NULL;
        }
        let state = &mut *self.state;
        let frame = state.frames.pop().expect("a frame is running");
        if state.frames.is_empty() {
            state.result = value;
            return Ok(Flow::Halt);
        }
        state.store.stack[frame.result as usize] = value;
        Ok(Flow::Next)
    }

    /// The arguments of an intrinsic, with its defaults for those left out. `None` if there are too many.
    #[inline(always)]
    pub fn intrinsic_arguments(
        &self,
        id: IntrinsicId,
        receiver: Option<Value>,
        given: &[Value],
    ) -> Option<Arguments> {
        let library = self.library();
        let (signature, mut arguments) = (&library.signatures[id.index()], *library.defaults(id));
        let receiver = receiver.filter(|_| signature.takes_receiver);
        let first = usize::from(receiver.is_some());
        if first + given.len() > signature.arity() {
            return None;
        }
        for (at, argument) in arguments.iter_mut().enumerate() {
            let passed = at
                .checked_sub(first)
                .map_or(receiver, |at| given.get(at).copied());
            *argument = passed.unwrap_or(*argument);
        }
        Some(arguments)
    }

    fn request_of(&mut self, id: IntrinsicId, call: &Call) -> Result<Request, RunError> {
        let signature = &self.library().signatures[id.index()];
        let given = &self.state.store.stack[call.arguments..][..call.count];
        let Some(arguments) = self.intrinsic_arguments(id, call.receiver, given) else {
            let has_receiver = call.receiver.is_some() && signature.takes_receiver;
            return Err(too_many_arguments(
                signature.name,
                signature.arity() - usize::from(has_receiver),
                call.count,
            ));
        };
        let strict = arguments
            .iter()
            .zip(signature.parameters)
            .filter(|(_, parameter)| !parameter.takes_errors);
        if let Some(error) = strict.filter_map(|(argument, _)| argument.error()).next() {
            return match signature.is_pure() {
                true => Ok(Request::Value(error.into())),
                false => Err(uncaught(
                    &error,
                    &format!("`{}` was given an error value", signature.name),
                )),
            };
        }
        match self.intrinsics[id.index()] {
            Body::Plain(body) => body(&mut self.rules(), &arguments).map(Request::Value),
            Body::Machine(body) => body(self, &arguments).map(Request::Value),
            Body::Control(body) => body(self, &arguments),
        }
    }
}
