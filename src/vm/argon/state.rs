//! Everything that a running program has.

#![allow(unsafe_code)]

use std::sync::Arc;

use super::image::Image;
use super::scope::Scope;
use super::value::Value;
use crate::runtime::config::Config;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::{Collection, Gc, Heap, OutOfMemory, Tracer, shrink};
use crate::runtime::signal::Signal;

/// The most scopes that are only counted. An endless run of them must meet the memory limit too.
pub(super) const MAX_UNMADE_SCOPES: u32 = 32;

#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// The position of the instruction that it stands at. For a caller, that is its `CALL`.
    pub position: u32,
    /// The position of the last `SOURCE_LOCATION` that it ran.
    pub source_location: Option<u32>,
    /// `None` is the program's scope.
    pub scope: Option<Gc<Scope>>,
    /// How many empty scopes lie inside `scope`. Most are popped unused, and so never made.
    pub unmade: u32,
    /// How many of the pending calls belong to its callers.
    pub outer_calls: u32,
}

pub(super) struct State {
    pub frame: Frame,
    pub callers: Vec<Frame>,
    pub accumulator: Value,
    /// From r1 on.
    registers: Vec<Value>,
    /// The calls that have begun, each with the place in `arguments` where its own start.
    pub calls: Vec<(Value, usize)>,
    pub arguments: Vec<Option<Value>>,
    /// The program's scope, by name.
    pub globals: Vec<Option<Value>>,
    /// The constants that have been put in lowest terms so far.
    pub numbers: Vec<Option<Value>>,
    pub ids: u64,
    pub heap: Heap,
}

pub(super) fn malformed(message: impl Into<String>) -> RunError {
    RunError::new(ErrorKind::Runtime, message)
}

/// The entry of a table that grows as it is used.
pub(super) fn entry<'a>(
    table: &'a mut Vec<Option<Value>>,
    index: u32,
    heap: &Heap,
) -> Result<&'a mut Option<Value>, OutOfMemory> {
    let missing = (index as usize + 1).saturating_sub(table.len());
    heap.reserve(table, missing)?;
    table.resize(table.len() + missing, None);
    Ok(&mut table[index as usize])
}

impl State {
    pub fn new(image: &Image, config: &Config, signal: Arc<Signal>) -> Self {
        let position = image.entries[image.entries.len() - 1];
        Self {
            frame: Frame {
                position,
                source_location: None,
                scope: None,
                unmade: 0,
                outer_calls: 0,
            },
            callers: Vec::new(),
            accumulator: Value::Null,
            registers: vec![Value::Null; image.registers - 1],
            calls: Vec::new(),
            arguments: Vec::new(),
            globals: Vec::new(),
            numbers: Vec::new(),
            ids: 0,
            heap: Heap::new(config, signal),
        }
    }

    #[inline(always)]
    pub fn register(&self, index: u8) -> Value {
        index
            .checked_sub(1)
            .map_or(self.accumulator, |other| self.registers[usize::from(other)])
    }

    #[inline(always)]
    pub fn set_register(&mut self, index: u8, value: Value) {
        match index.checked_sub(1) {
            None => self.accumulator = value,
            Some(other) => self.registers[usize::from(other)] = value,
        }
    }

    /// Collects garbage.
    ///
    /// # Safety
    ///
    /// No value or scope may be used afterwards unless `self` leads to it. That holds between
    /// instructions, and at the start of one.
    pub unsafe fn collect(&mut self) {
        self.heap.release(
            shrink(&mut self.callers) + shrink(&mut self.calls) + shrink(&mut self.arguments),
        );
        let mark_roots = |tracer: &mut Tracer| {
            self.accumulator.mark(tracer);
            let tables = self
                .arguments
                .iter()
                .chain(&self.globals)
                .chain(&self.numbers);
            tracer.mark_each(
                tables.flatten().chain(&self.registers).copied(),
                Value::mark,
            );
            for (callee, _) in &self.calls {
                callee.mark(tracer);
            }
            for frame in self.callers.iter().chain([&self.frame]) {
                if let Some(scope) = frame.scope {
                    tracer.mark(scope);
                }
            }
        };
        // SAFETY: these are all the values and scopes in `self`, and the caller uses no others.
        unsafe { self.heap.collect(Collection::Full, mark_roots) }
    }

    /// Begins each instruction that allocates.
    ///
    /// # Safety
    ///
    /// As for [`collect`](Self::collect).
    #[inline(always)]
    pub unsafe fn collect_if_due(&mut self) {
        if self.heap.is_due() {
            // SAFETY: the caller's promise.
            unsafe { self.collect() };
        }
    }

    #[inline(always)]
    pub fn global(&self, name: u32) -> Option<Value> {
        *self.globals.get(name as usize)?
    }

    #[inline(always)]
    pub fn look_up(&self, name: u32) -> Option<Value> {
        let mut next = self.frame.scope;
        while let Some(scope) = next {
            if let Some(value) = scope.get(name) {
                return Some(value);
            }
            next = scope.parent;
        }
        self.global(name)
    }
}
