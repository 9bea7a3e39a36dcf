//! One instance's side of the program's code: the files that it has loaded, their lists and maps that
//! are constants, and a [`Routine`] for each function that it has called.

use std::sync::Arc;

use foldhash::HashMap;

use super::routine::Routine;
use crate::runtime::error::RunError;
use crate::runtime::heap::{Gc, Heap, Tracer};
use crate::runtime::host::HostFunction;
use crate::runtime::signal::Signal;
use crate::vm::mini::bytecode::script::{ConstantId, Literal};
use crate::vm::mini::code::script::{Function, Library, Unit};
use crate::vm::mini::rules::IntrinsicId;
use crate::vm::mini::value::{
    Callable, Closure, Entry, Handles, KeyUse, List, Map, Owner, Value, View, Watchers,
};

/// A host function that the script has met. A closure holds its position among them.
pub(crate) struct HostEntry {
    pub name: Box<str>,
    pub function: HostFunction,
    /// The names and defaults of as many parameters as have them.
    pub parameters: Vec<(Box<str>, Value)>,
}

pub(crate) struct Linked {
    /// The routine of each function that has been called. The index is the function's number.
    routines: Vec<Option<Gc<Routine>>>,
    /// The loaded files, in the order of their functions' numbers.
    units: Vec<Arc<Unit>>,
    /// The constant lists and maps that have been made. The key is the unit's `first_id` and the constant's id.
    containers: HashMap<(u32, ConstantId), Value>,
    pub host_functions: Vec<HostEntry>,
    pub handles: Handles,
    pub watchers: Watchers,
    /// The address of what compiled code calls for a function that has no code of its own.
    pub stand_in: usize,
    pub library: Arc<Library>,
}

impl Linked {
    pub fn new(library: Arc<Library>) -> Self {
        Self {
            routines: Vec::new(),
            units: vec![Arc::clone(&library.main)],
            containers: HashMap::default(),
            host_functions: Vec::new(),
            handles: Handles::new(),
            watchers: Watchers::default(),
            stand_in: 0,
            library,
        }
    }

    /// Makes a module's functions available. Its code counts against the memory limit.
    pub fn add_unit(&mut self, heap: &Heap, unit: Arc<Unit>) -> Result<(), RunError> {
        if let Err(at) = self
            .units
            .binary_search_by_key(&unit.first_id, |it| it.first_id)
        {
            heap.charge(unit.bytes())?;
            self.units.insert(at, unit);
        }
        Ok(())
    }

    /// The file that a function is in, if this instance has loaded it.
    #[cfg(feature = "jit")]
    pub fn loaded_unit(&self, function: u32) -> Option<&Arc<Unit>> {
        let after = self.units.partition_point(|unit| unit.end_id() <= function);
        self.units
            .get(after)
            .filter(|unit| unit.first_id <= function)
    }

    /// Each function's routine, by its number.
    #[cfg(feature = "jit")]
    pub fn routine_table(&self) -> &[Option<Gc<Routine>>] {
        &self.routines
    }

    fn unit_of(&self, function: u32) -> &Arc<Unit> {
        &self.units[self.units.partition_point(|unit| unit.end_id() <= function)]
    }

    pub fn function(&self, id: u32) -> Function<'_> {
        let unit = self.unit_of(id);
        unit.function((id - unit.first_id) as usize)
    }

    /// The routines of the functions that have been called.
    pub fn routines(&self) -> impl Iterator<Item = &Routine> {
        self.routines.iter().flatten().map(|routine| &**routine)
    }

    /// The routine of a function, if it has been called before.
    #[inline(always)]
    pub fn known_routine(&self, function: u32) -> Option<Gc<Routine>> {
        *self.routines.get(function as usize)?
    }

    /// The function's defaults must have been [made](Self::make_defaults).
    pub fn routine(&mut self, heap: &mut Heap, function: u32) -> Result<Gc<Routine>, RunError> {
        if let Some(known) = self.known_routine(function) {
            return Ok(known);
        }
        let missing = (function as usize + 1).saturating_sub(self.routines.len());
        heap.reserve(&mut self.routines, missing)?;
        self.routines.resize(self.routines.len() + missing, None);
        let unit = self.unit_of(function);
        let routine = Routine::new(
            unit,
            (function - unit.first_id) as usize,
            self.stand_in,
            |id| self.made_constant(unit, id),
        );
        Ok(*self.routines[function as usize].insert(heap.alloc(routine)?))
    }

    /// Makes those of a function's defaults that are lists or maps.
    pub fn make_defaults(
        &mut self,
        heap: &mut Heap,
        signal: &Signal,
        function: Function<'_>,
    ) -> Result<(), RunError> {
        for (_, default) in function.source().parameters() {
            self.constant(heap, signal, function.unit, default)?;
        }
        Ok(())
    }

    fn made_constant(&self, unit: &Unit, id: ConstantId) -> Value {
        unit.constant(id)
            .present()
            .unwrap_or_else(|| self.containers[&(unit.first_id, id)])
    }

    /// A constant's value. A list or a map is made, and frozen, when it is first asked for.
    pub fn constant(
        &mut self,
        heap: &mut Heap,
        signal: &Signal,
        unit: &Unit,
        id: ConstantId,
    ) -> Result<Value, RunError> {
        let known = || self.containers.get(&(unit.first_id, id)).copied();
        if let Some(value) = unit.constant(id).present().or_else(known) {
            return Ok(value);
        }
        let literal = &unit.module().constants[id as usize];
        let (Literal::List(parts) | Literal::Map(parts)) = literal else {
            unreachable!("a simple constant has a value");
        };
        let parts = parts
            .iter()
            .map(|&part| self.constant(heap, signal, unit, part));
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        let value = if let Literal::List(_) = literal {
            let list = List::collect(heap, parts.len(), parts.into_iter())?;
            list.freeze();
            list.into()
        } else {
            let (map, view) = (
                Map::alloc(heap, parts.len() / 2)?,
                View::new(self, &[], signal, heap),
            );
            for &[key, value] in parts.as_chunks().0 {
                view.insert(heap, map, Entry { key, value }, KeyUse::Computed)?;
            }
            view.freeze_map(map);
            map.into()
        };
        self.containers.insert((unit.first_id, id), value);
        Ok(value)
    }

    pub fn trace(&self, tracer: &mut Tracer) {
        let routines = self.routines.iter().flatten();
        tracer.mark_each(routines, |&routine, tracer| tracer.mark(routine));
        let parameters = self.host_functions.iter().flat_map(|it| &it.parameters);
        let defaults = parameters.map(|(_, default)| default);
        let values = self.containers.values().chain(defaults);
        tracer.mark_each(values.copied(), Value::trace);
        self.handles.trace(tracer);
    }
}

impl Owner for Linked {
    fn parameter(&self, closure: &Closure, index: usize) -> Option<(&str, Value)> {
        match closure.kind {
            Callable::Script => {
                let function = self.function(closure.function);
                let (name, default) = function.source().parameter(index)?;
                Some((
                    function.unit.module().string(name)?,
                    self.made_constant(function.unit, default),
                ))
            }
            Callable::Intrinsic => {
                let id = IntrinsicId(closure.function as u8);
                let parameter = self.library.signatures[id.index()].parameters.get(index)?;
                Some((parameter.name, self.library.defaults(id)[index]))
            }
            Callable::Host => {
                let entry = &self.host_functions[closure.function as usize];
                let (name, default) = entry.parameters.get(index)?;
                Some((name, *default))
            }
            Callable::Object | Callable::Base => None,
        }
    }

    fn handles(&self) -> Option<&Handles> {
        Some(&self.handles)
    }

    fn watchers(&self) -> Option<&Watchers> {
        Some(&self.watchers)
    }
}
