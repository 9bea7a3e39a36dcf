//! The functions that compiled code calls for what it has no code of its own for. Each is a thin door to the rule that
//! `Run::step` uses.
//!
//! A helper *refuses* when its rule fails or the signal is raised. Compiled code then deoptimises and the interpreter
//! runs the instruction, so errors are made in one place. It also refuses to change a watched map, since the code may
//! rely on that.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;
use std::sync::atomic::AtomicPtr;

use super::native::Native;
use crate::runtime::heap::Gc;
use crate::runtime::heap::compiled;
use crate::vm::mini::bytecode::script::Access;
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::exec::script::{Body, Run};
use crate::vm::mini::jit::ssa::{Helper, Memory};
use crate::vm::mini::rules::{Collects, IntrinsicId, power};
use crate::vm::mini::value::{List, Map, Shape, Str, Value, remember_store};

#[inline(always)]
fn attempt(
    native: &mut Native<'_, '_, '_>,
    work: impl FnOnce(&mut Native<'_, '_, '_>) -> Option<Value>,
) -> Value {
    if native.run.cx.signal.is_raised() {
        return Value::ABSENT;
    }
    // A panic must not cross compiled code. The interpreter runs into it again.
    let outcome = catch_unwind(AssertUnwindSafe(|| work(native)));
    let result = outcome.ok().flatten().unwrap_or(Value::ABSENT);
    native.note_allocation();
    result
}

/// What a helper does besides giving its result: what it writes, whether that shows, and whether it allocates.
type Effects = (Memory, bool, bool);

const READS: Effects = (Memory::empty(), false, false);
const MAKES: Effects = (Memory::empty(), false, true);
/// A lookup may start to watch a map, which changes its shape.
const WATCHES: Effects = (Memory::SHAPES, false, true);

const fn changes(memory: Memory) -> Effects {
    (memory, true, true)
}

macro_rules! helpers {
    ($($(#[$doc:meta])* $name:ident, $effects:expr, |$native:ident $(, $argument:ident $(: $type:ty)?)*| $work:expr;)*) => {$(
        $(#[$doc])*
        pub(super) static $name: Helper = {
            extern "C" fn helper(native: &mut Native<'_, '_, '_> $(, $argument: helpers!(@type $($type)?))*) -> Value {
                attempt(native, |$native| $work)
            }
            Helper {
                name: stringify!($name),
                address: AtomicPtr::new(helper as *mut ()),
                writes: $effects.0,
                is_visible: $effects.1,
                allocates: $effects.2,
            }
        };
    )*};
    (@type) => { Value };
    (@type $type:ty) => { $type };
}

fn done<E>(outcome: Result<(), E>) -> Option<Value> {
    outcome.ok().map(|()| Value::NULL)
}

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

const RELATIONS: [Relation; 6] = [
    Relation::Lt,
    Relation::Le,
    Relation::Gt,
    Relation::Ge,
    Relation::Eq,
    Relation::Ne,
];

helpers! {
    ADD, MAKES, |native, a, b| native.run.rules().arith(Arith::Add, a, b).ok();
    /// Its first argument is the operator's position in its declaration, as is that of the next.
    ARITH, MAKES, |native, op: usize, a, b| {
        let op = [Arith::Add, Arith::Sub, Arith::Mul, Arith::Div, Arith::Mod][op];
        native.run.rules().arith(op, a, b).ok()
    };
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

pub(super) extern "C" fn push(
    native: &mut Native<'_, '_, '_>,
    list: Gc<List>,
    item: Value,
) -> Value {
    attempt(native, |native| {
        done(native.run.rules().push(list.into(), item))
    })
}

pub(super) extern "C" fn add_slot(
    native: &mut Native<'_, '_, '_>,
    map: Gc<Map>,
    name: Value,
    value: Value,
) -> Value {
    attempt(native, |native| {
        done(native.run.set_field(map.into(), name, value))
    })
}

/// It passes the memory limit if it must, and compiled code then stops at its next poll or return.
pub(super) extern "C" fn allocate(native: &mut Native<'_, '_, '_>, size: usize) -> NonNull<u8> {
    let cell = native
        .run
        .overdrawing(|run| NonNull::new(compiled::allocate(run.heap(), size)));
    if !native.may_go_on() {
        (native.context.collect_floor, native.context.return_floor) = (i64::MAX, i64::MAX);
    }
    native.note_allocation();
    cell.unwrap_or_else(|| std::alloc::handle_alloc_error(std::alloc::Layout::new::<Map>()))
}

pub(super) extern "C" fn remember(
    native: &mut Native<'_, '_, '_>,
    container: Value,
    value: Value,
) -> usize {
    remember_store(&native.run.state.store.heap, container, value);
    0
}

pub(super) extern "C" fn find_number(
    native: &mut Native<'_, '_, '_>,
    map: Gc<Map>,
    key: Value,
) -> u64 {
    address_found(native, map, map.quick_find_number(key.as_double()))
}

pub(super) extern "C" fn find_string(
    native: &mut Native<'_, '_, '_>,
    map: Gc<Map>,
    key: Gc<Str>,
) -> u64 {
    address_found(native, map, map.quick_find_string(key))
}

#[inline(always)]
fn address_found(native: &Native<'_, '_, '_>, map: Gc<Map>, found: Option<Option<usize>>) -> u64 {
    // Keys that collide can make each search long.
    match found.filter(|_| !native.run.cx.signal.is_raised()) {
        Some(Some(position)) => map.address_of(position).expose_provenance() as u64,
        Some(None) => 0,
        None => Value::ABSENT.bits(),
    }
}

pub(super) extern "C" fn modulo(_: &mut Native<'_, '_, '_>, a: u64, b: u64) -> u64 {
    Arith::Mod
        .on_numbers(f64::from_bits(a), f64::from_bits(b))
        .to_bits()
}
