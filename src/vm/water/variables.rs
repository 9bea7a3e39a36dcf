//! The rules of variables: opening and closing scopes, declaring, reading and assigning.
//!
//! A name's outermost binding is its property of the global object. The binding has the current value,
//! and the object only keeps the key's place in order, until [`State::publish_globals`].

use super::object::Key;
use super::opcode::Declaration;
use super::scope::{BindingId, BindingKind, Name};
use super::show::describe;
use super::state::{Cell, State};
use super::string::Flat;
use super::value::Value;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::OutOfMemory;

impl State {
    #[inline(always)]
    pub fn enter_block(&mut self) -> Result<(), OutOfMemory> {
        self.heap.reserve(&mut self.scopes.open, 1)?;
        self.scopes.open.push(self.scopes.declared.len());
        Ok(())
    }

    pub fn enter_function(&mut self) -> Result<(), OutOfMemory> {
        self.enter_block()?;
        self.scopes.function_depth = self.scopes.open.len();
        Ok(())
    }

    #[inline(always)]
    pub fn leave_block(&mut self) -> Result<(), RunError> {
        let is_block = self.scopes.open.len() > self.scopes.function_depth;
        let Some(kept) = self.scopes.open.pop_if(|_| is_block) else {
            return Err(RunError::new(
                ErrorKind::InvalidInstruction,
                "the innermost scope is not a block",
            ));
        };
        if self.scopes.declared.len() > kept {
            self.undeclare(kept);
        }
        Ok(())
    }

    fn undeclare(&mut self, kept: usize) {
        for at in kept..self.scopes.declared.len() {
            let name = self.scopes.declared[at];
            let bindings = &mut self.scopes.names[name as usize];
            let (binding, value) = bindings
                .hidden
                .pop()
                .expect("a declaration hides a binding");
            bindings.innermost = binding;
            self.set(Cell::variable(name), value);
        }
        self.scopes.declared.truncate(kept);
    }

    pub fn declare(&mut self, declaration: Declaration, name: u32) -> Result<(), RunError> {
        let (kind, value) = match declaration {
            Declaration::Var => return self.declare_var(name),
            Declaration::Let => (BindingKind::Mutable, Value::UNDEFINED),
            Declaration::Const => (BindingKind::Constant, Value::EMPTY),
        };
        let rank = 2 * self.scopes.open.len() + 1;
        if self.scopes.names[name as usize].innermost.rank == rank {
            return Err(self.fault(ErrorKind::Syntax, name, "is already declared in this scope"));
        }
        self.heap.reserve(&mut self.scopes.declared, 1)?;
        self.bind(name, kind, rank, value)?;
        self.scopes.declared.push(name);
        Ok(())
    }

    fn declare_var(&mut self, name: u32) -> Result<(), RunError> {
        let rank = 2 * self.scopes.function_depth;
        if rank == 0 {
            let key = self.key_of(name);
            return if self.global.get(key).is_some() {
                Ok(())
            } else {
                self.set_global_property(key, Value::UNDEFINED)
            };
        }
        let Name { innermost, hidden } = &self.scopes.names[name as usize];
        if innermost.rank == rank
            || hidden
                .binary_search_by_key(&rank, |(binding, _)| binding.rank)
                .is_ok()
        {
            return Ok(());
        }
        Ok(self.bind(name, BindingKind::Mutable, rank, Value::UNDEFINED)?)
    }

    /// Adds a binding where its rank puts it: a `var` may go beneath the bindings of inner blocks.
    #[inline(always)]
    fn bind(
        &mut self,
        name: u32,
        kind: BindingKind,
        rank: usize,
        value: Value,
    ) -> Result<(), OutOfMemory> {
        let (binding, old_value) = (
            self.scopes.new_binding(kind, rank),
            self.get(Cell::variable(name)),
        );
        let Name { innermost, hidden } = &mut self.scopes.names[name as usize];
        self.heap.reserve(hidden, 1)?;
        if rank > innermost.rank {
            hidden.push((std::mem::replace(innermost, binding), old_value));
            self.set(Cell::variable(name), value);
        } else {
            hidden.insert(
                hidden.partition_point(|(other, _)| other.rank < rank),
                (binding, value),
            );
        }
        Ok(())
    }

    pub fn read_variable(&self, name: u32) -> Result<Value, RunError> {
        self.get(Cell::variable(name)).present().ok_or_else(|| {
            match self.scopes.innermost(name).kind {
                BindingKind::Missing => self.fault(ErrorKind::Reference, name, "is not defined"),
                _ => self.fault(
                    ErrorKind::Reference,
                    name,
                    "is read before it is initialised",
                ),
            }
        })
    }

    /// Storing in a binding whose block has closed does nothing.
    pub fn write_variable(&mut self, id: BindingId, value: Value) -> Result<(), RunError> {
        let Name { innermost, hidden } = &mut self.scopes.names[id.name as usize];
        match id.kind {
            BindingKind::Missing => self.set_global_property(self.key_of(id.name), value)?,
            BindingKind::Constant => {
                return Err(self.fault(
                    ErrorKind::Type,
                    id.name,
                    "is a constant, and cannot be assigned to",
                ));
            }
            BindingKind::Mutable if innermost.serial == id.serial => {
                self.set(Cell::variable(id.name), value)
            }
            BindingKind::Mutable => {
                if let Some(found) = hidden
                    .iter_mut()
                    .rfind(|(other, _)| other.serial == id.serial)
                {
                    found.1 = value;
                }
            }
        }
        Ok(())
    }

    pub fn initialize_constant(&mut self, name: u32, value: Value) -> Result<(), RunError> {
        match self.scopes.innermost(name).kind {
            BindingKind::Constant if self.get(Cell::variable(name)) == Value::EMPTY => {
                self.set(Cell::variable(name), value)
            }
            BindingKind::Constant => {
                return Err(self.fault(ErrorKind::Type, name, "is already initialised"));
            }
            BindingKind::Mutable => {
                return Err(self.fault(ErrorKind::Type, name, "is not a constant"));
            }
            BindingKind::Missing => {
                return Err(self.fault(ErrorKind::Reference, name, "is not defined"));
            }
        }
        Ok(())
    }

    pub fn global_property(&self, key: Key) -> Option<Value> {
        self.name_of(key)
            .map_or_else(|| self.global.get(key), |name| self.outermost_value(name))
    }

    pub fn set_global_property(&mut self, key: Key, value: Value) -> Result<(), RunError> {
        // A copy of the value in the object would keep it alive after the binding has moved on.
        let name = self.name_of(key);
        self.global
            .set(key, name.map_or(value, |_| Value::UNDEFINED), &self.heap)?;
        let Some(name) = name else { return Ok(()) };
        let Name { innermost, hidden } = &mut self.scopes.names[name as usize];
        if let Some((outermost, old)) = hidden.first_mut() {
            (outermost.kind, *old) = (BindingKind::Mutable, value);
        } else {
            innermost.kind = BindingKind::Mutable;
            self.set(Cell::variable(name), value);
        }
        Ok(())
    }

    /// Brings the global object up to date, for a reader that walks objects by itself.
    pub fn publish_globals(&self) {
        for name in 0..self.scopes.names.len() as u32 {
            if let Some(value) = self.outermost_value(name) {
                self.global
                    .set(self.key_of(name), value, &self.heap)
                    .expect("the property exists");
            }
        }
    }

    fn outermost_value(&self, name: u32) -> Option<Value> {
        let hidden = self.scopes.names[name as usize].hidden.first();
        hidden
            .map_or(self.get(Cell::variable(name)), |&(_, value)| value)
            .present()
    }

    fn key_of(&self, name: u32) -> Key {
        let string = self
            .get(Cell::constant(name))
            .as_string()
            .and_then(Flat::already);
        string.expect("a name is a string of the pool").into()
    }

    fn name_of(&self, key: Key) -> Option<u32> {
        let pool = &self.module.pool;
        let name = match key {
            Key::Name(name) => pool.get_index_of(&*name),
            Key::Index(index) => {
                pool.get_index_of(&index.to_string().encode_utf16().collect::<Vec<_>>()[..])
            }
        };
        name.map(|name| name as u32)
    }

    #[cold]
    fn fault(&self, kind: ErrorKind, name: u32, what: &str) -> RunError {
        RunError::new(
            kind,
            format!(
                "the variable {} {what}",
                describe(self.get(Cell::constant(name)))
            ),
        )
    }
}
