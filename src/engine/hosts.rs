//! The functions and state that a host gives an instance.

use crate::runtime::error::RunError;
use crate::runtime::host::{Host, HostFunction, Reply};
use crate::runtime::io::Io;
use crate::runtime::value::Value;

type Body<T> = Box<dyn FnMut(&mut T, &mut [Value], &mut Io) -> Result<Reply, RunError> + Send>;

pub(super) struct Hosts<T> {
    pub state: T,
    functions: Vec<(Box<str>, usize, Body<T>)>,
    generation: u64,
}

impl<T> Hosts<T> {
    pub fn new(state: T) -> Self {
        Self { state, functions: Vec::new(), generation: 0 }
    }
}

impl<T> Host for Hosts<T> {
    fn generation(&self) -> u64 {
        self.generation
    }

    fn find(&self, name: &str) -> Option<HostFunction> {
        let index = self.functions.iter().position(|function| &*function.0 == name)?;
        Some(HostFunction { index, arity: self.functions[index].1 })
    }

    fn call(
        &mut self,
        function: HostFunction,
        arguments: &mut [Value],
        io: &mut Io,
    ) -> Result<Reply, RunError> {
        (self.functions[function.index].2)(&mut self.state, arguments, io)
    }
}
