//! The functions that compiled code calls for what it has no code of its own for. Each is a thin door to the rule that
//! `Run::step` uses.
//!
//! A helper *refuses* when its rule fails or the signal is raised. Compiled code then deoptimises and the interpreter
//! runs the instruction, so errors are made in one place.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;

use super::native::Native;
use super::runner::Runner;
use crate::runtime::heap::{Gc, compiled};
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::jit::ssa::Memory;
use crate::vm::mini::rules::changeable;
use crate::vm::mini::value::{List, Map, Str, Value, remember_store};

/// Runs the body of a helper. Gives its result, or an absent value if the helper refuses.
#[inline(always)]
pub(crate) fn attempt<R: Runner>(
    native: &mut Native<'_, R>,
    work: impl FnOnce(&mut Native<'_, R>) -> Option<Value>,
) -> Value {
    if native.run.signal().is_raised() {
        return Value::ABSENT;
    }
    // A panic must not cross compiled code. The interpreter runs into it again.
    let outcome = catch_unwind(AssertUnwindSafe(|| work(native)));
    let result = outcome.ok().flatten().unwrap_or(Value::ABSENT);
    native.note_allocation();
    result
}

/// What a helper does besides giving its result: what it writes, whether that shows, and whether it allocates.
pub(crate) type Effects = (Memory, bool, bool);

pub(crate) const READS: Effects = (Memory::empty(), false, false);

pub(crate) const MAKES: Effects = (Memory::empty(), false, true);

pub(crate) const fn changes(memory: Memory) -> Effects {
    (memory, true, true)
}

/// Compiled code passes an operator as its discriminant. This and [`OPERATORS`] turn that back.
pub(crate) const RELATIONS: [Relation; 6] = [
    Relation::Lt,
    Relation::Le,
    Relation::Gt,
    Relation::Ge,
    Relation::Eq,
    Relation::Ne,
];

/// The result of a helper that has no value to give: null, or a refusal if its rule has failed.
pub(crate) fn done<E>(outcome: Result<(), E>) -> Option<Value> {
    outcome.ok().map(|()| Value::NULL)
}

pub(crate) const OPERATORS: [Arith; 5] =
    [Arith::Add, Arith::Sub, Arith::Mul, Arith::Div, Arith::Mod];

/// Declares a [`Helper`] for each row. They work on a [`Native`] with the runner that comes first. That and
/// [`attempt`] must be in scope.
macro_rules! helpers {
    ($runner:ty; $($(#[$doc:meta])* $name:ident, $effects:expr, |$native:ident $(, $argument:ident $(: $type:ty)?)*| $work:expr;)*) => {$(
        $(#[$doc])*
        pub(super) static $name: $crate::vm::mini::jit::ssa::Helper = {
            use std::sync::atomic::AtomicPtr;
            use $crate::vm::mini::jit::ssa::Helper;

            extern "C" fn helper(native: &mut Native<'_, $runner> $(, $argument: helpers!(@type $($type)?))*) -> Value {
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

pub(crate) use helpers;

pub(super) extern "C" fn push<R: Runner>(
    native: &mut Native<'_, R>,
    list: Gc<List>,
    item: Value,
) -> Value {
    attempt(native, |native| {
        done(changeable(list).ok()?.push(&native.run.store().heap, item))
    })
}

pub(super) extern "C" fn add_key<R: Runner>(
    native: &mut Native<'_, R>,
    map: Gc<Map>,
    name: Value,
    value: Value,
) -> Value {
    attempt(native, |native| {
        native.run.add_key(map, name, value).map(|()| Value::NULL)
    })
}

/// It passes the memory limit if it must, and compiled code then stops at its next poll or return.
pub(super) extern "C" fn allocate<R: Runner>(
    native: &mut Native<'_, R>,
    size: usize,
) -> NonNull<u8> {
    let cell = native
        .run
        .heap()
        .overdrawing(|heap| NonNull::new(compiled::allocate(heap, size)));
    if !native.may_go_on() {
        (native.context.collect_floor, native.context.return_floor) = (i64::MAX, i64::MAX);
    }
    native.note_allocation();
    cell.unwrap_or_else(|| std::alloc::handle_alloc_error(std::alloc::Layout::new::<Map>()))
}

pub(super) extern "C" fn remember<R: Runner>(
    native: &mut Native<'_, R>,
    container: Value,
    value: Value,
) -> usize {
    remember_store(&native.run.store().heap, container, value);
    0
}

pub(super) extern "C" fn find_number<R: Runner>(
    native: &mut Native<'_, R>,
    map: Gc<Map>,
    key: Value,
) -> u64 {
    address_found(native, map, map.quick_find_number(key.as_double()))
}

pub(super) extern "C" fn find_string<R: Runner>(
    native: &mut Native<'_, R>,
    map: Gc<Map>,
    key: Gc<Str>,
) -> u64 {
    address_found(native, map, map.quick_find_string(key))
}

#[inline(always)]
fn address_found<R: Runner>(
    native: &Native<'_, R>,
    map: Gc<Map>,
    found: Option<Option<usize>>,
) -> u64 {
    // Keys that collide can make each search long.
    match found.filter(|_| !native.run.signal().is_raised()) {
        Some(Some(position)) => map.address_of(position).expose_provenance() as u64,
        Some(None) => 0,
        None => Value::ABSENT.bits(),
    }
}

pub(super) extern "C" fn modulo<R: Runner>(_: &mut Native<'_, R>, a: u64, b: u64) -> u64 {
    Arith::Mod
        .on_numbers(f64::from_bits(a), f64::from_bits(b))
        .to_bits()
}
