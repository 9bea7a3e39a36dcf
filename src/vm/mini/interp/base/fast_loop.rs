//! The fast loop. It runs the usual cases of the usual instructions, and stops before anything else,
//! with nothing changed, for `Run::step` to take over. So it never fails, and never collects.
//!
//! A handler returns `Err` to end the loop. All of them are inlined into one function.

use std::convert::Infallible;
use std::hint::{black_box, cold_path};

use super::countdowns::Countdowns;
use super::cursor::{Cursor, write_stack};
use super::op::{Distance, Fork, Hint, MAX_COST, Op};
use crate::runtime::error::RunError;
use crate::runtime::heap::Collection;
use crate::runtime::machine::Pause;
use crate::runtime::signal::Signal;
use crate::vm::mini::bytecode::Arith;
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::{Compare, Instr, Named, Operand, Pc};
use crate::vm::mini::exec::Flow;
use crate::vm::mini::exec::base::{Frame, Run};
use crate::vm::mini::rules::{Collects, IntrinsicId};
use crate::vm::mini::value::{Entry, List, Map, Value, is_bound};

/// Why the fast loop stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stop {
    /// The next instruction needs `Run::step`.
    Step,
    /// It reached a loop header or a function's entry whose countdown ran out, or the signal is raised.
    Site,
}

/// Goes on if this is the usual case, and otherwise leaves the instruction to `step`.
#[inline(always)]
fn require(is_usual: bool) -> Result<(), Stop> {
    or_step(is_usual.then_some(()))
}

#[inline(always)]
fn or_step<T>(outcome: Option<T>) -> Result<T, Stop> {
    match outcome {
        Some(value) => Ok(value),
        None => {
            cold_path();
            Err(Stop::Step)
        }
    }
}

/// Any value but a number looks like a NaN, so a result that is not NaN came from two numbers.
#[inline(always)]
fn calculate(op: Arith, a: f64, b: f64) -> Result<f64, Stop> {
    let result = op.on_numbers(a, b);
    require(!result.is_nan())?;
    Ok(result)
}

/// Compares two numbers, neither of which may be NaN.
#[inline(always)]
fn ordered(op: Compare, a: f64, b: f64) -> Result<bool, Stop> {
    require(!a.is_nan() && !b.is_nan())?;
    Ok(op.holds(a, b))
}

impl Run<'_, '_> {
    /// Runs until it reaches a site whose countdown has run out, or has stepped one instruction. It also stops when only
    /// `floor` frames are left, the last of which then stands at its end. `ops` must be the decoded form of `self.code`.
    #[inline]
    pub fn interpret(
        &mut self,
        ops: &[Op],
        countdowns: &mut Countdowns,
        floor: usize,
    ) -> Result<Flow, RunError> {
        assert_eq!(ops.len(), self.code.instrs.len());
        let stop = if self.cx.metered {
            fast_loop::<true>(self, ops, countdowns)
        } else {
            fast_loop::<false>(self, ops, countdowns)
        };
        match stop {
            Stop::Site => Ok(Flow::Site),
            Stop::Step if self.state.frames.len() == floor => Ok(Flow::Next),
            Stop::Step => self.next_step(),
        }
    }

    /// Comes before the interpreter or compiled code goes on. Collects if that is due, and says why it must stop first.
    #[inline]
    pub fn hindrance(&mut self) -> Option<Flow> {
        if self.cx.signal.is_raised() {
            return Some(Flow::Pause(Pause::Interrupt));
        }
        if self.state.store.heap.is_due() {
            if self.state.suspended > 0 {
                return Some(Flow::NeedsFrames);
            }
            self.collect(Collection::Due);
        }
        None
    }

    /// Runs one instruction, unless there is no fuel for it.
    #[inline]
    pub fn next_step(&mut self) -> Result<Flow, RunError> {
        if self.cx.metered && self.cx.fuel == 0 {
            return Ok(Flow::Pause(Pause::Fuel));
        }
        self.cx.signal.check_timeout()?;
        let flow = self.step()?;
        self.cx.fuel -= u64::from(self.cx.metered && flow != Flow::NeedsFrames);
        Ok(flow)
    }
}

#[inline(never)]
#[allow(unsafe_code)]
fn fast_loop<const METERED: bool>(
    run: &mut Run<'_, '_>,
    ops: &[Op],
    countdowns: &mut Countdowns,
) -> Stop {
    // SAFETY: `ops` belongs to the code, and the handlers below are all that use the cursor.
    let cursor = unsafe { Cursor::<METERED>::new(ops, run) };
    let mut interpreter = Interpreter {
        signal: run.cx.signal,
        run,
        cursor,
        countdowns,
    };
    let Err(stop) = interpreter.run();
    let Interpreter { run, cursor, .. } = interpreter;
    run.jump(cursor.pc());
    run.cx.fuel = cursor.fuel;
    stop
}

/// The loop's variables.
struct Interpreter<'l, 'a, 'c, const METERED: bool> {
    run: &'l mut Run<'a, 'c>,
    cursor: Cursor<'l, METERED>,
    countdowns: &'l mut Countdowns,
    signal: &'l Signal,
}

impl<const METERED: bool> Interpreter<'_, '_, '_, METERED> {
    /// Runs `Op`s until one stops the loop. Each arm has its own `?`: were their results merged first,
    /// every `Op` would pay for a test of that.
    #[inline(always)]
    fn run(&mut self) -> Result<Infallible, Stop> {
        use Arith::{Add, Div, Mod, Mul, Sub};
        use Compare::{Le, Lt};

        loop {
            require(!METERED || self.cursor.fuel >= MAX_COST)?;
            let cursor = &self.cursor;
            match *cursor.fetch(self.run) {
                Op::Step => return Err(Stop::Step),
                Op::Move { dst, src } => self.finish(dst, cursor.get(src)),
                Op::Const { dst, value } => self.finish(dst, value),

                Op::Add { dst, a, b } => self.arith(Add, dst, a, b)?,
                Op::Sub { dst, a, b } => self.arith(Sub, dst, a, b)?,
                Op::Mul { dst, a, b } => self.arith(Mul, dst, a, b)?,
                Op::Div { dst, a, b } => self.arith(Div, dst, a, b)?,
                Op::Mod { dst, a, b } => self.arith(Mod, dst, a, b)?,
                Op::AddK { dst, a, temp, k } => self.load_and_arith(Add, dst, a, temp, k)?,
                Op::SubK { dst, a, temp, k } => self.load_and_arith(Sub, dst, a, temp, k)?,
                Op::MulK { dst, a, temp, k } => self.load_and_arith(Mul, dst, a, temp, k)?,
                Op::DivK { dst, a, temp, k } => self.load_and_arith(Div, dst, a, temp, k)?,
                Op::ModK { dst, a, temp, k } => self.load_and_arith(Mod, dst, a, temp, k)?,
                Op::AddKLoop {
                    dst,
                    a,
                    temp,
                    jump,
                    k,
                } => {
                    let sum = calculate(Add, cursor.double(a), k)?;
                    cursor.set(temp, k);
                    cursor.set(dst, sum);
                    self.cursor.jump(jump, 3);
                    self.arrive()?
                }

                Op::Jump { jump } => self.cursor.jump(jump, 1),
                Op::Loop { jump } => {
                    self.cursor.jump(jump, 1);
                    self.arrive()?
                }
                Op::Test { src, when, jump } => self.test(src, when, jump)?,
                Op::Compare { op, dst, a, b } => {
                    self.finish(dst, ordered(op, cursor.double(a), cursor.double(b))?)
                }
                Op::CompareK { op, dst, a, k } => {
                    self.finish(dst, ordered(op, cursor.double(a), k)?)
                }

                Op::Lt { a, b, ref fork } => {
                    self.fork(ordered(Lt, cursor.double(a), cursor.double(b))?, fork)?
                }
                Op::Le { a, b, ref fork } => {
                    self.fork(ordered(Le, cursor.double(a), cursor.double(b))?, fork)?
                }
                Op::Eq { a, b, ref fork } => self.fork(self.equal(a, b)?, fork)?,
                Op::Ne { a, b, ref fork } => self.fork(!self.equal(a, b)?, fork)?,
                Op::LtK { a, k, ref fork } => {
                    self.fork(ordered(Lt, cursor.double(a), k.into())?, fork)?
                }
                Op::LeK { a, k, ref fork } => {
                    self.fork(ordered(Le, cursor.double(a), k.into())?, fork)?
                }
                Op::GtK { a, k, ref fork } => {
                    self.fork(ordered(Lt, k.into(), cursor.double(a))?, fork)?
                }
                Op::GeK { a, k, ref fork } => {
                    self.fork(ordered(Le, k.into(), cursor.double(a))?, fork)?
                }
                Op::EqK { a, k, ref fork } => self.fork(cursor.double(a) == f64::from(k), fork)?,
                Op::NeK { a, k, ref fork } => self.fork(cursor.double(a) != f64::from(k), fork)?,
                Op::LoadLt { a, temp, jump, k } => {
                    self.load_if(ordered(Lt, cursor.double(a), k)?, temp, k, jump)
                }
                Op::LoadLe { a, temp, jump, k } => {
                    self.load_if(ordered(Le, cursor.double(a), k)?, temp, k, jump)
                }
                Op::LoadGt { a, temp, jump, k } => {
                    self.load_if(ordered(Lt, k, cursor.double(a))?, temp, k, jump)
                }
                Op::LoadGe { a, temp, jump, k } => {
                    self.load_if(ordered(Le, k, cursor.double(a))?, temp, k, jump)
                }
                Op::LoadEq { a, temp, jump, k } => {
                    self.load_if(cursor.double(a) == k, temp, k, jump)
                }
                Op::LoadNe { a, temp, jump, k } => {
                    self.load_if(cursor.double(a) != k, temp, k, jump)
                }

                Op::List { dst, hint } => {
                    let heap = &mut self.run.state.store.heap;
                    require(!heap.is_due())?;
                    let list = or_step(List::alloc(heap, hint.into()).ok())?;
                    self.finish(dst, list)
                }
                Op::Map { dst, hint } => {
                    let heap = &mut self.run.state.store.heap;
                    require(!heap.is_due())?;
                    let map = or_step(Map::alloc(heap, hint.into()).ok())?;
                    self.finish(dst, map)
                }
                Op::Push { list, src } => {
                    let list = or_step(cursor.get(list).list())?;
                    let heap = &self.run.state.store.heap;
                    require(list.push_within_capacity(heap, cursor.get(src)))?;
                    self.cursor.advance(1);
                }
                Op::Index {
                    dst,
                    container,
                    key,
                    ref hint,
                } => self.index(dst, container, key, hint)?,
                Op::Field {
                    dst,
                    container,
                    temp,
                    ref hint,
                    k,
                } => self.load_and_index(dst, container, temp, k, hint),
                Op::SetIndex {
                    container,
                    key,
                    src,
                    ref hint,
                } => self.set_index(container, key, src, hint)?,
                Op::SetIndexK {
                    container,
                    key,
                    temp,
                    k,
                } => self.load_and_set_index(container, key, temp, k),

                Op::Assign {
                    dst,
                    src,
                    bit,
                    keep,
                } => {
                    self.run
                        .frame()
                        .named
                        .update(|named| named & keep | 1 << bit);
                    self.finish(dst, cursor.get(src))
                }
                Op::AssignScoped { dst, src, binding } => {
                    require(is_bound(self.run.frame().bound(), binding))?;
                    self.finish(dst, cursor.get(src))
                }
                Op::Variable {
                    dst,
                    call,
                    ref lookup,
                } => {
                    let value = or_step(self.run.read_variable(lookup))?;
                    require(!call || value.closure().is_none())?;
                    self.finish(dst, value)
                }
                Op::Outer { dst } => self.finish(dst, self.run.frame().outer),
                Op::Globals { dst } => self.finish(dst, self.run.globals),

                Op::CallWindow {
                    window,
                    span,
                    entry,
                } => self.call_window(window, span, entry)?,
                Op::Call {
                    dst,
                    window,
                    callee,
                    words,
                } => self.call_closure(dst, window, callee, words)?,
                Op::Intrinsic { window, id, arity } => self.intrinsic(window, id, arity)?,
                Op::Return => self.return_to_caller()?,
            }
        }
    }

    /// Completes one instruction by storing its result.
    #[inline(always)]
    fn finish(&mut self, dst: Reg, value: impl Into<Value>) {
        self.cursor.set(dst, value);
        self.cursor.advance(1);
    }

    /// Counts a visit to the loop header or function entry that the cursor has just reached.
    #[inline(always)]
    fn arrive(&mut self) -> Result<(), Stop> {
        if self.countdowns.tick(self.cursor.pc()) || self.signal.is_raised() {
            cold_path();
            return Err(Stop::Site);
        }
        Ok(())
    }

    /// A jump that may go either way.
    #[inline(always)]
    fn jump(&mut self, distance: Distance, cost: u8) -> Result<(), Stop> {
        self.cursor.jump(distance, cost);
        if distance <= 0 { self.arrive() } else { Ok(()) }
    }

    #[inline(always)]
    fn arith(&mut self, op: Arith, dst: Reg, a: Reg, b: Reg) -> Result<(), Stop> {
        let result = calculate(op, self.cursor.double(a), self.cursor.double(b))?;
        self.finish(dst, result);
        Ok(())
    }

    #[inline(always)]
    fn load_and_arith(
        &mut self,
        op: Arith,
        dst: Reg,
        a: Reg,
        temp: Reg,
        k: f64,
    ) -> Result<(), Stop> {
        let result = calculate(op, self.cursor.double(a), k)?;
        self.cursor.set(temp, k);
        self.cursor.set(dst, result);
        self.cursor.advance(2);
        Ok(())
    }

    #[inline(always)]
    fn test(&mut self, src: Reg, when: bool, jump: Distance) -> Result<(), Stop> {
        let value = self.cursor.get(src);
        let is_true = match value.number() {
            Some(number) => number != 0.0,
            None => self.run.view().is_true(value),
        };
        if is_true == when {
            return self.jump(jump, 1);
        }
        self.cursor.advance(1);
        Ok(())
    }

    #[inline(always)]
    fn equal(&self, a: Reg, b: Reg) -> Result<bool, Stop> {
        let (a, b) = (self.cursor.get(a), self.cursor.get(b));
        if let Some(number) = a.number() {
            return Ok(number == b.as_double());
        }
        // Comparing strings can take long.
        require(!self.signal.is_raised())?;
        or_step(a.shallow_equal(b))
    }

    #[inline(always)]
    fn fork(&mut self, holds: bool, fork: &Fork) -> Result<(), Stop> {
        if holds {
            return self.jump(fork.jump, fork.cost);
        }
        self.cursor.skip(fork.skip, 1);
        Ok(())
    }

    /// Completes a `LOAD`, an `IF` and the forward `JUMP` that it guards.
    #[inline(always)]
    fn load_if(&mut self, holds: bool, temp: Reg, k: f64, jump: Distance) {
        self.cursor.set(temp, k);
        if holds {
            self.cursor.jump(jump, 3);
            // Keeps this a branch: as a conditional move it would stall the next `Op`.
            black_box(());
        } else {
            self.cursor.skip(3, 2);
        }
    }

    #[inline(always)]
    fn index(&mut self, dst: Reg, container: Reg, key: Reg, hint: &Hint) -> Result<(), Stop> {
        let (container, key) = (self.cursor.get(container), self.cursor.get(key));
        let value = match container.list() {
            Some(list) => or_step(list.get(or_step(key.small_index())?))?,
            None => or_step(self.run.read_other(container, key, hint))?,
        };
        self.finish(dst, value);
        Ok(())
    }

    /// The `LOAD` comes first, since the map may be a variable map that shows its register. If the map
    /// lacks the key, or is no map, only the `LOAD` is done.
    #[inline(always)]
    fn load_and_index(&mut self, dst: Reg, container: Reg, temp: Reg, k: Value, hint: &Hint) {
        self.cursor.set(temp, k);
        if let Some(map) = self.cursor.get(container).map()
            && let Some(value) = self.run.read_field(map, k, hint)
        {
            self.cursor.set(dst, value);
            self.cursor.advance(2);
        } else {
            cold_path();
            self.cursor.advance(1);
        }
    }

    #[inline(always)]
    fn set_index(&mut self, container: Reg, key: Reg, src: Reg, hint: &Hint) -> Result<(), Stop> {
        let [container, key, value] = [container, key, src].map(|reg| self.cursor.get(reg));
        match container.list() {
            Some(list) => {
                let heap = &self.run.state.store.heap;
                require(list.try_set(heap, or_step(key.small_index())?, value))?;
            }
            None => {
                let map = or_step(container.map())?;
                or_step(self.run.write_entry(map, Entry { key, value }, hint))?;
            }
        }
        self.cursor.advance(1);
        Ok(())
    }

    /// If this is not a plain store into a list, only the `LOAD` is done.
    #[inline(always)]
    fn load_and_set_index(&mut self, container: Reg, key: Reg, temp: Reg, k: Value) {
        self.cursor.set(temp, k);
        if let Some(list) = self.cursor.get(container).list()
            && let Some(index) = self.cursor.get(key).small_index()
            && list.try_set_constant(index, k)
        {
            self.cursor.advance(2);
        } else {
            self.cursor.advance(1);
        }
    }

    #[inline(always)]
    fn call_window(&mut self, window: Reg, span: u16, entry: Pc) -> Result<(), Stop> {
        let run = &mut *self.run;
        let base = run.index_of(window);
        require(run.state.has_room(base + usize::from(span)))?;
        run.jump(self.cursor.pc() + 1);
        run.state
            .frames
            .push(Frame::new(entry, base, base, run.globals, None));
        self.enter(entry, base)
    }

    /// A `CALL` that has room, of a function that is not scoped.
    #[inline(always)]
    fn call_closure(&mut self, dst: Reg, window: Reg, callee: Reg, words: u32) -> Result<(), Stop> {
        let run = &mut *self.run;
        let closure = or_step(self.cursor.get(callee).closure())?;
        let callee = run.code.function(closure.function as usize);
        let base = run.index_of(window);
        let count = words.saturating_sub(2) as usize;
        require(
            !callee.scoped && count <= callee.parameters && run.state.has_room(base + callee.span),
        )?;

        let pc = self.cursor.pc();
        for at in 1..count + 1 {
            let argument = match run.code.instr(pc + at as Pc) {
                Instr::Arg(Operand::Reg(reg)) => self.cursor.get(reg),
                Instr::Arg(Operand::Int(integer)) => f64::from(integer).into(),
                _ => unreachable!("a call's arguments follow it"),
            };
            write_stack(&mut run.state.store.stack, base + at, argument);
        }
        let frame = Frame::new(callee.entry, base, run.index_of(dst), closure.outer, None);
        run.jump(pc + words);
        run.state.enter_fresh(callee, frame, count);
        self.enter(callee.entry, base)
    }

    /// Completes a call whose frame has been pushed.
    #[inline(always)]
    fn enter(&mut self, entry: Pc, base: usize) -> Result<(), Stop> {
        self.cursor.switch_frame(self.run, entry, base);
        self.cursor.spend(1);
        self.arrive()
    }

    #[inline(always)]
    fn intrinsic(&mut self, window: Reg, id: IntrinsicId, arity: u8) -> Result<(), Stop> {
        let state = &self.run.state;
        require(!state.overrides.has(Named::Intrinsic(id)))?;
        require(!state.store.heap.is_due() && !self.signal.is_raised())?;
        let arguments = std::array::from_fn(|at| {
            if at < usize::from(arity) {
                self.cursor.get(usize::from(window) + at)
            } else {
                Value::NULL
            }
        });
        // The intrinsic gets a copy of the `Run`, so that the optimiser knows that the loop's own never
        // changes, and keeps its fields in machine registers.
        let mut run = Run {
            state: self.run.state,
            cx: self.run.cx,
            ..*self.run
        };
        let result = or_step(run.intrinsic(id, arguments).ok())?;
        self.finish(window, result);
        Ok(())
    }

    #[inline(always)]
    fn return_to_caller(&mut self) -> Result<(), Stop> {
        let state = &mut *self.run.state;
        let [caller, callee] = or_step(state.frames.last_chunk())?;
        require(!self.signal.is_raised())?;
        let (pc, base, result) = (caller.pc, caller.base, callee.result);
        state.frames.pop();
        let value = self.cursor.get(0usize);
        self.cursor.switch_frame(self.run, pc, base as usize);
        self.cursor
            .set_result(self.run, result as usize - base as usize, value);
        self.cursor.spend(1);
        Ok(())
    }
}
