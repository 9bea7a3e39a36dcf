//! One instruction, whatever its operands. This is the definition of the VM: the fast loop and
//! compiled code handle the usual cases, and come here for the rest, errors included.
//!
//! An instruction that fails has changed nothing, so it can be tried again after a collection.

#[cfg(debug_assertions)]
use super::audit::Audit;
use super::calls::no_such_function;
use super::state::Run;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::host::MAX_HOST_ARITY;
use crate::runtime::machine::Pause;
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::{Instr, Invalid, Named, Operand, Pc, Variables};
use crate::vm::mini::exec::Flow;
use crate::vm::mini::rules::Collects;
use crate::vm::mini::value::{Callable, Closure, List, Map, Value, unbind};

impl Run<'_, '_> {
    /// Runs the next instruction, collecting and trying once more if it runs out of memory.
    #[inline]
    pub fn step(&mut self) -> Result<Flow, RunError> {
        // Every call from the host ends here, so it is spared the long way round.
        if matches!(self.code.instr(self.frame().pc), Instr::Return) && self.frame().scope.is_none()
        {
            return self.leave();
        }
        if self.state.suspended == 0 {
            return self.retrying(Self::attempt);
        }
        match self.attempt() {
            Err(error) if error.kind() == ErrorKind::Memory => Ok(Flow::NeedsFrames),
            outcome => outcome,
        }
    }

    #[inline(always)]
    fn attempt(&mut self) -> Result<Flow, RunError> {
        #[cfg(debug_assertions)]
        let audit = Audit::begin(self);
        let outcome = self.execute();
        #[cfg(debug_assertions)]
        if outcome.is_ok() {
            audit.finish(self);
        }
        outcome
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn execute(&mut self) -> Result<Flow, RunError> {
        let pc = self.frame().pc;
        let (dst, value) = match self.code.instr(pc) {
            Instr::Noop => return Ok(self.go(pc, pc + 1)),
            Instr::Move { dst, src } => (dst, self.get(src)),
            Instr::Const { dst, value } => (dst, value),
            Instr::Variable { dst, name, call } => match self.variable(name)? {
                callee if call && callee.closure().is_some() => {
                    let base = self.index_of(0) + self.code.function_at(pc).size;
                    self.call_closure(callee, [].into_iter(), (base, self.index_of(dst)), pc + 1)?;
                    return Ok(Flow::Site);
                }
                value => (dst, value),
            },
            Instr::FuncRef { dst, function } => {
                let closure = Closure {
                    function: function.into(),
                    kind: Callable::Base,
                    outer: self.variables(Variables::Locals),
                };
                (dst, self.state.store.heap.alloc(closure)?.into())
            }
            Instr::Assign { dst, src, binding } => {
                (dst, self.bind(pc, binding).map(|()| self.get(src))?)
            }
            Instr::Arith { op, dst, a, b } => {
                let (a, b) = (self.get(a), self.get(b));
                (dst, self.rules().arith(op, a, b)?)
            }
            Instr::List { dst, hint } => (
                dst,
                List::alloc(&mut self.state.store.heap, hint.into())?.into(),
            ),
            Instr::Map { dst, hint } => (
                dst,
                Map::alloc(&mut self.state.store.heap, hint.into())?.into(),
            ),
            Instr::Push { list, src } => {
                let (list, item) = (self.get(list), self.get(src));
                self.rules().push(list, item)?;
                return Ok(self.go(pc, pc + 1));
            }
            Instr::Index {
                dst,
                container,
                key,
            } => {
                let (container, key) = (self.get(container), self.get(key));
                (dst, self.rules().index(container, key)?)
            }
            Instr::SetIndex {
                container,
                key,
                src,
            } => {
                let [container, key, value] = [container, key, src].map(|reg| self.get(reg));
                self.rules().set_index(container, key, value)?;
                return Ok(self.go(pc, pc + 1));
            }
            Instr::Variables { dst, which } => {
                unbind(
                    self.frame().bound(),
                    self.code.function_at(pc).names.of_register(dst),
                );
                (dst, self.variables(which).into())
            }
            Instr::Jump { target } => return Ok(self.go(pc, target)),
            Instr::Compare { op, dst, a, b } => (
                dst,
                self.view()
                    .compare(op.into(), self.operand(a), self.operand(b))?
                    .map_or(Value::NULL, Value::from),
            ),
            Instr::Branch {
                op,
                a,
                b,
                when,
                target,
            } => {
                let holds = self
                    .view()
                    .compare(op.into(), self.operand(a), self.operand(b))?
                    .unwrap_or(false);
                return Ok(self.go(pc, if holds == when { target } else { pc + 1 }));
            }
            Instr::Test { src, when, target } => {
                return Ok(self.go(
                    pc,
                    if self.view().is_true(self.get(src)) == when {
                        target
                    } else {
                        pc + 1
                    },
                ));
            }
            Instr::Call {
                dst,
                window,
                callee,
                words,
            } => {
                let places = (self.index_of(window), self.index_of(dst));
                self.call_closure(
                    self.get(callee),
                    self.code.arguments(pc),
                    places,
                    pc + words,
                )?;
                return Ok(Flow::Site);
            }
            Instr::CallWindow { window, function } => {
                self.call_window(self.code.function(function), self.index_of(window), pc + 1)?;
                return Ok(Flow::Site);
            }
            Instr::CallNamed {
                window,
                name,
                target,
            } => {
                return self.call_named(pc, window, name as usize, target);
            }
            Instr::Return => return self.leave(),
            Instr::Arg(_) => return Err(invalid("an ARG was reached outside an ARGBLK")),
            Instr::Invalid(Invalid::ArgumentBlock) => {
                return Err(invalid(
                    "an ARGBLK must be followed by that many ARGs and a CALL",
                ));
            }
            Instr::Invalid(Invalid::EndOfFunction) => {
                return Err(invalid("the function ended without a RETURN"));
            }
        };
        self.set(dst, value);
        Ok(self.go(pc, pc + 1))
    }

    #[inline(always)]
    fn go(&mut self, from: Pc, to: Pc) -> Flow {
        self.jump(to);
        if to <= from { Flow::Site } else { Flow::Next }
    }

    #[inline(always)]
    pub fn operand(&self, operand: Operand) -> Value {
        match operand {
            Operand::Reg(reg) => self.get(reg),
            Operand::Int(integer) => f64::from(integer).into(),
        }
    }

    fn call_named(
        &mut self,
        pc: Pc,
        window: Reg,
        name: usize,
        target: Named,
    ) -> Result<Flow, RunError> {
        let (value, pause) = match (self.state.links[name], target) {
            (Some(function), _) => {
                let count = self
                    .code
                    .named_arguments(self.code.function_at(pc), window, target);
                let arguments = self.arguments::<MAX_HOST_ARITY>(window, count);
                self.rules()
                    .call_out(|rules| rules.call_host(function, &arguments))?
            }
            (None, Named::Intrinsic(id)) => {
                let arguments = self.arguments(window, self.code.intrinsic(id).arity());
                (self.intrinsic(id, arguments)?, false)
            }
            (None, Named::Function(function)) => {
                self.call_window(self.code.function(function), self.index_of(window), pc + 1)?;
                return Ok(Flow::Site);
            }
            (None, Named::Unknown) => return Err(no_such_function(&self.code.callees[name].0)),
        };
        self.set(window, value);
        self.jump(pc + 1);
        Ok(if pause {
            Flow::Pause(Pause::Host)
        } else {
            Flow::Next
        })
    }

    /// The `count` registers from `window` up, followed by nulls.
    pub fn arguments<const N: usize>(&self, window: Reg, count: usize) -> [Value; N] {
        let given = &self.state.store.stack[self.index_of(window)..][..count];
        std::array::from_fn(|at| given.get(at).copied().unwrap_or(Value::NULL))
    }
}

fn invalid(message: &str) -> RunError {
    RunError::new(ErrorKind::InvalidInstruction, message)
}
