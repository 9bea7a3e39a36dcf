//! The fast loop's ways to a map's key or a variable, which start from where it was found last time.
//! Each gives `None` for what it leaves to `Run::step`.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

use super::cursor::write_stack;
use super::op::{Hint, VariableLookup};
use crate::runtime::heap::Gc;
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::exec::base::Run;
use crate::vm::mini::value::{BindingId, Entry, Map, Place, Value, is_bound};

impl Run<'_, '_> {
    /// Looks for a key where it was last time, and otherwise notes where it is now.
    #[inline(always)]
    fn locate(&self, map: Gc<Map>, key: Value, hint: &Hint) -> Option<Option<Place>> {
        let position = hint.load(Relaxed) as usize;
        // A NaN has the same bits as itself, but is never found.
        if map.has_at(position, key) && key.string().is_some() {
            return Some(Some(Place::Entry(position)));
        }
        self.search(map, key, hint)
    }

    #[inline(never)]
    fn search(&self, map: Gc<Map>, key: Value, hint: &Hint) -> Option<Option<Place>> {
        let place = self
            .view()
            .find(map, key)
            .ok()
            .filter(|_| !self.cx.signal.is_raised())?;
        if let Some(Place::Entry(position)) = place {
            hint.store(position as u32, Relaxed);
        }
        Some(place)
    }

    /// `key` is a constant string.
    #[inline(always)]
    pub(super) fn read_field(&self, map: Gc<Map>, key: Value, hint: &Hint) -> Option<Value> {
        let position = hint.load(Relaxed) as usize;
        if let Some(value) = map.value_at(position, key) {
            return Some(value);
        }
        Some(
            self.view()
                .read_constant(map, self.search(map, key, hint)??, key),
        )
    }

    #[inline(always)]
    pub(super) fn read_other(
        &mut self,
        container: Value,
        key: Value,
        hint: &Hint,
    ) -> Option<Value> {
        match container.map() {
            Some(map) => self.read_entry(map, key, hint),
            None => Some(container.string()?.ascii_at(key.as_double())?.into()),
        }
    }

    /// This and `write_other_entry` stay out of line, which leaves the loop its machine registers.
    #[inline(never)]
    fn read_entry(&self, map: Gc<Map>, key: Value, hint: &Hint) -> Option<Value> {
        map.quick_get(key)
            .or_else(|| Some(self.view().read(map, self.locate(map, key, hint)??)))
    }

    /// Sets a key, if that takes no more memory.
    #[inline(always)]
    pub(super) fn write_entry(&mut self, map: Gc<Map>, entry: Entry, hint: &Hint) -> Option<()> {
        let heap = &self.state.store.heap;
        if entry.key.string().is_some() && map.try_update(heap, hint.load(Relaxed) as usize, entry)
        {
            return Some(());
        }
        self.write_other_entry(map, entry, hint)
    }

    #[inline(never)]
    fn write_other_entry(&mut self, map: Gc<Map>, entry: Entry, hint: &Hint) -> Option<()> {
        let heap = &self.state.store.heap;
        if map.quick_set(heap, entry.key, entry.value) {
            return Some(());
        }
        if entry.key.is_container() {
            return None;
        }
        match self.locate(map, entry.key, hint)? {
            Some(Place::Entry(position)) => map.update(heap, position, entry.value),
            Some(Place::Register(index)) => {
                write_stack(&mut self.state.store.stack, index, entry.value)
            }
            None if map.has_room() => map.append(heap, entry),
            None => return None,
        }
        Some(())
    }

    #[inline(always)]
    pub(super) fn read_variable(&self, lookup: &VariableLookup) -> Option<Value> {
        let register = |bound: &[Cell<u64>], candidates: &[(BindingId, Reg)]| {
            candidates
                .iter()
                .find(|&&(binding, _)| is_bound(bound, binding))
                .map(|&(_, reg)| reg)
        };
        let frame = self.frame();
        if let Some(reg) = register(frame.bound(), &lookup.locals) {
            return Some(self.get(reg));
        }
        if frame.scope.is_some_and(|map| !map.is_unused()) {
            return None;
        }
        if frame.outer != self.globals
            && let Some(place) = self.locate(frame.outer, lookup.name, &lookup.hint)?
        {
            return Some(self.view().read_constant(frame.outer, place, lookup.name));
        }
        match self
            .globals
            .scope()
            .and_then(|scope| register(scope.bound, &lookup.globals))
        {
            Some(reg) => Some(self.state.store.stack[usize::from(reg)]),
            None => self.read_field(self.globals, lookup.name, &lookup.hint),
        }
    }
}
