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
    Box<dyn FnMut(&str, &mut Caller<'_, T>, &mut [Value]) -> Result<Value, RunError> + Send>;
type SystemCall<T> =
    Box<dyn FnMut(&mut Caller<'_, T>, &mut Registers) -> Result<Value, RunError> + Send>;

pub(super) struct Hosts<T> {
    pub state: T,
    /// Set when a host function calls [`Caller::halt`]. The machine only pauses, and the instance then ends the run.
    pub wants_halt: bool,
    names: Names<T>,
    /// The closure of each of `names.functions`.
    bodies: Vec<Callback<T>>,
    system_calls: Vec<(u8, SystemCall<T>)>,
}

/// What the host has defined. It is kept apart from the closures, since a running one may read it through its [`Caller`].
struct Names<T> {
    /// The functions that were registered with this instance alone.
    functions: Vec<Binding>,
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
            bodies: Vec::new(),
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
        let body: Callback<T> =
            Box::new(move |name, caller, arguments| closure.invoke(name, caller, arguments));
        if let Some(index) = self.names.registered(name) {
            (self.names.functions[index], self.bodies[index]) = (binding, body);
        } else {
            self.names.functions.push(binding);
            self.bodies.push(body);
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
        self.system_calls.push((number, body));
    }
}

/// Runs a host function or a system call, and gathers what it has asked of its [`Caller`].
#[inline]
fn with_caller<T>(
    state: &mut T,
    names: &Names<T>,
    wants_halt: &mut bool,
    around: Surroundings<'_>,
    body: impl FnOnce(&mut Caller<'_, T>) -> Result<Value, RunError>,
) -> Result<Reply, RunError> {
    let mut caller = Caller {
        state,
        catalog: names,
        around,
        pause: false,
        halt: false,
    };
    let value = body(&mut caller)?;
    *wants_halt = caller.halt;
    Ok(Reply {
        value,
        pause: caller.pause || caller.halt,
    })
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
            .position(|binding| &*binding.name == name)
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
        let registered = self.functions.iter().map(|binding| &*binding.name);
        registered
            .chain(self.bound.iter().flat_map(Bindings::names))
            .collect()
    }

    fn binding(&self, id: BindingId) -> &Binding {
        match id.set.checked_sub(1) {
            None => &self.functions[id.index as usize],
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
        let Self {
            state,
            wants_halt,
            names,
            bodies,
            ..
        } = self;
        let names = &*names;
        with_caller(state, names, wants_halt, around, |caller| {
            match function.set.checked_sub(1) {
                None => {
                    let index = function.index as usize;
                    bodies[index](&names.functions[index].name, caller, arguments)
                }
                Some(set) => {
                    let (binding, body) = names.bound[set as usize].entry(function.into());
                    body.as_ref().expect("a function has a body")(&binding.name, caller, arguments)
                }
            }
        })
    }

    fn system_call(
        &mut self,
        number: u8,
        registers: &mut dyn Any,
        around: Surroundings<'_>,
    ) -> Option<Result<Reply, RunError>> {
        let registers = registers.downcast_mut::<Registers>()?;
        let (_, body) = self
            .system_calls
            .iter_mut()
            .find(|(other, _)| *other == number)?;
        Some(with_caller(
            &mut self.state,
            &self.names,
            &mut self.wants_halt,
            around,
            |caller| body(caller, registers),
        ))
    }
}
