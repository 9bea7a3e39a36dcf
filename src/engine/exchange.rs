//! How a host and its script reach each other: host functions, calls, globals and registers.
//!
//! Values cross as copies or as handles, so the host never holds a pointer into a script's heap.

use std::any::Any;

use super::instance::{Phase, poisoned};
use super::{Arguments, Bindings, Caller, FromValue, HostFn, Instance, SyscallResult};
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::machine::Status;
use crate::runtime::value::Value;
use crate::vm::nano::{self, Registers};

impl<T> Instance<T> {
    /// The host's state, as given to [`instantiate_with`](crate::Program::instantiate_with).
    pub fn state(&self) -> &T {
        &self.hosts.state
    }

    /// The same, to change it.
    pub fn state_mut(&mut self) -> &mut T {
        &mut self.hosts.state
    }

    /// Drops the script and gives the host's state back.
    pub fn into_state(self) -> T {
        self.hosts.state
    }

    /// Offers the register VM a function. It hides an intrinsic or an earlier host function of the same
    /// name. MiniScript source calls it as it does an intrinsic, so a variable hides it in turn. For
    /// `CALLFN` in assembly, it also hides the program's own function.
    pub fn register<Signature>(
        &mut self,
        name: &str,
        function: impl HostFn<T, Signature>,
    ) -> &mut Self {
        self.hosts.register(name, function);
        self
    }

    /// Offers the register VM a set of names. They hide intrinsics and the names of earlier sets, but not
    /// [registered](Self::register) functions.
    pub fn bind(&mut self, bindings: &Bindings<T>) -> &mut Self {
        self.hosts.bind(bindings);
        self
    }

    /// Offers NanoScript's `SYSC` a system call, in place of any earlier one with its number.
    /// A script can name the numbers up to 127.
    pub fn register_syscall<R: SyscallResult>(
        &mut self,
        number: u8,
        call: impl FnMut(&mut Caller<'_, T>, &mut Registers) -> R + Send + 'static,
    ) -> &mut Self {
        self.hosts.register_system_call(number, call);
        self
    }

    /// Calls one of the register VM's functions, and returns its result. `name` is that of a global in
    /// MiniScript source, and that of a function without its `@` in assembly. If the main
    /// program has not run yet, it runs first. Globals last from call to call, also past a failed one.
    ///
    /// A pause gives [`ErrorKind::Paused`]; then [`run`](Self::run) continues and
    /// [`abandon`](Self::abandon) gives up. Where pauses are expected, use [`begin_call`](Self::begin_call).
    pub fn call<R: FromValue>(
        &mut self,
        name: &str,
        arguments: impl Arguments,
    ) -> Result<R, RunError> {
        self.begin_call(name, arguments)?;
        self.run_to_end()?;
        self.result()
    }

    /// As [`call`](Self::call), but stops before the function's first instruction. Go on with
    /// [`run_for`](Self::run_for), and take the [`result`](Self::result) once it has halted.
    ///
    /// The main program, if it has not run yet, still runs to its end first.
    pub fn begin_call(&mut self, name: &str, arguments: impl Arguments) -> Result<(), RunError> {
        self.become_idle()?;
        self.machine
            .prepare_call(name, arguments.into_values().as_ref())?;
        self.phase = Phase::Paused;
        Ok(())
    }

    /// Runs more MiniScript source at the top level of this instance, with its globals. The result is the
    /// value of the last statement, if that is an expression. `name` is the text's [`module`](crate::Location::module) in
    /// backtraces. As with [`call`](Self::call), the main program runs first if it has not yet, and a pause gives
    /// [`ErrorKind::Paused`].
    ///
    /// A text that does not compile changes nothing, and gives an [`ErrorKind::Syntax`] whose
    /// [`source`](std::error::Error::source) is a [`LoadError`](crate::LoadError). The code of each distinct text counts
    /// against the memory limit from then on, and is kept until the [`Program`](crate::Program) is dropped.
    pub fn eval<R: FromValue>(
        &mut self,
        name: &str,
        text: impl AsRef<[u8]>,
    ) -> Result<R, RunError> {
        self.begin_eval(name, text)?;
        self.run_to_end()?;
        self.result()
    }

    /// As [`eval`](Self::eval), but stops before the text's first instruction, as [`begin_call`](Self::begin_call) does.
    pub fn begin_eval(&mut self, name: &str, text: impl AsRef<[u8]>) -> Result<(), RunError> {
        self.become_idle()?;
        self.machine
            .prepare_source(name, text.as_ref(), &self.program.config)?;
        self.phase = Phase::Paused;
        Ok(())
    }

    /// Runs the main program if it has not begun, and fails if anything is under way.
    fn become_idle(&mut self) -> Result<(), RunError> {
        match self.phase {
            Phase::Halted | Phase::Exited | Phase::Failed(_) => Ok(()),
            Phase::Fresh => self.run_to_end(),
            Phase::Paused => Err(misuse(
                "the script is paused: run it to its end or abandon it first",
            )),
            Phase::Poisoned => Err(poisoned()),
        }
    }

    fn run_to_end(&mut self) -> Result<(), RunError> {
        match self.run()? {
            Status::Halted => Ok(()),
            Status::Paused(why) => {
                let message = format!("the script paused ({why:?}) before it had a result");
                Err(RunError::new(ErrorKind::Paused, message).at(self.machine.backtrace()))
            }
        }
    }

    /// A copy of the result of the main program or the last call, once that has halted. It is null on
    /// VMs that have no results.
    pub fn result<R: FromValue>(&self) -> Result<R, RunError> {
        let value = match &self.phase {
            Phase::Halted => self.machine.result(R::COPIED_LEVELS)?,
            Phase::Exited => Value::Null,
            Phase::Failed(error) => return Err(error.clone()),
            Phase::Fresh | Phase::Paused => {
                return Err(misuse("the script has no result, since it has not halted"));
            }
            Phase::Poisoned => return Err(poisoned()),
        };
        R::from_value(value)
            .map_err(|mismatch| RunError::new(ErrorKind::Type, format!("the result: {mismatch}")))
    }

    /// A copy of a global of the register VM, WaterScript or Argon. One that does not exist is `None` to an
    /// `Option`, undefined to a [`Value`], and otherwise an [`ErrorKind::Name`].
    pub fn global<R: FromValue>(&self, name: &str) -> Result<R, RunError> {
        self.check_not_poisoned()?;
        match self.machine.global(name, R::COPIED_LEVELS)? {
            Some(value) => R::from_value(value).map_err(|mismatch| {
                RunError::new(ErrorKind::Type, format!("the global `{name}`: {mismatch}"))
            }),
            None => R::from_value(Value::Undefined).map_err(|_| {
                RunError::new(ErrorKind::Name, format!("there is no global `{name}`"))
            }),
        }
    }

    /// Sets a global of the register VM, WaterScript or Argon: before a run, in a pause or afterwards.
    pub fn set_global(&mut self, name: &str, value: impl Into<Value>) -> Result<(), RunError> {
        self.check_not_poisoned()?;
        self.machine.set_global(name, &value.into())
    }

    /// NanoScript's registers. `None` on the other VMs.
    pub fn registers(&self) -> Option<&Registers> {
        (&*self.machine as &dyn Any)
            .downcast_ref()
            .map(nano::Machine::registers)
    }

    /// The same, to hand a script its inputs, or the answer that it paused for.
    pub fn registers_mut(&mut self) -> Option<&mut Registers> {
        (&mut *self.machine as &mut dyn Any)
            .downcast_mut()
            .map(nano::Machine::registers_mut)
    }

    pub(super) fn check_not_poisoned(&self) -> Result<(), RunError> {
        if let Phase::Poisoned = self.phase {
            Err(poisoned())
        } else {
            Ok(())
        }
    }
}

fn misuse(message: &str) -> RunError {
    RunError::new(ErrorKind::Usage, message)
}
