//! Intrinsics and the built-in types as values. Each is made when a script first needs
//! it, so starting an instance costs nothing for them.

use super::state::Run;
use crate::runtime::error::RunError;
use crate::runtime::heap::Gc;
use crate::vm::mini::rules::{IntrinsicId, Receiver, Sets, Signature};
use crate::vm::mini::value::{Callable, Closure, Entry, KeyUse, Map, Value};

impl Run<'_, '_> {
    /// The intrinsics that scripts have.
    pub fn script_intrinsics(
        &self,
    ) -> impl Iterator<Item = (IntrinsicId, &'static Signature)> + use<> {
        let rows = (0..=u8::MAX)
            .map(IntrinsicId)
            .zip(self.library().signatures);
        rows.filter(|(_, signature)| signature.sets.contains(Sets::SCRIPT))
    }

    /// Those that a bare name finds.
    pub fn named_intrinsics(
        &self,
    ) -> impl Iterator<Item = (IntrinsicId, &'static Signature)> + use<> {
        self.script_intrinsics()
            .filter(|(_, signature)| signature.method_of != [Receiver::Error])
    }

    /// The names that mean something where no variable has them: the intrinsics' and the host's.
    pub fn builtin_names(&self) -> Vec<String> {
        let intrinsics = self.named_intrinsics().map(|(_, signature)| signature.name);
        self.cx
            .host
            .catalog()
            .names()
            .into_iter()
            .chain(intrinsics.map(|name| -> &str { name }))
            .map(String::from)
            .collect()
    }

    pub(super) fn function_value(
        &mut self,
        kind: Callable,
        function: u32,
    ) -> Result<Value, RunError> {
        Ok(self
            .state
            .store
            .heap
            .alloc(Closure {
                function,
                kind,
                outer: self.globals,
            })?
            .into())
    }

    /// An intrinsic as a value. It is the same one every time.
    fn intrinsic_value(&mut self, id: IntrinsicId) -> Result<Value, RunError> {
        let (state, count) = (&mut *self.state, self.intrinsics.len());
        if state.builtins.intrinsics.is_empty() {
            state
                .store
                .heap
                .reserve(&mut state.builtins.intrinsics, count)?;
            state.builtins.intrinsics.resize(count, Value::NULL);
        }
        if state.builtins.intrinsics[id.index()] == Value::NULL {
            self.state.builtins.intrinsics[id.index()] =
                self.function_value(Callable::Intrinsic, id.0.into())?;
        }
        Ok(self.state.builtins.intrinsics[id.index()])
    }

    /// A new map of intrinsics, under their names.
    pub fn map_of_intrinsics(
        &mut self,
        rows: impl Iterator<Item = (IntrinsicId, &'static Signature)>,
    ) -> Result<Gc<Map>, RunError> {
        let map = Map::alloc(&mut self.state.store.heap, 0)?;
        for (id, signature) in rows {
            let entry = Entry {
                key: self.library().intern(signature.name),
                value: self.intrinsic_value(id)?,
            };
            self.view()
                .insert(&self.state.store.heap, map, entry, KeyUse::Computed)?;
        }
        Ok(map)
    }

    /// The map with the methods of a built-in type.
    #[inline]
    pub fn type_map(&mut self, of: Receiver) -> Result<Gc<Map>, RunError> {
        match self.state.builtins.types[of as usize] {
            Some(known) => Ok(known),
            None => self.make_type_map(of),
        }
    }

    #[cold]
    fn make_type_map(&mut self, of: Receiver) -> Result<Gc<Map>, RunError> {
        let mut methods: Vec<_> = self
            .script_intrinsics()
            .filter(|(_, it)| it.method_of.contains(&of))
            .collect();
        methods.sort_by_key(|(_, signature)| signature.name);
        let map = self.map_of_intrinsics(methods.into_iter())?;
        Ok(*self.state.builtins.types[of as usize].insert(map))
    }

    /// Where the host's binding or the intrinsic of this name is kept, if there is one.
    pub(super) fn builtin(&mut self, name: Value) -> Result<Option<(Gc<Map>, usize)>, RunError> {
        let names = match self.state.builtins.names {
            Some(names) => names,
            None => *self
                .state
                .builtins
                .names
                .insert(Map::alloc(&mut self.state.store.heap, 0)?),
        };
        if let Some(position) = names.find(name, &self.view())? {
            return Ok(Some((names, position)));
        }
        let string = name.string().expect("a name is a string");
        let value = if let Some(id) = self.cx.host.catalog().look_up(string.text()) {
            self.binding_value(id)?
        } else if let Some((id, _)) = self
            .named_intrinsics()
            .find(|(_, it)| it.name == string.text())
        {
            self.intrinsic_value(id)?
        } else {
            return Ok(None);
        };
        self.view().insert(
            &self.state.store.heap,
            names,
            Entry { key: name, value },
            KeyUse::Computed,
        )?;
        Ok(Some((names, names.len() - 1)))
    }
}
