//! One run of a program, as the engine sees it.

#![allow(unsafe_code)]

use std::sync::Arc;

use dashu_ratio::RBig;
use indexmap::IndexSet;

use super::builtins::label;
use super::dis::{instruction_text, name_text};
use super::number;
use super::program::Program;
use super::state::{Frame, State, entry};
use super::value::{Value, excerpt};
use crate::asm::quote;
use crate::runtime::config::Config;
use crate::runtime::error::{ErrorKind, Location, RunError};
use crate::runtime::machine::{self, Context, StateCell, StateText, Status};
use crate::runtime::signal::Signal;
use crate::runtime::stats::Stats;
use crate::runtime::value::Value as HostValue;
use crate::runtime::value::{CopiedLevels, foreign_handle};

/// A trace shows the bindings of this many scopes, and numbers of up to this many bytes.
const LISTED_SCOPES: usize = 16;
const MAX_SHOWN_NUMBER_BYTES: usize = 64;

pub(super) struct Machine {
    program: Arc<Program>,
    state: State,
    /// Globals that the host has set and the program never mentions. They are numbered after its names.
    other_names: IndexSet<Box<str>, foldhash::fast::RandomState>,
}

impl Machine {
    pub fn new(program: Arc<Program>, config: &Config, signal: Arc<Signal>) -> Self {
        Self {
            state: State::new(&program.image, config, signal),
            program,
            other_names: IndexSet::default(),
        }
    }

    fn name_number(&self, name: &str) -> Option<u32> {
        let texts = &self.program.image.module.texts;
        let other = || Some(texts.len() + self.other_names.get_index_of(name)?);
        texts
            .get_index_of(name.as_bytes())
            .or_else(other)
            .map(|number| number as u32)
    }

    fn describe(&self, value: Value) -> String {
        match value {
            Value::Null => "null".into(),
            Value::False | Value::True => value.is_truthy().to_string(),
            Value::Integer(integer) => integer.to_string(),
            Value::Ratio(ratio) if number::size(&ratio.0) <= MAX_SHOWN_NUMBER_BYTES => {
                ratio.0.to_string()
            }
            Value::Ratio(ratio) => format!("<number of {} bytes>", number::size(&ratio.0)),
            Value::String(string) => quote(&string.read(excerpt)),
            _ => excerpt(&label(value, &self.program.image.module)),
        }
    }

    fn import(&mut self, value: &HostValue) -> Result<Value, RunError> {
        let refuse = || {
            RunError::new(
                ErrorKind::Type,
                "Argon has no lists, no maps, and only finite numbers",
            )
        };
        Ok(match value {
            HostValue::Undefined | HostValue::Null => Value::Null,
            HostValue::Bool(truth) => (*truth).into(),
            // The shortest decimal is what the host most likely meant: 0.1 is a tenth.
            HostValue::Number(number) => {
                let exact: RBig = number::Decimal::parse(number.to_string().as_bytes())
                    .ok_or_else(refuse)?
                    .value();
                Value::number(&mut self.state.heap, exact)?
            }
            HostValue::String(text) => Value::string(&mut self.state.heap, text.as_bytes())?,
            HostValue::List(_) | HostValue::Map(_) => return Err(refuse()),
            HostValue::Handle(_) => return Err(foreign_handle()),
        })
    }
}

fn export(value: Value) -> Result<HostValue, RunError> {
    Ok(match value {
        Value::Null => HostValue::Null,
        Value::False | Value::True => HostValue::Bool(value.is_truthy()),
        Value::Integer(integer) => HostValue::Number(integer as f64),
        Value::Ratio(ratio) => HostValue::Number(ratio.0.to_f64().value()),
        Value::String(string) => {
            HostValue::String(string.read(|bytes| String::from_utf8_lossy(bytes).into()))
        }
        _ => {
            return Err(RunError::new(
                ErrorKind::Type,
                format!(
                    "a '{}' object cannot be handed to the host",
                    value.class().name
                ),
            ));
        }
    })
}

impl machine::Machine for Machine {
    /// An instruction that runs out of memory gets a second try after a collection.
    fn run(&mut self, cx: &mut Context<'_>) -> Result<Status, RunError> {
        let mut fuel_at_collection = None;
        loop {
            match self
                .state
                .run(&self.program.interpreter, &self.program.image, cx)
            {
                Err(error)
                    if error.kind() == ErrorKind::Memory && fuel_at_collection != Some(cx.fuel) =>
                {
                    // SAFETY: the loop has returned, and left every value in the state.
                    unsafe { self.state.collect() };
                    self.state.heap.check_retry()?;
                }
                ending => return ending,
            }
            fuel_at_collection = Some(cx.fuel);
        }
    }

    fn rest(&mut self) {
        if self.state.heap.ends_burst() {
            // SAFETY: the machine is not running.
            unsafe { self.state.collect() };
            self.state.heap.give_back();
        }
    }

    fn backtrace(&self) -> Vec<Location> {
        let frames = std::iter::once(&self.state.frame).chain(self.state.callers.iter().rev());
        let locate = |frame: &Frame| {
            self.program
                .image
                .locate_running(frame.position, frame.source_location)
        };
        frames.take(RunError::MAX_BACKTRACE).map(locate).collect()
    }

    fn state_text(&self) -> StateText {
        let (module, state) = (&self.program.image.module, &self.state);
        let scopes =
            std::iter::successors(state.frame.scope, |scope| scope.parent).take(LISTED_SCOPES);
        let globals =
            (0..module.texts.len() as u32).filter_map(|name| Some((name, state.global(name)?)));
        let mut seen = foldhash::HashSet::default();
        let visible = scopes
            .flat_map(|scope| scope.bindings())
            .chain(globals)
            .filter(|&(name, _)| seen.insert(name));
        let variables =
            visible.map(|(name, value)| (format!("let {}", name_text(module.text(name))), value));
        let registers = (0..self.program.image.registers)
            .map(|index| (format!("r{index}"), state.register(index as u8)));
        let cells = registers.chain(variables).map(|(name, value)| StateCell {
            name,
            value: self.describe(value),
            live: true,
        });
        let (body, index) = self.program.image.find(state.frame.position);
        let instruction = body
            .code
            .get(index)
            .map(|instruction| instruction_text(module, body, instruction));
        StateText {
            instruction: instruction.unwrap_or_default(),
            cells: cells.collect(),
        }
    }

    fn add_stats(&self, stats: &mut Stats) {
        self.state.heap.add_stats(stats);
    }

    fn global(&self, name: &str, _: CopiedLevels) -> Result<Option<HostValue>, RunError> {
        self.name_number(name)
            .and_then(|name| self.state.global(name))
            .map(export)
            .transpose()
    }

    fn set_global(&mut self, name: &str, value: &HostValue) -> Result<(), RunError> {
        // SAFETY: the machine is not running, and no value has been made yet.
        unsafe { self.state.collect_if_due() };
        let value = self.import(value).or_else(|_| {
            // SAFETY: the first try failed, and so gave no value.
            unsafe { self.state.collect() };
            self.import(value)
        })?;
        let unmentioned = self.program.image.module.texts.len() + self.other_names.len();
        let number = self.name_number(name).unwrap_or_else(|| {
            self.other_names.insert(name.into());
            unmentioned as u32
        });
        *entry(&mut self.state.globals, number, &self.state.heap)? = Some(value);
        Ok(())
    }
}
