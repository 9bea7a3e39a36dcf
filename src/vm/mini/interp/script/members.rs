//! The handlers for variables, fields and items, and for making containers.

use std::hint::cold_path;

use super::interpreter::{Handled, Interpreter, Stop, or_step, require};
use super::operators::Operand;
use crate::vm::mini::bytecode::script::{Access, Invoke};
use crate::vm::mini::code::script::R;
use crate::vm::mini::exec::script::{Call, Run, Site};
use crate::vm::mini::value::{Callable, Closure, Layout, List, Map, Value};

impl Run<'_, '_> {
    #[inline(never)]
    fn any_item(&mut self, object: Value, key: Value) -> Option<Value> {
        Some(self.member(object, key).ok()?.value)
    }

    #[inline(never)]
    fn set_any_item(&mut self, object: Value, key: Value, value: Value) -> Option<()> {
        if self.hook_of(object).is_some() {
            return None;
        }
        self.rules().set_index(object, key, value).ok()
    }

    #[inline(never)]
    fn any_slice(&mut self, object: Value, from: Value, to: Value) -> Option<Value> {
        self.rules().slice(object, from, to).ok()
    }
}

impl Interpreter<'_, '_, '_> {
    /// Completes the read of a name. A function is called, in a frame at `window`.
    #[inline(always)]
    pub fn read(&mut self, dst: R, value: Value, window: R) -> Handled {
        if value.is_plain() {
            self.finish(dst, value);
            return Ok(());
        }
        self.call(dst, Call::plain(value, self.index_of(window), 0), window)
    }

    #[inline(always)]
    fn read_as(&mut self, access: Access, dst: R, value: Value, window: R) -> Handled {
        if value.is_plain() || access == Access::Ref {
            self.finish(dst, value);
            return Ok(());
        }
        self.read(dst, value, window)
    }

    /// The value of a global, through its link.
    #[inline(always)]
    pub fn linked(&mut self, link: u32) -> Result<Value, Stop> {
        if let Some(value) = self.cursor.link(link).get().present() {
            self.run.audit_link(&self.cursor.routine(), link, value);
            return Ok(value);
        }
        cold_path();
        or_step(self.run.link_global(&self.cursor.routine(), link))
    }

    #[inline(always)]
    pub fn global(&mut self, access: Access, dst: R, window: R, link: u32) -> Handled {
        let value = self.linked(link)?;
        self.read_as(access, dst, value, window)
    }

    #[inline(always)]
    pub fn set_global(&mut self, src: R, link: u32) -> Handled {
        let value = self.operand(src)?;
        if !self.cursor.link(link).try_set(value) {
            self.linked(link)?;
            require(self.cursor.link(link).try_set(value))?;
        }
        self.cursor.advance();
        Ok(())
    }

    #[inline(always)]
    pub fn local(&mut self, access: Access, dst: R, scope: R, window: R, site: u32) -> Handled {
        let (map, site) = (
            or_step(self.cursor.get(scope).map())?,
            self.cursor.site(self.run, site),
        );
        let value = match site
            .slots
            .first
            .get()
            .get(&map)
            .or_else(|| self.run.own_entry(site, map).present())
        {
            Some(value) => value,
            None => self.beyond_the_frame(access, site)?,
        };
        self.read_as(access, dst, value, window)
    }

    #[inline(always)]
    pub fn enclosing(&mut self, access: Access, dst: R, window: R, site: u32) -> Handled {
        let value = self.beyond_the_frame(access, self.cursor.site(self.run, site))?;
        self.read_as(access, dst, value, window)
    }

    #[inline(always)]
    fn beyond_the_frame(&mut self, access: Access, site: &Site) -> Result<Value, Stop> {
        require(access != Access::Own)?;
        let outer = self.run.frame().outer;
        let known = site
            .slots
            .first
            .get()
            .get(&outer)
            .or_else(|| Some(site.ways.first.follow(outer.into())?.0));
        let value = or_step(known.or_else(|| self.run.cached_enclosing(site)))?;
        debug_assert_eq!(Ok(value), self.run.variable(None, site.name, access));
        Ok(value)
    }

    #[inline(always)]
    pub fn share(&mut self, scope: R, src: R, site: u32) -> Handled {
        match self.cursor.get(src).present() {
            Some(value) => self.set_field(self.cursor.get(scope), value, site),
            None => {
                self.cursor.advance();
                Ok(())
            }
        }
    }

    /// What a site's name means for `object`, and what `super` is in a call of that.
    #[inline(always)]
    pub fn member(&mut self, object: Value, site: &Site) -> Result<(Value, Value), Stop> {
        // A function would have to be called first, and an absent value looked for elsewhere.
        require(object.is_plain())?;
        let found = or_step(
            site.ways
                .find_map(|way| way.follow(object))
                .or_else(|| self.run.cached_member(site, object)),
        )?;
        self.run.audit_member(site, object, found);
        Ok(found)
    }

    #[inline(always)]
    pub fn field(&mut self, invoke: Invoke, dst: R, object: R, window: R, site: u32) -> Handled {
        let (object, site) = (self.cursor.get(object), self.cursor.site(self.run, site));
        if let Some(map) = object.map()
            && let Some(value) = site.slots.find_map(|slot| slot.get().get(&map))
            && value.is_plain()
        {
            self.finish(dst, value);
            return Ok(());
        }
        let (value, parent) = self.member(object, site)?;
        if value.is_plain() || invoke == Invoke::Ref {
            self.finish(dst, value);
            return Ok(());
        }
        let call = Call::plain(value, self.index_of(window), 0);
        self.call(
            dst,
            Call {
                receiver: Some(object),
                parent,
                ..call
            },
            window,
        )
    }

    #[inline(always)]
    pub fn set_field(&mut self, object: Value, value: Value, site: u32) -> Handled {
        let (map, site) = (or_step(object.map())?, self.cursor.site(self.run, site));
        let heap = &self.run.state.store.heap;
        if !site.slots.first.get().try_set(heap, map, value)
            && !site.transitions.first.get().try_apply(heap, map, value)
        {
            or_step(self.run.cached_store(site, map, value))?;
        }
        self.cursor.advance();
        Ok(())
    }

    #[inline(always)]
    pub fn index(&mut self, invoke: Invoke, dst: R, object: R, key: impl Operand) -> Handled {
        let (object, index) = (self.cursor.get(object), key.unchecked(self));
        let quick = match (object.list(), object.map()) {
            (Some(list), _) => index.small_index().and_then(|index| list.get(index)),
            (_, Some(map)) => map.quick_get(index),
            _ => object
                .string()
                .and_then(|string| string.ascii_at(index.as_double()))
                .map(Value::from),
        };
        let value = match quick {
            Some(value) => value,
            None => {
                require(object.is_plain())?;
                self.may_work()?;
                or_step(self.run.any_item(object, key.checked(self)?))?
            }
        };
        require(value.is_plain() || invoke == Invoke::Ref)?;
        self.finish(dst, value);
        Ok(())
    }

    #[inline(always)]
    pub fn set_index(&mut self, object: R, key: R, src: R) -> Handled {
        let (object, value) = (self.cursor.get(object), self.operand(src)?);
        let heap = &self.run.state.store.heap;
        let is_stored = match (object.list(), self.cursor.get(key).small_index()) {
            (Some(list), Some(index)) => !list.is_frozen() && list.try_set(heap, index, value),
            _ => object
                .map()
                .is_some_and(|map| map.quick_set(heap, self.cursor.get(key), value)),
        };
        if !is_stored {
            self.may_work()?;
            or_step(self.run.set_any_item(object, self.operand(key)?, value))?;
        }
        self.cursor.advance();
        Ok(())
    }

    #[inline(always)]
    pub fn slice(&mut self, dst: R, object: R, from: R, to: R) -> Handled {
        let object = self.cursor.get(object);
        require(object.is_plain())?;
        self.may_work()?;
        let slice = or_step(
            self.run
                .any_slice(object, self.operand(from)?, self.operand(to)?),
        )?;
        self.finish(dst, slice);
        Ok(())
    }

    #[inline(always)]
    pub fn list(&mut self, dst: R, first: R, count: R) -> Handled {
        self.may_allocate()?;
        let items = (first..first + count).map(|reg| self.cursor.get(reg));
        let list = or_step(List::of_few(&mut self.run.state.store.heap, count.into(), items).ok())?;
        self.finish(dst, list);
        Ok(())
    }

    #[inline(always)]
    pub fn map(&mut self, dst: R, count: R) -> Handled {
        self.may_allocate()?;
        let map = or_step(self.run.new_map(count.into()).ok())?;
        self.finish(dst, map);
        Ok(())
    }

    #[inline(always)]
    pub fn record(&mut self, dst: R, first: R, layout: &Layout) -> Handled {
        self.may_allocate()?;
        let value = |slot| self.cursor.get(usize::from(first) + slot);
        let map = or_step(Map::record(&mut self.run.state.store.heap, layout, 0, value).ok())?;
        self.finish(dst, map);
        Ok(())
    }

    #[inline(always)]
    pub fn new_object(&mut self, dst: R, parent: R) -> Handled {
        self.may_allocate()?;
        let object = or_step(self.run.new_object(self.cursor.get(parent)).ok())?;
        self.finish(dst, object);
        Ok(())
    }

    #[inline(always)]
    pub fn closure(&mut self, dst: R, scope: R, function: u32) -> Handled {
        self.may_allocate()?;
        let closure = Closure {
            function,
            kind: Callable::Script,
            outer: or_step(self.cursor.get(scope).map())?,
        };
        let closure = or_step(self.run.state.store.heap.alloc(closure).ok())?;
        self.finish(dst, closure);
        Ok(())
    }
}
