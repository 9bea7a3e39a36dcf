//! The interpreter. An instruction that fails has changed nothing that the program can see.

#![allow(unsafe_code)]

use dashu_ratio::RBig;

use super::builtins::{self, ACCESS, ADD, SUBTRACT};
use super::lower::{Op, Program};
use super::module::Fraction;
use super::number::compute;
use super::scope::Scope;
use super::shortcut::{Leaf, Load, Shortcut};
use super::value::{Closure, Id, Value, excerpt};
use crate::runtime::config::Config;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::{Gc, Heap, OutOfMemory};
use crate::runtime::machine::{Context, Status};

/// The most scopes that are only counted. An endless run of them must meet the memory limit too.
const MAX_UNMADE_SCOPES: u32 = 32;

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
    numbers: Vec<Option<Value>>,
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
    pub fn new(program: &Program, config: &Config) -> Self {
        let position = program.entries[program.entries.len() - 1];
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
            registers: vec![Value::Null; program.registers - 1],
            calls: Vec::new(),
            arguments: Vec::new(),
            globals: Vec::new(),
            numbers: Vec::new(),
            ids: 0,
            heap: Heap::new(config.max_memory, config.collector_stress),
        }
    }

    #[inline(always)]
    pub fn register(&self, index: u8) -> Value {
        index
            .checked_sub(1)
            .map_or(self.accumulator, |other| self.registers[usize::from(other)])
    }

    #[inline(always)]
    fn set_register(&mut self, index: u8, value: Value) {
        match index.checked_sub(1) {
            None => self.accumulator = value,
            Some(other) => self.registers[usize::from(other)] = value,
        }
    }

    /// Collects garbage. Only to be called between instructions, where `self` holds every value.
    pub fn collect(&mut self) {
        let tables = self
            .arguments
            .iter()
            .chain(&self.globals)
            .chain(&self.numbers)
            .flatten();
        let values = tables
            .chain(&self.registers)
            .chain([&self.accumulator])
            .chain(self.calls.iter().map(|(callee, _)| callee));
        let scopes = self
            .callers
            .iter()
            .chain([&self.frame])
            .filter_map(|frame| frame.scope);
        // SAFETY: these are all the values and scopes in `self`.
        unsafe {
            self.heap.collect(|tracer| {
                values.for_each(|value| value.mark(tracer));
                scopes.for_each(|scope| tracer.mark(scope));
            });
        }
    }

    /// Runs until the program halts or pauses, or an instruction fails.
    pub fn run(&mut self, program: &Program, cx: &mut Context<'_>) -> Result<Status, RunError> {
        let (code, signal) = (&program.code[..], cx.signal);
        let (mut position, mut fuel) = (self.frame.position, cx.fuel);
        let ending = loop {
            let shortcut = &program.shortcuts[position as usize];
            if (1..=fuel).contains(&shortcut.length.into())
                && self.take_shortcut(shortcut).is_some()
            {
                (position, fuel) = (shortcut.next, fuel - u64::from(shortcut.length));
            }
            let instruction = &code[position as usize];
            if let Op::End = instruction {
                let Some(caller) = self.callers.pop() else {
                    break Ok(true);
                };
                self.leave(caller);
                position = caller.position + 1;
                continue;
            }
            if fuel == 0 || signal.is_raised() {
                break Ok(false);
            }
            match self.step(instruction, position, program, cx) {
                Ok(next) => (position, fuel) = (next, fuel - 1),
                Err(error) => break Err(error),
            }
        };
        (self.frame.position, cx.fuel) = (position, fuel);
        ending.map(|has_halted| {
            cx.due_pause()
                .filter(|_| !has_halted)
                .map_or(Status::Halted, Status::Paused)
        })
    }

    /// Does nothing unless all of it applies.
    #[inline(always)]
    fn take_shortcut(&mut self, shortcut: &Shortcut) -> Option<()> {
        let unmade =
            self.frame.unmade.checked_sub(shortcut.popped.into())? + u32::from(shortcut.entered);
        let integer = |leaf| {
            if let Value::Integer(integer) = self.leaf(leaf)? {
                Some(integer)
            } else {
                None
            }
        };
        let value = match shortcut.load {
            _ if unmade > MAX_UNMADE_SCOPES => return None,
            Load::Unchanged => self.accumulator,
            Load::Leaf(leaf) => self.leaf(leaf)?,
            Load::Addition => Value::Builtin(&ADD),
            Load::Subtraction => Value::Builtin(&SUBTRACT),
            Load::Sum(a, b) => Value::Integer(integer(a)?.checked_add(integer(b)?)?),
            Load::Difference(a, b) => Value::Integer(integer(a)?.checked_sub(integer(b)?)?),
        };
        self.accumulator = if shortcut.tests {
            value.is_truthy().into()
        } else {
            value
        };
        self.frame.unmade = unmade;
        if shortcut.source_location.is_some() {
            self.frame.source_location = shortcut.source_location;
        }
        Some(())
    }

    #[inline(always)]
    fn leaf(&self, leaf: Leaf) -> Option<Value> {
        match leaf {
            Leaf::Integer(integer) => Some(Value::Integer(integer.into())),
            Leaf::Variable(name) => self.look_up(name),
        }
    }

    /// Gives the position of the instruction to run next.
    #[inline(always)]
    fn step(
        &mut self,
        instruction: &Op,
        position: u32,
        program: &Program,
        cx: &mut Context<'_>,
    ) -> Result<u32, RunError> {
        match *instruction {
            Op::LoadString { to, text } => self.load_string(to, program.module.text(text))?,
            Op::Declare { from, name } => self.declare(name, from, program)?,
            Op::LoadNull { to } => self.set_register(to, Value::Null),
            Op::LoadFunction { body } => self.load_function(body)?,
            Op::Identifier { name } => {
                self.accumulator = self
                    .look_up(name)
                    .map_or_else(|| builtin(name, program), Ok)?
            }
            Op::Bool { to } => self.set_register(to, self.accumulator.is_truthy().into()),
            Op::JumpIfFalse { test, target } if matches!(self.register(test), Value::False) => {
                return Ok(target);
            }
            Op::JumpIfFalse { .. } | Op::End => {}
            Op::Jump { target } => return Ok(target),
            Op::NewScope => {
                if self.frame.unmade == MAX_UNMADE_SCOPES {
                    self.make_scopes()?;
                }
                self.frame.unmade += 1;
            }
            Op::PopScope if self.frame.unmade > 0 => self.frame.unmade -= 1,
            Op::PopScope => {
                self.frame.scope = self
                    .frame
                    .scope
                    .ok_or_else(|| malformed("POP_SCOPE cannot leave the program's scope"))?
                    .parent;
            }
            Op::InitCall { count } => self.begin_call(count as usize)?,
            Op::InsertArg { index } => {
                let (_, first) = self.pending_call("INSERT_ARG")?;
                let slot = self.arguments[first..].get_mut(index as usize);
                *slot.ok_or_else(|| {
                    malformed("INSERT_ARG names an argument that the call does not have")
                })? = Some(self.accumulator);
            }
            Op::Call => return self.call(position, program, cx),
            Op::SourceLocation => self.frame.source_location = Some(position),
            Op::LoadAccessFunction => self.accumulator = Value::Builtin(&ACCESS),
            Op::LoadBool(truth) => self.accumulator = truth.into(),
            Op::LoadInteger { to, value } => self.set_register(to, Value::Integer(value.into())),
            Op::LoadNumber { to, number } => self.load_number(to, number, program, cx)?,
            Op::LoadAdditionFunction => self.accumulator = Value::Builtin(&ADD),
            Op::LoadSubtractionFunction => self.accumulator = Value::Builtin(&SUBTRACT),
            Op::Undefined { opcode } => {
                return Err(malformed(format!("Invalid Opcode {opcode:#x}")));
            }
        }
        Ok(position + 1)
    }

    /// Begins each instruction that allocates, before it has taken any value out of `self`.
    #[inline(always)]
    pub fn collect_if_due(&mut self) {
        if self.heap.is_due() {
            self.collect();
        }
    }

    #[inline(never)]
    fn load_string(&mut self, to: u8, text: &[u8]) -> Result<(), OutOfMemory> {
        self.collect_if_due();
        Value::string(&mut self.heap, text).map(|string| self.set_register(to, string))
    }

    #[inline(never)]
    fn load_number(
        &mut self,
        to: u8,
        number: u32,
        program: &Program,
        cx: &Context<'_>,
    ) -> Result<(), RunError> {
        let made = entry(&mut self.numbers, number, &self.heap)?;
        let value = match *made {
            Some(value) => value,
            None => {
                let Fraction {
                    numerator,
                    denominator,
                } = program.module.numbers[number as usize].clone();
                let bytes = size_of_val(numerator.as_words()) + size_of_val(denominator.as_words());
                let reduced = compute(cx, bytes, move || {
                    RBig::from_parts(numerator.into(), denominator)
                })?;
                *made.insert(Value::number(&mut self.heap, reduced)?)
            }
        };
        self.set_register(to, value);
        Ok(())
    }

    #[inline(never)]
    fn load_function(&mut self, body: u32) -> Result<(), OutOfMemory> {
        self.make_scopes()?;
        self.accumulator = Value::Closure(self.heap.alloc(Closure {
            body,
            scope: self.frame.scope,
            id: Id::default(),
        })?);
        Ok(())
    }

    #[inline(never)]
    fn make_scopes(&mut self) -> Result<(), OutOfMemory> {
        self.collect_if_due();
        while self.frame.unmade > 0 {
            self.frame.scope = Some(Scope::new(&mut self.heap, self.frame.scope)?);
            self.frame.unmade -= 1;
        }
        Ok(())
    }

    #[inline(never)]
    fn declare(&mut self, name: u32, from: u8, program: &Program) -> Result<(), RunError> {
        self.make_scopes()?;
        let value = self.register(from);
        match self.frame.scope {
            Some(scope) if scope.get(name).is_none() => {
                Scope::bind(scope, name, value, &self.heap)?
            }
            None if self.global(name).is_none() => {
                *entry(&mut self.globals, name, &self.heap)? = Some(value)
            }
            _ => {
                let name = excerpt(program.module.text(name));
                return Err(malformed(format!(
                    "Identifier '{name}' has already been declared in the current scope"
                )));
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn global(&self, name: u32) -> Option<Value> {
        *self.globals.get(name as usize)?
    }

    #[inline(always)]
    fn look_up(&self, name: u32) -> Option<Value> {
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

#[inline(never)]
fn builtin(name: u32, program: &Program) -> Result<Value, RunError> {
    let name = program.module.text(name);
    builtins::global(name).ok_or_else(|| {
        RunError::new(
            ErrorKind::Name,
            format!("name '{}' is not defined", excerpt(name)),
        )
    })
}
