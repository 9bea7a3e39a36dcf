//! `for`. A loop's state is three registers: the sequence, the next index and null; or, for a range
//! that is never made into a list, the next number, the last one and the step.

use super::state::Run;
use crate::runtime::error::{ErrorKind, RunError};
use crate::vm::mini::rules::{NumberRange, uncaught};
use crate::vm::mini::value::{Callable, Kind, Map, Value};

/// One round of a loop.
#[derive(Clone, Copy)]
pub(crate) struct Element {
    pub value: Value,
    /// Which register of the state changes, and to what.
    pub advanced: u32,
    pub next: Value,
}

/// The round of a loop over a range, if it has another. Anything but numbers in its state ends it.
#[inline(always)]
pub(crate) fn next_in_range([number, last, step]: [Value; 3]) -> Option<Element> {
    let range = NumberRange {
        next: number.as_double(),
        last: last.as_double(),
        step: step.as_double(),
    };
    range.has_next().then(|| Element {
        value: number,
        advanced: 0,
        next: (range.next + range.step).into(),
    })
}

impl Run<'_, '_> {
    /// The state of a loop over `sequence`. What is no sequence gives no rounds.
    #[inline(always)]
    pub fn loop_over(&self, sequence: Value) -> Result<[Value; 3], RunError> {
        let sequence = match sequence.kind() {
            Kind::List(_) | Kind::String(_) | Kind::Map(_) => sequence,
            Kind::Null | Kind::Number(_) | Kind::Function(_) => Value::NULL,
            Kind::Error(error) => {
                return Err(uncaught(&error, "a `for` cannot go through an error value"));
            }
        };
        Ok([sequence, 0.0.into(), Value::NULL])
    }

    /// The state of a loop over what `callee` would give, if it is the intrinsic `range` and would not fail.
    #[inline]
    pub fn loop_over_range(&self, callee: Value, arguments: &[Value]) -> Option<[Value; 3]> {
        let (closure, range) = (callee.closure()?, self.library().range);
        let is_range =
            closure.kind == Callable::Intrinsic && closure.function == u32::from(range.0);
        if !is_range
            || arguments.len() > 3
            || arguments.iter().any(|argument| argument.error().is_some())
        {
            return None;
        }
        let argument = |at: usize| arguments.get(at).copied().unwrap_or(Value::NULL);
        let range = NumberRange::new(argument(0), argument(1), argument(2))?;
        Some([range.next, range.last, range.step].map(Value::from))
    }

    /// The next round of any loop. The length and the element are read afresh each time.
    #[inline]
    pub fn next_element(&mut self, state: [Value; 3]) -> Result<Option<Element>, RunError> {
        let [sequence, index, _] = state;
        let len = match sequence.kind() {
            Kind::Number(_) => return Ok(next_in_range(state)),
            Kind::List(list) => list.len(),
            Kind::String(string) => string.chars(),
            Kind::Map(map) => map.len(),
            Kind::Null | Kind::Function(_) | Kind::Error(_) => return Ok(None),
        };
        if index.as_double() >= len as f64 {
            return Ok(None);
        }
        let value = match sequence.map() {
            None => self.rules().index(sequence, index)?,
            Some(map) => {
                let Some(position) = index.small_index().and_then(|ordinal| map.nth(ordinal))
                else {
                    let message = format!(
                        "a loop over a map cannot go on at position {}",
                        self.view().mention(index)
                    );
                    return Err(RunError::new(ErrorKind::Index, message));
                };
                let (entry, layout) = (map.entry(position), self.library().pair_layout);
                Map::record(&mut self.state.store.heap, layout, 0, |slot| {
                    [entry.key, entry.value][slot]
                })?
                .into()
            }
        };
        Ok(Some(Element {
            value,
            advanced: 1,
            next: (index.as_double() + 1.0).into(),
        }))
    }
}
