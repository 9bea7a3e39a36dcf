//! What the host does to a script's values through handles. It uses the same rules as the script.

use std::any::Any;
use std::collections::BTreeSet;

use super::host_objects::{HANDLE_KEY, HostObject, HostObjects};
use super::objects::ancestry;
use super::state::{Run, State};
use crate::runtime::access::{Access, Setting};
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::handle::Handle;
use crate::runtime::heap::Collection;
use crate::runtime::host_calls::NamesOnly;
use crate::runtime::io::Io;
use crate::runtime::machine::Context;
use crate::runtime::value::{CopiedLevels, Value as HostValue, foreign_handle};
use crate::vm::mini::rules::{Collects, Receiver, type_error};
use crate::vm::mini::value::{Callable, ISA, Kind, Str, Value};

impl State {
    fn held(&self, handle: &Handle) -> Result<Value, RunError> {
        self.linked.handles.value(handle).ok_or_else(foreign_handle)
    }

    /// Does some work on the values, with a second try after a collection.
    fn working<R>(
        &mut self,
        with: Setting<'_>,
        work: impl FnMut(&mut Run<'_, '_>) -> Result<R, RunError>,
    ) -> Result<R, RunError> {
        let mut cx = Context {
            config: with.config,
            metered: false,
            fuel: u64::MAX,
            signal: with.signal,
            io: &mut Io::new(0, None),
            host: &mut NamesOnly(with.catalog),
        };
        self.run_with(&mut cx)?.collecting(work)
    }
}

/// The Rust value of a map, or of its nearest parent that has one.
fn object_of(objects: &mut HostObjects, value: Value) -> Option<&mut HostObject> {
    let marker =
        ancestry(value).find_map(|map| Some(map.entry(map.find_text(HANDLE_KEY)?).value))?;
    objects.get(marker)
}

impl Access for State {
    fn get(
        &mut self,
        with: Setting<'_>,
        of: &Handle,
        key: &HostValue,
        levels: CopiedLevels,
    ) -> Result<Option<HostValue>, RunError> {
        let object = self.held(of)?;
        self.working(with, |run| {
            let key = run.import_value(key)?;
            match run.member(object, key) {
                Ok(member) => run
                    .view()
                    .export(member.value, levels, run.cx.config.max_memory)
                    .map(Some),
                Err(error) if error.kind() == ErrorKind::Key => Ok(None),
                Err(error) => Err(error),
            }
        })
    }

    fn set(
        &mut self,
        with: Setting<'_>,
        of: &Handle,
        key: &HostValue,
        value: &HostValue,
    ) -> Result<(), RunError> {
        let object = self.held(of)?;
        self.working(with, |run| {
            let (key, value) = (run.import_value(key)?, run.import_value(value)?);
            run.rules().set_index(object, key, value)
        })
    }

    fn len(&self, of: &Handle) -> Result<usize, RunError> {
        let value = self.held(of)?;
        match value.kind() {
            Kind::List(list) => Ok(list.len()),
            Kind::Map(map) => Ok(map.len()),
            Kind::String(string) => Ok(string.chars()),
            _ => Err(type_error(format!("{} has no length", value.type_name()))),
        }
    }

    fn copy(
        &mut self,
        with: Setting<'_>,
        of: &Handle,
        levels: CopiedLevels,
    ) -> Result<HostValue, RunError> {
        let (value, limit) = (self.held(of)?, with.config.max_memory);
        self.working(with, |run| run.view().export(value, levels, limit))
    }

    fn text(&mut self, with: Setting<'_>, of: &Handle) -> Result<String, RunError> {
        let (value, limit) = (self.held(of)?, with.config.max_memory);
        self.working(with, |run| run.view().text(value, limit))
    }

    fn new_child(&mut self, with: Setting<'_>, class: &str) -> Result<Handle, RunError> {
        let id = with.catalog.look_up(class).ok_or_else(|| {
            RunError::new(
                ErrorKind::Usage,
                format!("the instance has no binding `{class}`"),
            )
        })?;
        self.working(with, |run| {
            let parent = run.binding_value(id)?;
            let child = run.new_object(parent)?;
            Ok(run.state.linked.handles.hold(child, Receiver::Map.name()))
        })
    }

    fn attach(
        &mut self,
        with: Setting<'_>,
        to: &Handle,
        object: Box<dyn Any + Send>,
    ) -> Result<(), RunError> {
        let (map, mut object) = (self.held(to)?, Some(object));
        if map.map().is_none() {
            return Err(type_error(format!(
                "only a map can be a host object, not {}",
                map.type_name()
            )));
        }
        // The handle keeps the marker alive until the map does.
        let marker = self.working(with, |run| {
            let state = &mut *run.state;
            let marker = state
                .objects
                .add(&mut state.store.heap, run.globals, &mut object)?;
            Ok(state
                .linked
                .handles
                .hold(marker.into(), Receiver::Function.name()))
        })?;
        self.working(with, |run| {
            let (key, marker) = (run.library().intern(HANDLE_KEY), run.state.held(&marker)?);
            run.set_field(map, key, marker)
        })
    }

    fn object(&mut self, of: &Handle) -> Result<Option<&mut (dyn Any + Send)>, RunError> {
        let value = self.held(of)?;
        Ok(object_of(&mut self.objects, value).map(|object| &mut *object.value))
    }

    fn set_object_size(&mut self, of: &Handle, bytes: usize) -> Result<(), RunError> {
        let value = self.held(of)?;
        if bytes > self.store.heap.room() {
            self.collect(Collection::Full);
        }
        let object = object_of(&mut self.objects, value)
            .ok_or_else(|| type_error(format!("this {} is no host object", of.type_name())))?;
        Ok(object.set_owned_bytes(&self.store.heap, bytes)?)
    }

    fn check_memory(&mut self, bytes: usize) -> Result<(), RunError> {
        if bytes > self.store.heap.room() {
            self.collect(Collection::Full);
        }
        if bytes > self.store.heap.room() {
            return Err(RunError::out_of_memory());
        }
        Ok(())
    }

    fn collect_garbage(&mut self) {
        self.collect(Collection::Full);
    }

    fn completions(&mut self, with: Setting<'_>, path: &[&str]) -> Result<Vec<String>, RunError> {
        self.working(with, |run| run.completions(path))
    }
}

impl Run<'_, '_> {
    fn completions(&mut self, path: &[&str]) -> Result<Vec<String>, RunError> {
        let mut names = BTreeSet::new();
        let mut maps = Vec::new();
        if let Some((first, fields)) = path.split_first() {
            let mut value = self.peek_name(first)?;
            for field in fields {
                if value.closure().is_some() {
                    break;
                }
                let key = Str::alloc(&mut self.state.store.heap, *field)?;
                value = self.member(value, key.into())?.value;
            }
            if let Some(of) = Receiver::of(value).filter(|&of| of != Receiver::Function) {
                maps.extend(ancestry(value));
                maps.push(self.type_map(of)?);
            }
        } else {
            maps.push(self.globals);
            names.extend(self.builtin_names());
        }
        for map in maps {
            let keys = map.iter().filter_map(|entry| entry.key.string());
            names.extend(keys.map(|key| key.text().to_owned()));
        }
        names.remove(ISA);
        Ok(names.into_iter().collect())
    }

    /// What a name means at the top level. Of the functions, only those that give a built-in type are called.
    fn peek_name(&mut self, name: &str) -> Result<Value, RunError> {
        if matches!(name, "globals" | "locals" | "outer") {
            return Ok(self.globals.into());
        }
        let key = Str::alloc(&mut self.state.store.heap, name)?;
        let place = self.find_global(key.into(), false)?;
        let value = place.map_or(Value::NULL, |(map, position)| map.entry(position).value);
        let is_intrinsic = value
            .closure()
            .is_some_and(|it| it.kind == Callable::Intrinsic);
        match Receiver::ALL.into_iter().find(|of| of.name() == name) {
            Some(of) if is_intrinsic => Ok(self.type_map(of)?.into()),
            _ => Ok(value),
        }
    }
}
