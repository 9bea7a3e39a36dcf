//! `import`. A module runs as a function, anew each time. When that returns, its value is assigned to
//! the module's name in the function that imported it.

use super::calls::Call;
use super::routine::Position;
use super::state::Run;
use crate::runtime::error::{ErrorKind, RunError};
use crate::vm::mini::bytecode::script::VariableKind;
use crate::vm::mini::exec::Flow;
use crate::vm::mini::lang::Role;
use crate::vm::mini::value::Value;

fn import_error(message: String) -> RunError {
    RunError::new(ErrorKind::Import, message)
}

impl Run<'_, '_> {
    /// Starts the module `name`, which is a string, in a frame at `window`.
    pub(super) fn import(
        &mut self,
        name: Value,
        window: usize,
        result: usize,
        resume: Position,
    ) -> Result<Flow, RunError> {
        let function = self.load_module(name.string().expect("the name is a string").text())?;
        let call = Call::plain(Value::NULL, window, 0);
        let routine = self
            .state
            .prepare(function, &call, self.cx.config.max_depth)?;
        self.state.store.heap.reserve(&mut self.state.imports, 1)?;
        self.state.imports.push((self.state.frames.len(), name));
        self.move_to(resume);
        self.state.enter(routine, self.globals, &call, result);
        Ok(Flow::Site)
    }

    /// Asks the host for a module, and gives the number of its top-level function.
    fn load_module(&mut self, name: &str) -> Result<u32, RunError> {
        let (config, shown) = (self.cx.config, crate::asm::abbreviate(name));
        let Some(loader) = &config.module_loader else {
            return Err(import_error(format!(
                "cannot import {shown:?}: this host offers no modules"
            )));
        };
        let bytes = loader.load(name).map_err(|error| {
            import_error(format!("cannot import {shown:?}: {error}")).caused_by(error)
        })?;
        let unit = self
            .library()
            .load(name, &bytes, Role::Module, config)
            .map_err(|error| {
                import_error(format!("the module {shown:?} does not compile: {error}"))
                    .caused_by(error)
            })?;
        let top_level = unit.first_id;
        self.state.linked.add_unit(&self.state.store.heap, unit)?;
        Ok(top_level)
    }

    /// If the running frame is a module's, binds `value` to its name. Says whether it was.
    pub(super) fn finish_import(&mut self, value: Value) -> Result<bool, RunError> {
        let running = self.state.frames.len() - 1;
        let Some(&(depth, name)) = self
            .state
            .imports
            .last()
            .filter(|(depth, _)| *depth == running)
        else {
            return Ok(false);
        };
        // The compiler gives a variable map to each function that names `import`. One that calls it by
        // another name has none, and the module becomes a global.
        let importer = self.state.frames[depth - 1];
        let scope = importer
            .routine
            .function()
            .source()
            .register_of(VariableKind::Scope);
        let scope =
            scope.and_then(|reg| self.state.store.stack[(importer.base + reg) as usize].map());
        self.set_field(scope.unwrap_or(self.globals).into(), name, value)?;
        self.state.imports.pop();
        Ok(true)
    }
}
