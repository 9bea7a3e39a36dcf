//! The handlers for arithmetic, conditions and loops.

use std::hint::cold_path;

use super::interpreter::{Handled, Interpreter, Stop, or_step, require};
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::code::script::{Fork, R};
use crate::vm::mini::exec::script::{Element, Run, next_in_range};
use crate::vm::mini::value::Value;

/// A register or a constant.
pub(super) trait Operand: Copy {
    /// For a use that checks the type anyway.
    fn unchecked(self, interpreter: &Interpreter<'_, '_, '_>) -> Value;
    fn checked(self, interpreter: &Interpreter<'_, '_, '_>) -> Result<Value, Stop>;
}

impl Operand for R {
    #[inline(always)]
    fn unchecked(self, interpreter: &Interpreter<'_, '_, '_>) -> Value {
        interpreter.cursor.get(self)
    }

    #[inline(always)]
    fn checked(self, interpreter: &Interpreter<'_, '_, '_>) -> Result<Value, Stop> {
        interpreter.operand(self)
    }
}

impl Operand for Value {
    #[inline(always)]
    fn unchecked(self, _: &Interpreter<'_, '_, '_>) -> Value {
        self
    }

    #[inline(always)]
    fn checked(self, _: &Interpreter<'_, '_, '_>) -> Result<Value, Stop> {
        Ok(self)
    }
}

// The rules for other types stay out of line, which keeps the loop small.
impl Run<'_, '_> {
    #[inline(never)]
    fn any_arith(&mut self, op: Arith, a: Value, b: Value) -> Option<Value> {
        self.rules().arith(op, a, b).ok()
    }

    #[inline(never)]
    fn any_relation(&self, op: Relation, a: Value, b: Value) -> Option<Value> {
        // Comparing strings can take long.
        self.view()
            .relation(op, a, b)
            .ok()
            .filter(|_| !self.cx.signal.is_raised())
    }

    #[inline(never)]
    fn any_element(&mut self, state: [Value; 3]) -> Option<Option<Element>> {
        self.next_element(state).ok()
    }
}

impl Interpreter<'_, '_, '_> {
    /// Any value but a number looks like a NaN, so a result that is not NaN came from two numbers.
    #[inline(always)]
    pub fn arith(&mut self, op: Arith, dst: R, a: impl Operand, b: impl Operand) -> Handled {
        let result = op.on_numbers(a.unchecked(self).as_double(), b.unchecked(self).as_double());
        let result = if result.is_nan() {
            cold_path();
            self.may_work()?;
            or_step(self.run.any_arith(op, a.checked(self)?, b.checked(self)?))?
        } else {
            result.into()
        };
        self.finish(dst, result);
        Ok(())
    }

    /// Whether a comparison is true. One that gives an error value is left to `step`.
    #[inline(always)]
    pub fn holds(&self, op: Relation, a: impl Operand, b: impl Operand) -> Result<bool, Stop> {
        let (x, y) = (a.unchecked(self).as_double(), b.unchecked(self).as_double());
        if !x.is_nan() && !y.is_nan() {
            return Ok(op.holds(x, y));
        }
        let (a, b) = (a.checked(self)?, b.checked(self)?);
        // A function may be neither equal nor unequal to a value.
        require(a.is_plain() || !b.is_plain() || b == Value::NULL)?;
        if op == Relation::Eq
            && let Some(are_equal) = a.quickly_equal(b)
        {
            return Ok(are_equal);
        }
        let result = or_step(self.run.any_relation(op, a, b))?;
        require(result.error().is_none())?;
        Ok(result == true.into())
    }

    #[inline(always)]
    pub fn compare(&mut self, op: Relation, dst: R, a: R, b: impl Operand) -> Handled {
        let (x, y) = (self.cursor.double(a), b.unchecked(self).as_double());
        let result = match op {
            _ if !x.is_nan() && !y.is_nan() => op.holds(x, y).into(),
            Relation::Eq | Relation::Ne => {
                (self.holds(Relation::Eq, a, b)? == (op == Relation::Eq)).into()
            }
            _ => or_step(
                self.run
                    .any_relation(op, a.checked(self)?, b.checked(self)?),
            )?,
        };
        self.finish(dst, result);
        Ok(())
    }

    #[inline(always)]
    pub fn truth(&self, src: R) -> Result<bool, Stop> {
        if let Some(number) = self.cursor.get(src).number() {
            return Ok(number != 0.0);
        }
        let value = self.operand(src)?;
        require(value.error().is_none())?;
        Ok(self.run.view().is_true(value))
    }

    #[inline(always)]
    pub fn truth_of_not(&self, src: R) -> Result<bool, Stop> {
        let negation = self.run.view().not(self.operand(src)?);
        Ok(or_step(negation.number())? != 0.0)
    }

    /// Ends an `and` or an `or` early, if its left side has given a result.
    #[inline(always)]
    pub fn settle(&mut self, left: R, result: Option<Value>, fork: Fork) -> Handled {
        if let Some(result) = result {
            self.cursor.set(left, result);
        }
        self.fork(result.is_some(), fork)
    }

    #[inline(always)]
    fn start_loop(&self, state: R, values: [Value; 3]) {
        for (reg, value) in (usize::from(state)..).zip(values) {
            self.cursor.set(reg, value);
        }
    }

    #[inline(always)]
    pub fn iterate(&mut self, state: R) -> Handled {
        self.start_loop(
            state,
            or_step(self.run.loop_over(self.cursor.get(state)).ok())?,
        );
        self.cursor.advance();
        Ok(())
    }

    #[inline(always)]
    pub fn range(&mut self, state: R, count: R, callee: R, fork: Fork) -> Handled {
        // The frame has room for the loop's state, and so for three arguments.
        let arguments = [0, 1, 2].map(|at| self.cursor.get(state + at));
        let arguments = or_step(arguments.get(..count.into()))?;
        self.start_loop(
            state,
            or_step(self.run.loop_over_range(self.cursor.get(callee), arguments))?,
        );
        self.jump(fork)
    }

    #[inline(always)]
    pub fn next(&mut self, dst: R, state: R, fork: Fork) -> Handled {
        let state = usize::from(state);
        let values = [0, 1, 2].map(|at| self.cursor.get(state + at));
        let [sequence, index, _] = values;
        let element = if sequence.number().is_some() {
            next_in_range(values)
        } else if let (Some(list), Some(at)) = (sequence.list(), index.small_index()) {
            list.get(at).map(|value| Element {
                value,
                advanced: 1,
                next: (index.as_double() + 1.0).into(),
            })
        } else {
            self.may_work()?;
            or_step(self.run.any_element(values))?
        };
        let Some(Element {
            value,
            advanced,
            next,
        }) = element
        else {
            self.cursor.advance();
            return Ok(());
        };
        self.cursor.set(state + advanced as usize, next);
        self.cursor.set(dst, value);
        self.jump(fork)
    }
}
