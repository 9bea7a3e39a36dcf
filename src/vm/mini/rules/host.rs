//! The border with the host: calls out of the script, and values copied in and out.

use super::store::Rules;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::Heap;
use crate::runtime::host::{HostFunction, MAX_HOST_ARITY, Reply};
use crate::runtime::value::{CopyBudget, Value as HostValue};
use crate::vm::mini::value::{Entry, KeyUse, Kind, List, Map, Str, Value, View};

impl Rules<'_, '_> {
    /// Does something that cannot be undone, and returns its value and whether to pause. If that
    /// fails, the outcome is kept, and the next attempt at this instruction gets it in place of a
    /// second `perform`.
    #[inline]
    pub fn call_out(
        &mut self,
        perform: impl FnOnce(&mut Self) -> Result<Reply, RunError>,
    ) -> Result<(Value, bool), RunError> {
        let outcome = self.store.pending.take().unwrap_or_else(|| perform(self));
        let view = View::new(self.owner, &self.store.stack, self.cx.signal);
        let imported = match &outcome {
            Ok(reply) => view
                .import(&mut self.store.heap, &reply.value)
                .map(|value| (value, reply.pause)),
            Err(error) => Err(error.clone()),
        };
        if imported.is_err() {
            self.store.pending = Some(outcome);
        }
        imported
    }

    /// Parameters beyond the arguments get null.
    #[inline]
    pub fn call_host(
        &mut self,
        function: HostFunction,
        arguments: &[Value],
    ) -> Result<Reply, RunError> {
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
            _ => self.import_nested(heap, value, &mut CopyBudget::new(usize::MAX)),
        }
    }

    fn import_nested(
        &self,
        heap: &mut Heap,
        value: &HostValue,
        budget: &mut CopyBudget,
    ) -> Result<Value, RunError> {
        Ok(match value {
            HostValue::Undefined | HostValue::Null => Value::NULL,
            HostValue::Bool(truth) => (*truth).into(),
            HostValue::Number(number) => Value::foreign(*number),
            HostValue::String(text) => Str::alloc(heap, text.as_str())?.into(),
            HostValue::List(items) => budget.container(items.len(), |budget| {
                let list = List::alloc(heap, items.len())?;
                for item in items {
                    let item = self.import_nested(heap, item, budget)?;
                    list.push(heap, item)?;
                }
                Ok(list.into())
            })?,
            HostValue::Map(entries) => budget.container(2 * entries.len(), |budget| {
                let map = Map::alloc(heap, entries.len())?;
                for (key, value) in entries {
                    let key = self.import_nested(heap, key, budget)?;
                    let value = self.import_nested(heap, value, budget)?;
                    self.insert(heap, map, Entry { key, value }, KeyUse::Computed)?;
                }
                Ok(map.into())
            })?,
        })
    }

    /// A copy of at most `bytes` bytes.
    #[inline]
    pub fn export(&self, value: Value, bytes: usize) -> Result<HostValue, RunError> {
        match value.number() {
            Some(number) => Ok(export_number(number)),
            None => self.export_nested(value, &mut CopyBudget::new(bytes)),
        }
    }

    fn export_nested(&self, value: Value, budget: &mut CopyBudget) -> Result<HostValue, RunError> {
        self.signal.check_timeout()?;
        match value.kind() {
            Kind::Null => Ok(HostValue::Null),
            Kind::Number(number) => Ok(export_number(number)),
            Kind::String(string) => budget
                .spend(string.bytes().len())
                .map(|()| HostValue::String(string.text().into())),
            Kind::Function(_) | Kind::Error(_) => Err(RunError::new(
                ErrorKind::Type,
                format!("{} cannot be handed to the host", value.type_name()),
            )),
            Kind::List(list) => budget.container(list.len(), |budget| {
                list.iter()
                    .map(|item| self.export_nested(item, budget))
                    .collect::<Result<_, _>>()
                    .map(HostValue::List)
            }),
            Kind::Map(map) => budget.container(2 * self.len(map), |budget| {
                let entry = |Entry { key, value }| {
                    Ok((
                        self.export_nested(key, budget)?,
                        self.export_nested(value, budget)?,
                    ))
                };
                self.entries(&map)
                    .map(entry)
                    .collect::<Result<_, _>>()
                    .map(HostValue::Map)
            }),
        }
    }
}

/// The sign of a NaN depends on the tier that computed it, so the host always gets the same one.
#[inline]
fn export_number(number: f64) -> HostValue {
    HostValue::Number(Value::foreign(number).as_double())
}
