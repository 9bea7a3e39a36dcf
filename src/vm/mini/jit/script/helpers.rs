//! The script set's helpers. They refuse to change what compiled code may rely on in a watched map.

use crate::vm::mini::bytecode::Arith;
use crate::vm::mini::bytecode::script::Access;
use crate::vm::mini::exec::script::{Body, Run};
use crate::vm::mini::jit::ssa::Memory;
use crate::vm::mini::jit::tiers::Native;
use crate::vm::mini::jit::tiers::helpers::{
    Effects, MAKES, OPERATORS, READS, RELATIONS, attempt, changes, done, helpers,
};
use crate::vm::mini::rules::{IntrinsicId, power};
use crate::vm::mini::value::{Shape, Value};

/// A lookup may start to watch a map, which changes its shape.
const WATCHES: Effects = (Memory::SHAPES, false, true);

#[inline(always)]
fn unwatched(object: Value) -> Option<Value> {
    let is_special = object
        .map()
        .is_some_and(|map| map.shape().has(Shape::WATCHED | Shape::HOOKED));
    (!is_special).then_some(object)
}

#[inline(always)]
fn set_item(run: &mut Run<'_, '_>, object: Value, key: Value, value: Value) -> Option<Value> {
    if object
        .map()
        .is_some_and(|map| map.quick_set(&run.state.store.heap, key, value))
    {
        return Some(Value::NULL);
    }
    done(run.rules().set_index(unwatched(object)?, key, value))
}

#[inline(always)]
fn intrinsic(run: &mut Run<'_, '_>, id: usize, arguments: [Value; 4]) -> Option<Value> {
    if arguments.iter().any(|argument| argument.error().is_some()) {
        return None;
    }
    match run.intrinsics[IntrinsicId(id as u8).index()] {
        Body::Plain(body) => body(&mut run.rules(), &arguments).ok(),
        Body::Machine(body) => body(run, &arguments).ok(),
        Body::Control(_) => None,
    }
}

helpers! {
    Run<'_, '_>;
    ADD, MAKES, |native, a, b| native.run.rules().arith(Arith::Add, a, b).ok();
    /// Its first argument is the operator's position in its declaration, as is that of the next.
    ARITH, MAKES, |native, op: usize, a, b| native.run.rules().arith(OPERATORS[op], a, b).ok();
    RELATION, READS, |native, op: usize, a, b| native.run.view().relation(RELATIONS[op], a, b).ok();
    POWER, READS, |_native, a, b| Some(power(a, b));
    AND, READS, |native, a, b| Some(native.run.view().and(a, b));
    OR, READS, |native, a, b| Some(native.run.view().or(a, b));
    NOT, READS, |native, value| Some(native.run.view().not(value));
    IS_TRUE, READS, |native, value| Some(native.run.view().is_true(value).into());
    ISA, READS, |native, value, class| native.run.isa(value, class).ok().map(Value::from);
    SLICE, MAKES, |native, object, from, to| native.run.rules().slice(object, from, to).ok();
    NEW_OBJECT, MAKES, |native, parent| native.run.new_object(parent).ok();

    GLOBAL, MAKES, |native, name, is_own: usize| {
        let (map, position) = native.run.find_global(name, is_own != 0).ok()??;
        Some(map.entry(position).value)
    };
    /// The value under a name in one map, or else `otherwise`.
    OWN, READS, |native, map, name, otherwise| {
        let map = map.map()?;
        native.context.second = map.find_string(name.string()?).map_or(otherwise, |at| map.entry(at).value);
        Some(Value::NULL)
    };
    /// For a name that the running function's own variables lack.
    ENCLOSING, MAKES, |native, outer, name| {
        let outer = outer.map()?;
        match outer.find_string(name.string()?) {
            Some(position) => Some(outer.entry(position).value),
            None => native.run.global(name, Access::Ref).ok(),
        }
    };

    /// Its second result is what `super` is in a call of the first, as is that of the next.
    FIELD, WATCHES, |native, object, name| {
        let found = native.run.shared_lookup(object, name).or_else(|| {
            let member = native.run.member(object, name).ok()?;
            Some((member.value, member.holders_parent()))
        })?;
        native.context.second = found.1;
        Some(found.0)
    };
    MEMBER, MAKES, |native, object, key| {
        let member = native.run.member(object, key).ok()?;
        native.context.second = member.holders_parent();
        Some(member.value)
    };
    ITEM, MAKES, |native, object, key| {
        let quick = object.map().and_then(|map| map.quick_get(key));
        quick.or_else(|| Some(native.run.member(object, key).ok()?.value))
    };
    HAS_KEY, READS, |native, map, key| {
        let map = map.map()?;
        let position = map.quick_find(key).or_else(|| map.find(key, &native.run.view()).ok())?;
        Some(position.is_some().into())
    };
    /// The key that has `ordinal` others before it. Its second result is the value.
    NTH_ENTRY, READS, |native, map, ordinal: usize| {
        let map = map.map()?;
        let entry = map.entry(map.nth(ordinal)?);
        native.context.second = entry.value;
        Some(entry.key)
    };

    SET_FIELD, changes(Memory::MAPS), |native, object, name, value| {
        done(native.run.set_field(unwatched(object)?, name, value))
    };
    SET_ITEM, changes(Memory::MAPS.union(Memory::ITEMS)), |native, object, key, value| {
        set_item(native.run, object, key, value)
    };
    /// It also overwrites a watched map's value, if that has changed before and so is not pinned.
    SET_VARYING, changes(Memory::MAPS.union(Memory::ITEMS).union(Memory::CELLS)), |native, object, key, value| {
        let run = &mut *native.run;
        let Some(map) = object.map().filter(|map| map.shape().has(Shape::WATCHED)) else {
            return set_item(run, object, key, value);
        };
        let position = map.quick_find(key)??;
        let is_free = key.string().is_none() || run.state.linked.watchers.pins.varies(map, key);
        (is_free && !map.shape().has(Shape::HOOKED)).then_some(())?;
        done(run.view().overwrite(&run.state.store.heap, map, position, value))
    };
    /// For a dictionary, or a record without keys.
    SET_KEY, changes(Memory::DICTIONARIES), |native, map, key, value| {
        map.map()?.layout().is_none_or(|layout| layout.keys().is_empty()).then_some(())?;
        set_item(native.run, map, key, value)
    };

    /// These take an intrinsic's id and its arguments. They differ in what it may change.
    PURE_INTRINSIC, MAKES, |native, id: usize, a, b, c, d| intrinsic(native.run, id, [a, b, c, d]);
    LIST_INTRINSIC, changes(Memory::LISTS), |native, id: usize, a, b, c, d| intrinsic(native.run, id, [a, b, c, d]);
    MAP_INTRINSIC, changes(Memory::LISTS.union(Memory::MAPS)), |native, id: usize, a, b, c, d| {
        intrinsic(native.run, id, [unwatched(a)?, b, c, d])
    };
    MACHINE_INTRINSIC, changes(Memory::empty()), |native, id: usize, a, b, c, d| intrinsic(native.run, id, [a, b, c, d]);
}
