//! The base set's helpers.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::run::{TieredRun, index_of};
use crate::runtime::heap::{Gc, Heap};
use crate::vm::mini::bytecode::Arith;
use crate::vm::mini::code::base::Function;
use crate::vm::mini::exec::base::Run;
use crate::vm::mini::jit::lower::Context;
use crate::vm::mini::jit::ssa::Memory;
use crate::vm::mini::jit::tiers::Native;
use crate::vm::mini::jit::tiers::helpers::{
    MAKES, OPERATORS, READS, RELATIONS, attempt, changes, done, helpers,
};
use crate::vm::mini::rules::Collects;
use crate::vm::mini::rules::IntrinsicId;
use crate::vm::mini::value::{BindingId, Map, Value, unbind};

/// What a change to a variable map can reach.
const VARIABLES: Memory = Memory::MAPS.union(Memory::NAMES);

/// For work that runs the host's code, which must not run twice. If the instruction cannot go on, the outcome is left
/// pending, and the interpreter picks it up.
#[inline(always)]
fn outside(
    native: &mut Native<'_, TieredRun<'_, '_>>,
    work: impl FnOnce(&mut Run<'_, '_>, &Context) -> Option<Value>,
) -> Option<Value> {
    if native.run.state.store.pending.is_some() {
        return None;
    }
    catch_unwind(AssertUnwindSafe(|| work(native.run, &native.context))).unwrap_or_else(|payload| {
        native.abandon(payload);
        None
    })
}

#[inline(always)]
fn intrinsic(run: &mut Run<'_, '_>, id: usize, a: Value, b: Value) -> Option<Value> {
    run.intrinsic(IntrinsicId(id as u8), [a, b, Value::NULL, Value::NULL])
        .ok()
}

fn call_host(run: &mut Run<'_, '_>, name: usize, arguments: &[Value]) -> Option<Value> {
    let function = run.state.links[name]?;
    match run.rules().call_host(function, arguments) {
        Ok(reply) if !reply.pause => Some(run.rules().call_out(|_| Ok(reply)).ok()?.0),
        outcome => {
            run.state.store.pending = Some(outcome);
            None
        }
    }
}

/// The variable map for a frame whose `r0` has this index in the stack.
pub(super) fn new_scope(
    heap: &mut Heap,
    function: &Function,
    base: usize,
    names_parameters: bool,
) -> Option<Gc<Map>> {
    let map = Map::alloc_scope(heap, function.id.into(), base, function.names.words()).ok()?;
    if names_parameters {
        function.name_parameters(map.scope()?.bound);
    }
    Some(map)
}

helpers! {
    TieredRun<'_, '_>;
    ADD, MAKES, |native, a, b| native.run.rules().arith(Arith::Add, a, b).ok();
    /// Its first argument is the operator's position in its declaration, as is that of the next.
    ARITH, MAKES, |native, op: usize, a, b| native.run.rules().arith(OPERATORS[op], a, b).ok();
    RELATION, READS, |native, op: usize, a, b| {
        Some(native.run.view().compare(RELATIONS[op], a, b).ok()?.map_or(Value::NULL, Value::from))
    };
    IS_TRUE, READS, |native, value| Some(native.run.view().is_true(value).into());
    ITEM, MAKES, |native, container, key| native.run.rules().index(container, key).ok();
    HAS_KEY, READS, |native, map, key| Some(native.run.view().find(map.map()?, key).ok()?.is_some().into());
    /// For anything but the variable map of a running frame, which the next is for.
    SET_ITEM, changes(Memory::MAPS.union(Memory::ITEMS)), |native, container, key, value| {
        match container.map() {
            Some(map) if map.scope().is_some() => None,
            Some(map) if map.quick_set(&native.run.state.store.heap, key, value) => Some(Value::NULL),
            _ => done(native.run.rules().set_index(container, key, value)),
        }
    };
    SET_ANY_ITEM, changes(Memory::MAPS.union(Memory::ITEMS).union(Memory::CELLS)), |native, container, key, value| {
        done(native.run.rules().set_index(container, key, value))
    };

    /// Looks in a variable map, unless that is null, then in the outer map and the globals.
    VARIABLE, READS, |native, scope, outer, name| {
        let maps = [scope, outer].into_iter().filter_map(Value::map);
        let (map, place) = native.run.find_variable(maps, name).ok()?;
        Some(native.run.view().read_constant(map, place, name))
    };
    /// Names a register of a frame that has a variable map.
    BIND, changes(VARIABLES), |native, map: Gc<Map>, binding: usize| {
        let (scope, binding) = (map.scope()?, binding as BindingId);
        let names = &native.run.code.function(scope.function).names;
        native.run.view().drop_key(map, names.get(binding).name).ok()?;
        names.bind(scope.bound, binding);
        Some(Value::NULL)
    };
    UNBIND, changes(Memory::NAMES), |native, map: Gc<Map>, reg: usize| {
        let scope = map.scope()?;
        unbind(scope.bound, native.run.code.function(scope.function).names.of_register(reg as u8));
        Some(Value::NULL)
    };
    NEW_SCOPE, MAKES, |native, function: usize, window: u64, names_parameters: usize| {
        let (function, base) = (native.run.code.function(function), index_of(window, &native.context));
        Some(new_scope(native.run.heap(), function, base, names_parameters != 0)?.into())
    };
    CLOSE_SCOPE, changes(VARIABLES), |native, map: Gc<Map>| {
        done(native.run.view().close_scope(&native.run.state.store.heap, map))
    };

    /// These take an intrinsic's id and its arguments. They differ in what it may change.
    PURE_INTRINSIC, MAKES, |native, id: usize, a, b| intrinsic(native.run, id, a, b);
    EDITING_INTRINSIC, changes(VARIABLES.union(Memory::LISTS)), |native, id: usize, a, b| intrinsic(native.run, id, a, b);
    STREAM_INTRINSIC, changes(Memory::empty()), |native, id: usize, a, b| {
        outside(native, |run, _| intrinsic(run, id, a, b))
    };
    /// Takes the index of the callee's name, and the number of arguments that were passed.
    HOST, changes(Memory::empty()), |native, name: usize, count: usize| {
        outside(native, |run, context| call_host(run, name, &context.arguments[..count]))
    };
}
