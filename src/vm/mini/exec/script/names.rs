//! Reading a variable. The order is: the running function's own variables, those of the function that
//! defined it, the globals, the host's functions, the intrinsics.

use super::state::Run;
use crate::runtime::error::RunError;
use crate::runtime::heap::Gc;
use crate::vm::mini::bytecode::script::Access;
use crate::vm::mini::rules::type_error;
use crate::vm::mini::value::{Map, Value};

impl Run<'_, '_> {
    /// Only assembly text can get anything but a map here.
    pub(super) fn variable_map(&self, scope: Value) -> Result<Gc<Map>, RunError> {
        scope
            .map()
            .ok_or_else(|| type_error(format!("{} cannot hold variables", scope.type_name())))
    }

    /// The value of a name, given that of the running function's own variable, if it has one.
    pub fn variable(
        &mut self,
        own: Option<Value>,
        name: Value,
        access: Access,
    ) -> Result<Value, RunError> {
        if let Some(value) = own {
            return Ok(value);
        }
        if access == Access::Own {
            return Err(self.not_local(name));
        }
        match self.view().get(self.frame().outer, name)? {
            Some(value) => Ok(value),
            None => self.global(name, access),
        }
    }

    pub fn global(&mut self, name: Value, access: Access) -> Result<Value, RunError> {
        match self.find_global(name, access == Access::Own)? {
            Some((map, position)) => Ok(map.entry(position).value),
            None if access == Access::Own => Err(self.not_local(name)),
            None => Err(self.undefined(name)),
        }
    }

    /// Where a global lies or, unless `is_own`, a host function or an intrinsic.
    pub fn find_global(
        &mut self,
        name: Value,
        is_own: bool,
    ) -> Result<Option<(Gc<Map>, usize)>, RunError> {
        match self.globals.find(name, &self.view())? {
            Some(position) => Ok(Some((self.globals, position))),
            None if is_own => Ok(None),
            None => self.builtin(name),
        }
    }
}
