//! The border with the host: calls out of the script, and values copied in and out.

use super::state::Run;
use super::value::{Entry, Kind, List, Map, Str, Value};
use super::view::View;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::Heap;
use crate::runtime::host::{HostFunction, MAX_HOST_ARITY, Reply};
use crate::runtime::value::Value as HostValue;

impl Run<'_, '_> {
    /// Does something that cannot be undone, and returns its value and whether to pause. If that
    /// fails, the outcome is kept, and the next attempt at this instruction gets it in place of a
    /// second `perform`.
    #[inline]
    pub fn call_out(
        &mut self,
        perform: impl FnOnce(&mut Self) -> Result<Reply, RunError>,
    ) -> Result<(Value, bool), RunError> {
        let outcome = self.state.pending.take().unwrap_or_else(|| perform(self));
        let view = View::new(self.code, &self.state.stack, self.cx.signal);
        let imported = match &outcome {
            Ok(reply) => view.import(&mut self.state.heap, &reply.value).map(|value| (value, reply.pause)),
            Err(error) => Err(error.clone()),
        };
        if imported.is_err() {
            self.state.pending = Some(outcome);
        }
        imported
    }

    /// Parameters beyond the arguments get null.
    #[inline]
    pub fn call_host(&mut self, function: HostFunction, arguments: &[Value]) -> Result<Reply, RunError> {
        let mut copies = [const { HostValue::Null }; MAX_HOST_ARITY];
        let copies = &mut copies[..function.arity];
        for (copy, &argument) in copies.iter_mut().zip(arguments) {
            *copy = self.view().export(argument, self.cx.config.max_memory)?;
        }
        self.cx.host.call(function, copies, self.cx.io)
    }
}

impl View<'_> {
    #[inline]
    pub fn import(&self, heap: &mut Heap, value: &HostValue) -> Result<Value, RunError> {
        match value {
            HostValue::Number(number) => Ok(Value::foreign(*number)),
            _ => self.import_nested(heap, value, 0),
        }
    }

    fn import_nested(&self, heap: &mut Heap, value: &HostValue, depth: usize) -> Result<Value, RunError> {
        Ok(match value {
            HostValue::Undefined | HostValue::Null => Value::NULL,
            HostValue::Bool(truth) => (*truth).into(),
            HostValue::Number(number) => Value::foreign(*number),
            HostValue::String(text) => Str::alloc(heap, text)?,
            _ if depth == HostValue::MAX_DEPTH => return Err(too_deep()),
            HostValue::List(items) => {
                let list = List::alloc(heap, items.len())?;
                for item in items {
                    let item = self.import_nested(heap, item, depth + 1)?;
                    list.push(heap, item)?;
                }
                list.into()
            }
            HostValue::Map(entries) => {
                let map = Map::alloc(heap, entries.len())?;
                for (key, value) in entries {
                    let key = self.import_nested(heap, key, depth + 1)?;
                    let value = self.import_nested(heap, value, depth + 1)?;
                    self.insert(heap, map, Entry { key, value })?;
                }
                map.into()
            }
        })
    }

    /// A copy of at most `bytes` bytes. Parts that are shared are copied each time, hence the bound.
    #[inline]
    pub fn export(&self, value: Value, mut bytes: usize) -> Result<HostValue, RunError> {
        match value.number() {
            Some(number) => Ok(HostValue::Number(number)),
            None => self.export_nested(value, 0, &mut bytes),
        }
    }

    fn export_nested(&self, value: Value, depth: usize, bytes: &mut usize) -> Result<HostValue, RunError> {
        self.signal.check_timeout()?;
        let size = match value.kind() {
            Kind::String(string) => string.bytes().len(),
            Kind::List(list) => list.len() * size_of::<HostValue>(),
            Kind::Map(map) => self.len(map) * 2 * size_of::<HostValue>(),
            _ => 0,
        };
        *bytes = bytes.checked_sub(size).ok_or_else(RunError::out_of_memory)?;
        let mut inner = |value| self.export_nested(value, depth + 1, bytes);
        Ok(match value.kind() {
            Kind::Null => HostValue::Null,
            Kind::Number(number) => HostValue::Number(number),
            Kind::String(string) => HostValue::String(string.text().into()),
            Kind::Function(_) => {
                return Err(RunError::new(ErrorKind::Type, "a function cannot be handed to the host"));
            }
            _ if depth == HostValue::MAX_DEPTH => return Err(too_deep()),
            Kind::List(list) => HostValue::List(list.iter().map(inner).collect::<Result<_, _>>()?),
            Kind::Map(map) => {
                let entries = self.entries(&map).map(|entry| Ok((inner(entry.key)?, inner(entry.value)?)));
                HostValue::Map(entries.collect::<Result<_, RunError>>()?)
            }
        })
    }
}

fn too_deep() -> RunError {
    let limit = HostValue::MAX_DEPTH;
    RunError::new(
        ErrorKind::Type,
        format!("a value that is cyclic, or nested over {limit} deep, cannot be copied"),
    )
}
