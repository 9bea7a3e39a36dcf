//! The host's bindings as a script's values, and calls out to the host.
//!
//! A host function is always called from `step`, with the running frame's position up to date. So it may
//! collect garbage: all that the instruction still needs is in its live registers.

use arrayvec::ArrayVec;

use super::calls::Call;
use super::linked::HostEntry;
use super::mistakes::too_many_arguments;
use super::state::{Request, Run, State};
use crate::runtime::error::RunError;
use crate::runtime::heap::Gc;
use crate::runtime::host::{BindingId, Catalog, Definition, HostFunction, MAX_HOST_ARITY, Reply};
use crate::runtime::machine::Pause;
use crate::runtime::value::Value as HostValue;
use crate::vm::mini::bytecode::script::SELF;
use crate::vm::mini::rules::Collects;
use crate::vm::mini::value::{Callable, Entry, KeyUse, Map, Shape, Str, Value, View};

impl State {
    /// Called when the host has new bindings, which may hide an intrinsic or replace a function.
    pub fn forget_host_functions(&mut self, catalog: &dyn Catalog) {
        for entry in &mut self.linked.host_functions {
            entry.function = catalog
                .function(entry.function.id)
                .unwrap_or(entry.function);
        }
        (self.builtins.names, self.builtins.intrinsics_map) = (None, None);
        self.linked.watchers.break_all();
        self.linked.watchers.pins.end_epoch();
    }
}

impl Run<'_, '_> {
    pub(super) fn import_value(&mut self, value: &HostValue) -> Result<Value, RunError> {
        View::new(
            &self.state.linked,
            &[],
            self.cx.signal,
            &self.state.store.heap,
        )
        .import(&mut self.state.store.heap, value)
    }

    /// One of the host's bindings as a value. It is the same one every time.
    pub fn binding_value(&mut self, id: BindingId) -> Result<Value, RunError> {
        if let Some(&known) = self.state.builtins.bindings.get(&id) {
            return Ok(known);
        }
        let binding = self.cx.host.catalog().binding(id).clone();
        let value = match &binding.definition {
            Definition::Value(value) => self.import_value(value)?,
            &Definition::Function {
                signature,
                ref parameters,
            } => {
                let mut entry = HostEntry {
                    name: binding.name,
                    function: HostFunction { id, signature },
                    parameters: Vec::new(),
                };
                for (name, default) in parameters {
                    entry
                        .parameters
                        .push((name.clone(), self.import_value(default)?));
                }
                let number = self.state.linked.host_functions.len() as u32;
                let value = self.function_value(Callable::Host, number)?;
                self.state.linked.host_functions.push(entry);
                value
            }
            Definition::Map { members, on_assign } => {
                let map = Map::alloc(&mut self.state.store.heap, members.len())?;
                for &(ref name, index) in members {
                    let value = self.binding_value(BindingId { index, ..id })?;
                    self.put_named(map, name, value)?;
                }
                if let Some(hook) = on_assign
                    .and_then(|index| self.cx.host.catalog().function(BindingId { index, ..id }))
                {
                    self.view().hook_map(map);
                    self.state.builtins.hooks.push((map, hook));
                }
                map.into()
            }
        };
        self.state.builtins.bindings.insert(id, value);
        Ok(value)
    }

    /// Sets a key that is none of the program's constants.
    pub fn put_named(&mut self, map: Gc<Map>, name: &str, value: Value) -> Result<(), RunError> {
        let key = Str::alloc(&mut self.state.store.heap, name)?.into();
        self.view().insert(
            &self.state.store.heap,
            map,
            Entry { key, value },
            KeyUse::Computed,
        )
    }

    /// Does something that runs the host's code. If it fails, `step` must not try the instruction again, so the work
    /// collects garbage for itself.
    fn only_once<R>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<R, RunError>,
    ) -> Result<R, RunError> {
        let _deferred = self.cx.signal.defer_interrupts();
        work(self).inspect_err(|error| self.state.store.pending = Some(Err(error.clone())))
    }

    fn ask_host(&mut self, function: HostFunction, arguments: &[Value]) -> Result<Reply, RunError> {
        let (mut copies, limit) = (ArrayVec::new(), self.cx.config.max_memory);
        self.view()
            .export_arguments(&function.signature, arguments, limit, &mut copies)?;
        let (host, around) = self.cx.host_and_surroundings(Some(self.state));
        host.call(function.id, &mut copies, around)
    }

    pub(super) fn call_host(&mut self, number: usize, call: &Call) -> Result<Request, RunError> {
        let HostEntry {
            name,
            function,
            parameters,
        } = &self.state.linked.host_functions[number];
        let takes_receiver = parameters.first().is_some_and(|(name, _)| &**name == SELF);
        let receiver = call.receiver.filter(|_| takes_receiver);
        let (function, first) = (*function, usize::from(receiver.is_some()));
        if first + call.count > function.signature.arity {
            return Err(too_many_arguments(
                name,
                function.signature.arity - first,
                call.count,
            ));
        }
        let mut arguments = [Value::NULL; MAX_HOST_ARITY];
        for (argument, (_, default)) in arguments.iter_mut().zip(parameters) {
            *argument = *default;
        }
        arguments[0] = receiver.unwrap_or(arguments[0]);
        arguments[first..][..call.count]
            .copy_from_slice(&self.state.store.stack[call.arguments..][..call.count]);
        self.only_once(|run| {
            let reply = run.ask_host(function, &arguments)?;
            let value = run.collecting(|run| run.import_value(&reply.value))?;
            Ok(match reply.pause {
                true => Request::Pause(value, Pause::Host),
                false => Request::Value(value),
            })
        })
    }

    /// The function that decides on assignments to `object`, if there is one.
    #[inline]
    pub fn hook_of(&self, object: Value) -> Option<HostFunction> {
        let map = object.map().filter(|map| map.shape().has(Shape::HOOKED))?;
        if map.shape().has(Shape::FROZEN) {
            // The assignment fails, so the host is not to hear of it.
            return None;
        }
        let mut hooks = self.state.builtins.hooks.iter();
        hooks.find_map(|&(hooked, hook)| (hooked == map).then_some(hook))
    }

    /// `object[key] = value`, if the hook agrees. Says whether the script is to pause.
    pub(super) fn assign_through(
        &mut self,
        hook: HostFunction,
        [object, key, value]: [Value; 3],
    ) -> Result<bool, RunError> {
        self.only_once(|run| {
            let reply = run.ask_host(hook, &[key, value])?;
            if reply.value == HostValue::Bool(true) {
                run.collecting(|run| run.rules().set_index(object, key, value))?;
            }
            Ok(reply.pause)
        })
    }
}
