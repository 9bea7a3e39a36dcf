//! The loop, and which handler runs each `Op`.

use std::convert::Infallible;

use super::cursor::Cursor;
use super::interpreter::{Handled, Interpreter, Stop, or_step, require};
use crate::runtime::error::RunError;
use crate::runtime::heap::Collection;
use crate::runtime::machine::Pause;
use crate::runtime::stats::Activity;
use crate::vm::mini::bytecode::Arith::{Add, Div, Mod, Mul, Sub};
use crate::vm::mini::bytecode::Relation::{Eq, Ge, Gt, Le, Lt};
use crate::vm::mini::code::script::Kind;
use crate::vm::mini::exec::Flow;
use crate::vm::mini::exec::script::{Call, Run};
use crate::vm::mini::rules::power;

impl Run<'_, '_> {
    /// Runs `Op`s until one stops the loop, and steps that one if it needs it. It stops short of that if only `floor`
    /// frames are left, the last of which then stands at its border.
    pub fn interpret(&mut self, floor: usize) -> Result<Flow, RunError> {
        let stop = match (self.cx.metered, self.state.sampler.is_some()) {
            (false, false) => fast_loop::<false, false>(self),
            (true, false) => fast_loop::<true, false>(self),
            // A run that is not metered has more fuel than it can use.
            (_, true) => fast_loop::<true, true>(self),
        };
        match stop {
            Stop::Site => Ok(Flow::Site),
            Stop::Step if self.state.frames.len() == floor => Ok(Flow::Next),
            Stop::Step => self.next_step(),
        }
    }

    /// Comes before the interpreter or compiled code goes on. Says whether the script must pause first.
    #[inline]
    pub fn is_interrupted(&mut self) -> bool {
        if self.cx.signal.is_raised() {
            return true;
        }
        self.note_position(Activity::Interpreting);
        if self.state.store.heap.is_due() {
            self.state.collect(Collection::Due);
        }
        false
    }

    /// Runs one instruction, unless there is no fuel for it.
    pub fn next_step(&mut self) -> Result<Flow, RunError> {
        if self.cx.metered && self.cx.fuel == 0 {
            return Ok(Flow::Pause(Pause::Fuel));
        }
        self.cx.signal.check_timeout()?;
        self.paid_step()
    }
}

#[inline(never)]
#[allow(unsafe_code)]
fn fast_loop<const METERED: bool, const PROFILED: bool>(run: &mut Run<'_, '_>) -> Stop {
    let mut fuel = run.cx.fuel;
    // SAFETY: the handlers are all that use the cursor, and they keep to its rules.
    let cursor = unsafe { Cursor::new(run) };
    let mut interpreter = Interpreter::new(run, cursor);
    let Err(stop) = interpreter.repeat::<METERED, PROFILED>(&mut fuel);
    let (position, cost) = (
        interpreter.cursor.position(),
        interpreter.cursor.fetch(interpreter.run).cost,
    );
    run.move_to(position);
    if METERED {
        // An `Op` is paid for before it runs, so the one that did not run is refunded.
        run.cx.fuel = fuel.wrapping_add(if stop == Stop::Step { cost.into() } else { 0 });
    }
    stop
}

impl Interpreter<'_, '_, '_> {
    #[inline(always)]
    fn repeat<const METERED: bool, const PROFILED: bool>(
        &mut self,
        fuel: &mut u64,
    ) -> Result<Infallible, Stop> {
        loop {
            let op = self.cursor.fetch(self.run);
            if PROFILED && let Some(sampler) = &self.run.state.sampler {
                sampler.note(std::ptr::from_ref(op).addr(), Activity::Interpreting);
            }
            if METERED {
                let is_too_little;
                (*fuel, is_too_little) = fuel.overflowing_sub(op.cost.into());
                require(!is_too_little)?;
            }
            self.execute(&op.kind)?;
        }
    }

    /// Each arm has its own `?`: were their results merged first, every `Op` would pay for a test of that.
    #[inline(always)]
    fn execute(&mut self, op: &Kind) -> Handled {
        let cursor = &self.cursor;
        match *op {
            Kind::Step => return Err(Stop::Step),
            Kind::Move { dst, src } => self.finish(dst, cursor.get(src)),
            Kind::Const { dst, k } => self.finish(dst, k),

            Kind::Variable { dst, src, window } => self.read(dst, cursor.get(src), window)?,
            Kind::VariableRef { dst, src } => self.finish(dst, or_step(cursor.get(src).present())?),
            Kind::Local {
                access,
                dst,
                scope,
                window,
                site,
            } => self.local(access, dst, scope, window, site)?,
            Kind::Enclosing {
                access,
                dst,
                window,
                site,
            } => self.enclosing(access, dst, window, site)?,
            Kind::Global {
                access,
                dst,
                window,
                link,
            } => self.global(access, dst, window, link)?,
            Kind::SetGlobal { src, link } => self.set_global(src, link)?,
            Kind::Share { scope, src, site } => self.share(scope, src, site)?,
            Kind::Outer { dst } => self.finish(dst, self.run.frame().outer),
            Kind::Globals { dst } => self.finish(dst, self.run.globals),
            Kind::Closure {
                dst,
                scope,
                function,
            } => self.closure(dst, scope, function)?,

            Kind::Add { dst, a, b } => self.arith(Add, dst, a, b)?,
            Kind::Sub { dst, a, b } => self.arith(Sub, dst, a, b)?,
            Kind::Mul { dst, a, b } => self.arith(Mul, dst, a, b)?,
            Kind::Div { dst, a, b } => self.arith(Div, dst, a, b)?,
            Kind::Mod { dst, a, b } => self.arith(Mod, dst, a, b)?,
            Kind::AddK { dst, a, k } => self.arith(Add, dst, a, k)?,
            Kind::SubK { dst, a, k } => self.arith(Sub, dst, a, k)?,
            Kind::MulK { dst, a, k } => self.arith(Mul, dst, a, k)?,
            Kind::DivK { dst, a, k } => self.arith(Div, dst, a, k)?,
            Kind::ModK { dst, a, k } => self.arith(Mod, dst, a, k)?,
            Kind::KArith { op, dst, b, k } => self.arith(op, dst, k, b)?,
            Kind::Power { dst, a, b } => {
                self.finish(dst, power(self.operand(a)?, self.operand(b)?))
            }
            Kind::Compare { op, dst, a, b } => self.compare(op, dst, a, b)?,
            Kind::CompareK { op, dst, a, k } => self.compare(op, dst, a, k)?,
            Kind::Isa { dst, a, b } => {
                self.may_work()?;
                let is_instance = self.run.isa(self.operand(a)?, self.operand(b)?);
                self.finish(dst, or_step(is_instance.ok())?)
            }
            Kind::And { dst, a, b } => {
                self.finish(dst, self.run.view().and(self.operand(a)?, self.operand(b)?))
            }
            Kind::Or { dst, a, b } => {
                self.finish(dst, self.run.view().or(self.operand(a)?, self.operand(b)?))
            }
            Kind::Not { dst, src } => self.finish(dst, self.run.view().not(self.operand(src)?)),

            Kind::List { dst, first, count } => self.list(dst, first, count)?,
            Kind::Map { dst, count } => self.map(dst, count)?,
            Kind::Record { dst, first, layout } => self.record(dst, first, layout)?,
            Kind::New { dst, parent } => self.new_object(dst, parent)?,
            Kind::Field {
                invoke,
                dst,
                object,
                window,
                site,
            } => self.field(invoke, dst, object, window, site)?,
            Kind::SetField { object, src, site } => {
                self.set_field(cursor.get(object), self.operand(src)?, site)?
            }
            Kind::Index {
                invoke,
                dst,
                object,
                key,
            } => self.index(invoke, dst, object, key)?,
            Kind::IndexK {
                invoke,
                dst,
                object,
                k,
            } => self.index(invoke, dst, object, k)?,
            Kind::SetIndex { object, key, src } => self.set_index(object, key, src)?,
            Kind::Slice {
                dst,
                object,
                from,
                to,
            } => self.slice(dst, object, from, to)?,

            Kind::Call {
                dst,
                callee,
                first,
                count,
            } => self.call(
                dst,
                Call::plain(cursor.get(callee), self.index_of(first), count.into()),
                first,
            )?,
            Kind::CallGlobal {
                dst,
                first,
                count,
                link,
            } => {
                let callee = self.linked(link)?;
                self.call(
                    dst,
                    Call::plain(callee, self.index_of(first), count.into()),
                    first,
                )?
            }
            Kind::CallField {
                dst,
                first,
                count,
                site,
            } => self.call_method(dst, first, count, first, site)?,
            Kind::CallSuper {
                dst,
                first,
                count,
                parent,
                site,
            } => self.call_method(dst, first, count, parent, site)?,
            Kind::Return { src } => self.return_to_caller(self.operand(src)?)?,
            Kind::ReturnK { k } => self.return_to_caller(k)?,
            Kind::Discard { src } => {
                require(cursor.get(src).error().is_none())?;
                self.cursor.advance();
            }

            Kind::Jump { fork } => self.jump(fork)?,
            Kind::Test { when, src, fork } => self.fork(self.truth(src)? == when, fork)?,
            Kind::TestNot { when, src, fork } => {
                self.fork(self.truth_of_not(src)? == when, fork)?
            }
            Kind::Lt { when, a, b, fork } => self.fork(self.holds(Lt, a, b)? == when, fork)?,
            Kind::Le { when, a, b, fork } => self.fork(self.holds(Le, a, b)? == when, fork)?,
            Kind::Gt { when, a, b, fork } => self.fork(self.holds(Gt, a, b)? == when, fork)?,
            Kind::Ge { when, a, b, fork } => self.fork(self.holds(Ge, a, b)? == when, fork)?,
            Kind::Eq { when, a, b, fork } => self.fork(self.holds(Eq, a, b)? == when, fork)?,
            Kind::LtK { when, a, k, fork } => self.fork(self.holds(Lt, a, k)? == when, fork)?,
            Kind::LeK { when, a, k, fork } => self.fork(self.holds(Le, a, k)? == when, fork)?,
            Kind::GtK { when, a, k, fork } => self.fork(self.holds(Gt, a, k)? == when, fork)?,
            Kind::GeK { when, a, k, fork } => self.fork(self.holds(Ge, a, k)? == when, fork)?,
            Kind::EqK { when, a, k, fork } => self.fork(self.holds(Eq, a, k)? == when, fork)?,
            Kind::SkipAnd { left, fork } => {
                self.settle(left, self.run.view().and_from_left(cursor.get(left)), fork)?
            }
            Kind::SkipOr { left, fork } => {
                self.settle(left, self.run.view().or_from_left(cursor.get(left)), fork)?
            }

            Kind::Iterate { state } => self.iterate(state)?,
            Kind::Range {
                state,
                count,
                callee,
                fork,
            } => self.range(state, count, callee, fork)?,
            Kind::Next { dst, state, fork } => self.next(dst, state, fork)?,
        }
        Ok(())
    }
}
