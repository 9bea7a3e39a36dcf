//! The functions and state that a host gives an instance.

use std::any::Any;

use super::{Caller, HostFn, SyscallResult};
use crate::runtime::error::RunError;
use crate::runtime::host::{Host, HostFunction, Reply};
use crate::runtime::io::Io;
use crate::runtime::value::Value;
use crate::vm::nano::Registers;

type Callback<T> =
    Box<dyn FnMut(&str, &mut Caller<'_, T>, &mut [Value]) -> Result<Value, RunError> + Send>;
type SystemCall<T> =
    Box<dyn FnMut(&mut Caller<'_, T>, &mut Registers) -> Result<Value, RunError> + Send>;

struct Registered<T> {
    name: Box<str>,
    arity: usize,
    body: Callback<T>,
}

pub(super) struct Hosts<T> {
    pub state: T,
    functions: Vec<Registered<T>>,
    generation: u64,
    system_calls: Vec<(u8, SystemCall<T>)>,
}

impl<T> Hosts<T> {
    pub fn new(state: T) -> Self {
        Self {
            state,
            functions: Vec::new(),
            generation: 0,
            system_calls: Vec::new(),
        }
    }

    pub fn register<Signature, F: HostFn<T, Signature>>(&mut self, name: &str, mut closure: F) {
        let body: Callback<T> =
            Box::new(move |name, caller, arguments| closure.invoke(name, caller, arguments));
        let function = Registered {
            name: name.into(),
            arity: F::ARITY,
            body,
        };
        match self.find(name) {
            Some(old) => self.functions[old.index] = function,
            None => self.functions.push(function),
        }
        self.generation += 1;
    }

    pub fn register_system_call<R: SyscallResult>(
        &mut self,
        number: u8,
        mut closure: impl FnMut(&mut Caller<'_, T>, &mut Registers) -> R + Send + 'static,
    ) {
        let body: SystemCall<T> = Box::new(move |caller, registers| {
            closure(caller, registers).into_value(|| format!("system call {number}"))
        });
        self.system_calls.retain(|(other, _)| *other != number);
        self.system_calls.push((number, body));
    }
}

impl<T> Host for Hosts<T> {
    fn generation(&self) -> u64 {
        self.generation
    }

    fn find(&self, name: &str) -> Option<HostFunction> {
        let index = self
            .functions
            .iter()
            .position(|function| &*function.name == name)?;
        Some(HostFunction {
            index,
            arity: self.functions[index].arity,
        })
    }

    fn call(
        &mut self,
        function: HostFunction,
        arguments: &mut [Value],
        io: &mut Io,
    ) -> Result<Reply, RunError> {
        let Registered { name, body, .. } = &mut self.functions[function.index];
        let mut caller = Caller {
            state: &mut self.state,
            io,
            pause: false,
        };
        let value = body(name, &mut caller, arguments)?;
        Ok(Reply {
            value,
            pause: caller.pause,
        })
    }

    fn system_call(
        &mut self,
        number: u8,
        registers: &mut dyn Any,
        io: &mut Io,
    ) -> Option<Result<Reply, RunError>> {
        let registers = registers.downcast_mut::<Registers>()?;
        let (_, body) = self
            .system_calls
            .iter_mut()
            .find(|(other, _)| *other == number)?;
        let mut caller = Caller {
            state: &mut self.state,
            io,
            pause: false,
        };
        Some(body(&mut caller, registers).map(|value| Reply {
            value,
            pause: caller.pause,
        }))
    }
}
