//! The border with the host: calls out of the script, and values copied in and out.

use arrayvec::ArrayVec;

use super::signature::Receiver;
use super::store::Rules;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::handle::Handle;
use crate::runtime::heap::Heap;
use crate::runtime::host::{HostFunction, HostSignature, MAX_HOST_ARITY, Reply};
use crate::runtime::value::{
    ALL_LEVELS, CopiedLevels, CopyBudget, Value as HostValue, foreign_handle,
};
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
        let _deferred = self.cx.signal.defer_interrupts();
        let outcome = self.store.pending.take().unwrap_or_else(|| perform(self));
        let (heap, view) = self.heap_and_view();
        let imported = match &outcome {
            Ok(reply) => view
                .import(heap, &reply.value)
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
        let _deferred = self.cx.signal.defer_interrupts();
        let (mut copies, limit) = (ArrayVec::new(), self.cx.config.max_memory);
        self.view()
            .export_arguments(&function.signature, arguments, limit, &mut copies)?;
        let (host, around) = self.cx.host_and_surroundings(None);
        host.call(function.id, &mut copies, around)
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
        self.signal.spend(1)?;
        Ok(match value {
            HostValue::Undefined | HostValue::Null => Value::NULL,
            HostValue::Handle(handle) => self.held(handle)?,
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

    /// The value of one of this machine's handles.
    pub fn held(&self, handle: &Handle) -> Result<Value, RunError> {
        let value = self
            .owner
            .handles()
            .and_then(|handles| handles.value(handle));
        value.ok_or_else(foreign_handle)
    }

    /// A new handle. `None` for null, and on a machine that has no handles.
    pub fn hold(&self, value: Value) -> Option<Handle> {
        Some(
            self.owner
                .handles()?
                .hold(value, Receiver::of(value)?.name()),
        )
    }

    /// Adds the arguments to `copies`, as the function wants them. Parameters beyond the arguments get null.
    #[inline(always)]
    pub fn export_arguments(
        &self,
        signature: &HostSignature,
        arguments: &[Value],
        bytes: usize,
        copies: &mut ArrayVec<HostValue, MAX_HOST_ARITY>,
    ) -> Result<(), RunError> {
        for (at, &levels) in signature.copied_levels[..signature.arity]
            .iter()
            .enumerate()
        {
            let argument = arguments.get(at).copied().unwrap_or(Value::NULL);
            copies.push(self.export(argument, levels, bytes)?);
        }
        Ok(())
    }

    /// A copy of at most `bytes` bytes.
    #[inline]
    pub fn export(
        &self,
        value: Value,
        levels: CopiedLevels,
        bytes: usize,
    ) -> Result<HostValue, RunError> {
        match value.number() {
            Some(number) if levels > 0 => Ok(export_number(number)),
            _ => self.export_nested(value, levels, &mut CopyBudget::new(bytes)),
        }
    }

    fn export_nested(
        &self,
        value: Value,
        levels: CopiedLevels,
        budget: &mut CopyBudget,
    ) -> Result<HostValue, RunError> {
        self.signal.spend(1)?;
        if levels == 0
            && let Some(handle) = self.hold(value)
        {
            return Ok(HostValue::Handle(handle));
        }
        let below = levels.saturating_sub(1);
        match value.kind() {
            Kind::Null => Ok(HostValue::Null),
            Kind::Number(number) => Ok(export_number(number)),
            Kind::String(string) => {
                budget.spend(string.bytes().len())?;
                let mut copy = String::with_capacity(string.bytes().len());
                for piece in self.signal.text_pieces(string.text()) {
                    copy += piece?;
                }
                Ok(HostValue::String(copy))
            }
            Kind::Function(_) | Kind::Error(_) => Err(RunError::new(
                ErrorKind::Type,
                format!("{} cannot be handed to the host", value.type_name()),
            )),
            Kind::List(list) => budget.container(list.len(), |budget| {
                list.iter()
                    .map(|item| self.export_nested(item, below, budget))
                    .collect::<Result<_, _>>()
                    .map(HostValue::List)
            }),
            Kind::Map(map) => budget.container(2 * self.len(map), |budget| {
                let entry = |Entry { key, value }| {
                    Ok((
                        self.export_nested(key, ALL_LEVELS, budget)?,
                        self.export_nested(value, below, budget)?,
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
