//! The functions and state that a host gives an instance.

use std::any::Any;

use super::bindings::Place;
use super::function::signature;
use super::{Bindings, Caller, HostFn, SyscallResult};
use crate::runtime::error::RunError;
use crate::runtime::host::{Binding, BindingId, Catalog, Definition, Reply};
use crate::runtime::host_calls::{Host, Surroundings};
use crate::runtime::value::Value;
use crate::vm::nano::Registers;

type Callback<T> =
    Box<dyn FnMut(&mut Caller<'_, T>, &mut [Value]) -> Result<Value, RunError> + Send>;
type SystemCall<T> =
    Box<dyn FnMut(&mut Caller<'_, T>, &mut Registers) -> Result<Value, RunError> + Send>;

/// A body is taken out while it runs, since its [`Caller`] borrows the rest.
pub(super) struct Hosts<T> {
    pub state: T,
    /// Whether a host function has ended the script. The machine takes that for a pause.
    pub wants_halt: bool,
    names: Names<T>,
    system_calls: Vec<(u8, Option<SystemCall<T>>)>,
}

struct Names<T> {
    functions: Vec<(Binding, Option<Callback<T>>)>,
    bound: Vec<Bindings<T>>,
    generation: u64,
}

impl<T> Hosts<T> {
    pub fn new(state: T) -> Self {
        Self {
            state,
            wants_halt: false,
            names: Names {
                functions: Vec::new(),
                bound: Vec::new(),
                generation: 0,
            },
            system_calls: Vec::new(),
        }
    }

    pub fn register<Signature, F: HostFn<T, Signature>>(&mut self, name: &str, mut closure: F) {
        let binding = Binding {
            name: name.into(),
            definition: Definition::Function {
                signature: signature(F::COPIED_LEVELS),
                parameters: Vec::new(),
            },
        };
        let own_name = binding.name.clone();
        let body: Callback<T> =
            Box::new(move |caller, arguments| closure.invoke(&own_name, caller, arguments));
        match self.names.registered(name) {
            Some(index) => self.names.functions[index] = (binding, Some(body)),
            None => self.names.functions.push((binding, Some(body))),
        }
        self.names.generation += 1;
    }

    pub fn bind(&mut self, bindings: &Bindings<T>) {
        self.names.bound.push(bindings.clone());
        self.names.generation += 1;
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
        self.system_calls.push((number, Some(body)));
    }

    #[inline]
    fn with_caller(
        &mut self,
        around: Surroundings<'_>,
        body: impl FnOnce(&mut Caller<'_, T>) -> Result<Value, RunError>,
    ) -> Result<Reply, RunError> {
        let mut caller = Caller {
            state: &mut self.state,
            catalog: &mut self.names,
            around,
            pause: false,
            halt: false,
        };
        let value = body(&mut caller)?;
        let (pause, halt) = (caller.pause, caller.halt);
        self.wants_halt = halt;
        Ok(Reply {
            value,
            pause: pause || halt,
        })
    }
}

impl From<BindingId> for Place {
    fn from(BindingId { table, index, .. }: BindingId) -> Self {
        Self { table, index }
    }
}

impl<T> Names<T> {
    fn registered(&self, name: &str) -> Option<usize> {
        self.functions
            .iter()
            .position(|(binding, _)| &*binding.name == name)
    }
}

impl<T> Catalog for Names<T> {
    fn generation(&self) -> u64 {
        self.generation
    }

    fn look_up(&self, name: &str) -> Option<BindingId> {
        if let Some(index) = self.registered(name) {
            return Some(BindingId {
                set: 0,
                table: 0,
                index: index as u32,
            });
        }
        let mut newest_first = self.bound.iter().enumerate().rev();
        newest_first.find_map(|(at, bindings)| {
            let Place { table, index } = bindings.place_of(name)?;
            Some(BindingId {
                set: at as u32 + 1,
                table,
                index,
            })
        })
    }

    fn names(&self) -> Vec<&str> {
        let registered = self.functions.iter().map(|(binding, _)| &*binding.name);
        registered
            .chain(self.bound.iter().flat_map(Bindings::names))
            .collect()
    }

    fn binding(&self, id: BindingId) -> &Binding {
        match id.set.checked_sub(1) {
            None => &self.functions[id.index as usize].0,
            Some(set) => &self.bound[set as usize].entry(id.into()).0,
        }
    }
}

impl<T> Host for Hosts<T> {
    fn catalog(&self) -> &dyn Catalog {
        &self.names
    }

    fn call(
        &mut self,
        function: BindingId,
        arguments: &mut [Value],
        around: Surroundings<'_>,
    ) -> Result<Reply, RunError> {
        if let Some(set) = function.set.checked_sub(1) {
            let bindings = self.names.bound[set as usize].clone();
            let (binding, body) = bindings.entry(function.into());
            let body = body.as_ref().expect("a function has a body");
            return self.with_caller(around, |caller| body(&binding.name, caller, arguments));
        }
        let index = function.index as usize;
        let mut body = self.names.functions[index]
            .1
            .take()
            .expect("no host function is running");
        let reply = self.with_caller(around, |caller| body(caller, arguments));
        self.names.functions[index].1 = Some(body);
        reply
    }

    fn system_call(
        &mut self,
        number: u8,
        registers: &mut dyn Any,
        around: Surroundings<'_>,
    ) -> Option<Result<Reply, RunError>> {
        let registers = registers.downcast_mut::<Registers>()?;
        let index = self
            .system_calls
            .iter()
            .position(|(other, _)| *other == number)?;
        let mut body = self.system_calls[index].1.take()?;
        let reply = self.with_caller(around, |caller| body(caller, registers));
        self.system_calls[index].1 = Some(body);
        Some(reply)
    }
}
