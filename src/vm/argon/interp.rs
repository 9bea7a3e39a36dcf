//! The interpreter. An instruction that fails has changed nothing that the program can see.

#![allow(unsafe_code)]

use dashu_ratio::RBig;

use super::builtins::{self, ACCESS, ADD, CALL, Env, SUBTRACT, not_callable};
use super::lower::{Code, Program};
use super::module::Fraction;
use super::number::compute;
use super::scope::Scope;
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
    unmade: u32,
    /// How many of the pending calls belong to its callers.
    outer_calls: u32,
}

pub(super) struct State {
    pub frame: Frame,
    pub callers: Vec<Frame>,
    accumulator: Value,
    /// From r1 on.
    registers: Vec<Value>,
    /// The calls that have begun, each with the place in `arguments` where its own start.
    calls: Vec<(Value, usize)>,
    arguments: Vec<Option<Value>>,
    /// The program's scope, by name.
    pub globals: Vec<Option<Value>>,
    /// The constants that have been put in lowest terms so far.
    numbers: Vec<Option<Value>>,
    ids: u64,
    pub heap: Heap,
}

fn malformed(message: impl Into<String>) -> RunError {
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
            frame: Frame { position, source_location: None, scope: None, unmade: 0, outer_calls: 0 },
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
        index.checked_sub(1).map_or(self.accumulator, |other| self.registers[usize::from(other)])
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
        let tables = self.arguments.iter().chain(&self.globals).chain(&self.numbers).flatten();
        let values = tables
            .chain(&self.registers)
            .chain([&self.accumulator])
            .chain(self.calls.iter().map(|(callee, _)| callee));
        let scopes = self.callers.iter().chain([&self.frame]).filter_map(|frame| frame.scope);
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
            let instruction = code[position as usize];
            if let Code::End = instruction {
                let Some(caller) = self.callers.pop() else { break Ok(true) };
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
        ending.map(|has_halted| cx.due_pause().filter(|_| !has_halted).map_or(Status::Halted, Status::Paused))
    }

    /// Gives the position of the instruction to run next.
    #[inline(always)]
    fn step(
        &mut self,
        instruction: Code,
        position: u32,
        program: &Program,
        cx: &mut Context<'_>,
    ) -> Result<u32, RunError> {
        match instruction {
            Code::LoadString { to, text } => self.load_string(to, program.module.text(text))?,
            Code::Declare { from, name } => self.declare(name, from, program)?,
            Code::LoadNull { to } => self.set_register(to, Value::Null),
            Code::LoadFunction { body } => self.load_function(body)?,
            Code::Identifier { name } => {
                self.accumulator = self.look_up(name).map_or_else(|| builtin(name, program), Ok)?
            }
            Code::Bool { to } => self.set_register(to, self.accumulator.is_truthy().into()),
            Code::JumpIfFalse { test, target } if matches!(self.register(test), Value::False) => {
                return Ok(target);
            }
            Code::JumpIfFalse { .. } | Code::End => {}
            Code::Jump { target } => return Ok(target),
            Code::NewScope => {
                if self.frame.unmade == MAX_UNMADE_SCOPES {
                    self.make_scopes()?;
                }
                self.frame.unmade += 1;
            }
            Code::PopScope if self.frame.unmade > 0 => self.frame.unmade -= 1,
            Code::PopScope => {
                self.frame.scope = self
                    .frame
                    .scope
                    .ok_or_else(|| malformed("POP_SCOPE cannot leave the program's scope"))?
                    .parent;
            }
            Code::InitCall { count } => self.begin_call(count as usize)?,
            Code::InsertArg { index } => {
                let (_, first) = self.pending_call("INSERT_ARG")?;
                let slot = self.arguments[first..].get_mut(index as usize);
                *slot
                    .ok_or_else(|| malformed("INSERT_ARG names an argument that the call does not have"))? =
                    Some(self.accumulator);
            }
            Code::Call => return self.call(position, program, cx),
            Code::SourceLocation => self.frame.source_location = Some(position),
            Code::LoadAccessFunction => self.accumulator = Value::Builtin(&ACCESS),
            Code::LoadBool(truth) => self.accumulator = truth.into(),
            Code::LoadInteger { to, value } => self.set_register(to, Value::Integer(value.into())),
            Code::LoadNumber { to, number } => self.load_number(to, number, program, cx)?,
            Code::LoadAdditionFunction => self.accumulator = Value::Builtin(&ADD),
            Code::LoadSubtractionFunction => self.accumulator = Value::Builtin(&SUBTRACT),
            Code::Undefined { opcode } => return Err(malformed(format!("Invalid Opcode {opcode:#x}"))),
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
                let Fraction { numerator, denominator } = program.module.numbers[number as usize].clone();
                let bytes = size_of_val(numerator.as_words()) + size_of_val(denominator.as_words());
                let reduced = compute(cx, bytes, move || RBig::from_parts(numerator.into(), denominator))?;
                *made.insert(Value::number(&mut self.heap, reduced)?)
            }
        };
        self.set_register(to, value);
        Ok(())
    }

    #[inline(never)]
    fn load_function(&mut self, body: u32) -> Result<(), OutOfMemory> {
        self.make_scopes()?;
        self.accumulator =
            Value::Closure(self.heap.alloc(Closure { body, scope: self.frame.scope, id: Id::default() })?);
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
            Some(scope) if scope.get(name).is_none() => Scope::bind(scope, name, value, &self.heap)?,
            None if self.global(name).is_none() => *entry(&mut self.globals, name, &self.heap)? = Some(value),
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
        let mut chain = std::iter::successors(self.frame.scope, |scope| scope.parent);
        chain.find_map(|scope| scope.get(name)).or_else(|| self.global(name))
    }

    #[inline(always)]
    fn begin_call(&mut self, count: usize) -> Result<(), OutOfMemory> {
        let first = self.arguments.len();
        self.heap.reserve(&mut self.calls, 1)?;
        self.heap.reserve(&mut self.arguments, count)?;
        self.calls.push((self.accumulator, first));
        self.arguments.extend((0..count).map(|_| None));
        Ok(())
    }

    #[inline(always)]
    fn pending_call(&self, instruction: &str) -> Result<(Value, usize), RunError> {
        let own = self.calls.last().filter(|_| self.calls.len() > self.frame.outer_calls as usize);
        own.copied().ok_or_else(|| malformed(format!("{instruction} comes without an INIT_CALL")))
    }

    #[inline(always)]
    fn call(&mut self, position: u32, program: &Program, cx: &mut Context<'_>) -> Result<u32, RunError> {
        let (callee, first) = self.pending_call("CALL")?;
        let mut next = position + 1;
        if let Value::Closure(closure) = callee {
            next = self.enter(&closure, first, position, program, cx.config.max_depth)?;
        } else if let Some(integer) = integer_arithmetic(callee, &self.arguments[first..]) {
            self.accumulator = Value::Integer(integer);
        } else {
            self.accumulator = self.call_builtin(callee, first, program, cx)?;
        }
        self.calls.pop();
        self.arguments.truncate(first);
        Ok(next)
    }

    /// Pushes the closure's frame, and gives the position of its code.
    #[inline(always)]
    fn enter(
        &mut self,
        closure: &Closure,
        first: usize,
        position: u32,
        program: &Program,
        max_depth: usize,
    ) -> Result<u32, RunError> {
        // The pending call keeps the closure alive.
        self.collect_if_due();
        let (body, arguments) = (&program.module.bodies[closure.body as usize], &self.arguments[first..]);
        if arguments.len() != body.parameters.len() {
            let name = excerpt(body.name.map_or(&[], |name| program.module.text(name)));
            let message = format!(
                "function {name} takes {} argument(s) but {} was given",
                body.parameters.len(),
                arguments.len()
            );
            return Err(RunError::new(ErrorKind::Type, message));
        }
        if self.callers.len() + 2 > max_depth {
            return Err(RunError::too_deep(max_depth));
        }
        let scope = Scope::new(&mut self.heap, closure.scope)?;
        for (&name, argument) in body.parameters.iter().zip(arguments) {
            Scope::bind(scope, name, argument.ok_or_else(unfilled)?, &self.heap)?;
        }
        self.heap.reserve(&mut self.callers, 1)?;
        self.callers.push(Frame { position, ..self.frame });
        let (position, outer_calls) = (program.entries[closure.body as usize], self.calls.len() as u32 - 1);
        self.frame = Frame { position, source_location: None, scope: Some(scope), unmade: 0, outer_calls };
        Ok(position)
    }

    /// Calls that the body began and did not make are dropped.
    #[inline(always)]
    fn leave(&mut self, caller: Frame) {
        let kept = self.frame.outer_calls as usize;
        if let Some(&(_, first)) = self.calls.get(kept) {
            self.arguments.truncate(first);
            self.calls.truncate(kept);
        }
        self.frame = caller;
    }

    #[inline(never)]
    fn call_builtin(
        &mut self,
        callee: Value,
        first: usize,
        program: &Program,
        cx: &mut Context<'_>,
    ) -> Result<Value, RunError> {
        self.collect_if_due();
        let (builtin, receiver) = match callee {
            Value::Builtin(builtin) => (builtin, None),
            Value::Method(method) => (method.function, Some(method.binding)),
            Value::Class(_) => (&CALL, Some(callee)),
            _ => return Err(not_callable(callee)),
        };
        let given = self.arguments[first..].iter().map(|argument| argument.ok_or_else(unfilled));
        let arguments = receiver.into_iter().map(Ok).chain(given).collect::<Result<Vec<_>, _>>()?;
        Env { heap: &mut self.heap, module: &program.module, ids: &mut self.ids, cx }
            .call(builtin, &arguments)
    }
}

/// The result of `add` or `subtract`, if it has two small integers and gives one.
#[inline(always)]
fn integer_arithmetic(callee: Value, arguments: &[Option<Value>]) -> Option<i64> {
    let (Value::Builtin(builtin), &[Some(Value::Integer(a)), Some(Value::Integer(b))]) = (callee, arguments)
    else {
        return None;
    };
    if std::ptr::eq(builtin, &ADD) {
        a.checked_add(b)
    } else {
        a.checked_sub(b).filter(|_| std::ptr::eq(builtin, &SUBTRACT))
    }
}

#[inline(never)]
fn builtin(name: u32, program: &Program) -> Result<Value, RunError> {
    let name = program.module.text(name);
    builtins::global(name)
        .ok_or_else(|| RunError::new(ErrorKind::Name, format!("name '{}' is not defined", excerpt(name))))
}

#[cold]
fn unfilled() -> RunError {
    malformed("the call has an argument that no INSERT_ARG has filled")
}
