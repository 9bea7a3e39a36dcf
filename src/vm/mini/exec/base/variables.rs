//! Variables: naming registers, and finding a variable by its name.

use super::state::Run;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::Gc;
use crate::vm::mini::code::base::{Pc, Variables};
use crate::vm::mini::value::{BindingId, Map, Place, Value};

impl Run<'_, '_> {
    pub(super) fn variables(&self, which: Variables) -> Gc<Map> {
        match which {
            // A function that asks for its variables is scoped.
            Variables::Locals => self.frame().scope.unwrap_or(self.globals),
            Variables::Outer => self.frame().outer,
            Variables::Globals => self.globals,
        }
    }

    pub fn variable(&self, name: Value) -> Result<Value, RunError> {
        let names = &self.code.function_at(self.frame().pc).names;
        if let Some(binding) = names.find(self.frame().bound(), name) {
            return Ok(self.get(names.get(binding).reg));
        }
        let (map, place) = self.find_variable(
            self.frame().scope.into_iter().chain([self.frame().outer]),
            name,
        )?;
        Ok(self.view().read(map, place))
    }

    /// Names a register. That replaces a plain key of the same name in the variable map.
    pub(super) fn bind(&mut self, pc: Pc, binding: BindingId) -> Result<(), RunError> {
        let names = &self.code.function_at(pc).names;
        self.frame()
            .scope
            .map(|map| self.view().drop_key(map, names.get(binding).name))
            .transpose()?;
        names.bind(self.frame().bound(), binding);
        Ok(())
    }

    /// Looks for a variable in the given maps, and then among the globals.
    #[inline]
    pub fn find_variable(
        &self,
        maps: impl IntoIterator<Item = Gc<Map>>,
        name: Value,
    ) -> Result<(Gc<Map>, Place), RunError> {
        let view = self.view();
        for map in maps.into_iter().chain([self.globals]) {
            if let Some(place) = view.find(map, name)? {
                return Ok((map, place));
            }
        }
        Err(RunError::new(
            ErrorKind::Name,
            format!("the variable {} is not defined", view.mention(name)),
        ))
    }
}
