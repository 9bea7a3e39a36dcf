//! The functions that compiled code calls. Each is a thin door to the rule that `Run::step` uses.
//!
//! One that returns [`Value::ABSENT`] has refused, and changed nothing: a collection is due, the signal
//! is raised, or the operation fails. Compiled code then leaves, and the interpreter runs the
//! instruction, so errors are made in one place and the collector never sees a native frame.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::native::Native;
use crate::runtime::error::RunError;
use crate::runtime::heap::compiled;
use crate::vm::mini::bytecode::Arith;
use crate::vm::mini::code::base::Compare;
use crate::vm::mini::exec::base::Run;
use crate::vm::mini::rules::Arguments;
use crate::vm::mini::rules::{IntrinsicId, May};
use crate::vm::mini::value::{Map, Value, remember_store};

/// They all have this type, so that one stub can call any. A `Argument` is a value or a plain number.
pub(super) type Helper =
    extern "C" fn(&mut Native<'_, '_, '_>, Argument, Argument, Argument) -> Value;

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Argument(Value);

impl Argument {
    fn count(self) -> usize {
        self.0.bits() as usize
    }
}

#[inline(always)]
fn attempt(
    native: &mut Native<'_, '_, '_>,
    work: impl FnOnce(&mut Run<'_, '_>) -> Option<Value>,
) -> Value {
    if native.run.state.store.heap.is_due() || native.run.cx.signal.is_raised() {
        return Value::ABSENT;
    }
    work(native.run).unwrap_or(Value::ABSENT)
}

/// For work that runs the host's code: its functions, or its streams.
#[inline(always)]
fn attempt_outside(
    native: &mut Native<'_, '_, '_>,
    work: impl FnOnce(&mut Run<'_, '_>) -> Option<Value>,
) -> Value {
    catch_unwind(AssertUnwindSafe(|| attempt(native, work))).unwrap_or_else(|payload| {
        native.panic = Some(payload);
        Value::ABSENT
    })
}

fn done(outcome: Result<(), RunError>) -> Option<Value> {
    outcome.ok().map(|()| Value::NULL)
}

/// A helper that is `attempt` on an expression.
macro_rules! helper {
    (|$run:ident, $a:pat_param, $b:pat_param, $c:pat_param| $work:expr) => {
        helper!(attempt, |$run, $a, $b, $c| $work)
    };
    ($attempt:ident, |$run:ident, $a:pat_param, $b:pat_param, $c:pat_param| $work:expr) => {{
        extern "C" fn helper(
            native: &mut Native<'_, '_, '_>,
            $a: Argument,
            $b: Argument,
            $c: Argument,
        ) -> Value {
            $attempt(native, |$run| $work)
        }
        helper as Helper
    }};
}

/// A helper for each variant, so that each is compiled for its own.
macro_rules! specialised {
    ($of:expr, $type:ident { $($variant:ident)* }, |$run:ident, $it:ident, $a:ident, $b:ident| $work:expr) => {
        match $of {
            $($type::$variant => helper!(|$run, $a, $b, _| {
                let $it = $type::$variant;
                $work
            }),)*
        }
    };
}

pub(super) fn arith(op: Arith) -> Helper {
    specialised!(op, Arith { Add Sub Mul Div Mod }, |run, op, a, b| run.rules().arith(op, a.0, b.0).ok())
}

/// Gives 1, 0 or null.
pub(super) fn compare(op: Compare) -> Helper {
    specialised!(op, Compare { Lt Le Eq Ne }, |run, op, a, b| {
        Some(run.view().compare(op.into(), a.0, b.0).ok()?.map_or(Value::NULL, Value::from))
    })
}

/// A helper that takes the intrinsic's arguments, and then its id.
pub(super) fn intrinsic(may: May) -> Helper {
    if may.contains(May::CALL_HOST) {
        helper!(attempt_outside, |run, a, b, id| call_intrinsic(
            run,
            id,
            [a.0, b.0, Value::NULL, Value::NULL]
        ))
    } else {
        helper!(|run, a, b, id| call_intrinsic(run, id, [a.0, b.0, Value::NULL, Value::NULL]))
    }
}

#[inline(always)]
fn call_intrinsic(run: &mut Run<'_, '_>, id: Argument, arguments: Arguments) -> Option<Value> {
    let id = IntrinsicId(id.count() as u8);
    let may = run.code.intrinsic(id).may;
    // Compiled code holds a frame's names and registers, and would miss a change to them from here.
    let is_variable_map = |value: &Value| value.map().is_some_and(|map| map.scope().is_some());
    if may.intersects(May::RENAME | May::WRITE_VARIABLE) && arguments.iter().any(is_variable_map) {
        return None;
    }
    run.intrinsic(id, arguments).ok()
}

pub(super) const IS_TRUE: Helper =
    helper!(|run, value, _, _| Some(run.view().is_true(value.0).into()));

pub(super) const PUSH: Helper =
    helper!(|run, list, item, _| done(run.rules().push(list.0, item.0)));

pub(super) const INDEX: Helper =
    helper!(|run, container, key, _| run.rules().index(container.0, key.0).ok());

/// For a map and a constant string.
pub(super) const FIELD: Helper = helper!(|run, map, key, _| {
    let (view, map) = (run.view(), map.0.map()?);
    Some(view.read_constant(map, view.find(map, key.0).ok()??, key.0))
});

pub(super) const SET_INDEX: Helper =
    helper!(|run, container, key, value| done(run.rules().set_index(container.0, key.0, value.0)));

/// Refuses to write a register, which compiled code may be holding.
pub(super) const SET_ITEM: Helper = helper!(|run, container, key, value| {
    let is_register = container
        .0
        .map()
        .is_some_and(|map| run.view().register_named(map, key.0).is_some());
    if is_register {
        None
    } else {
        done(run.rules().set_index(container.0, key.0, value.0))
    }
});

/// Looks in a variable map, unless that is null, then in the outer map and the globals.
pub(super) const VARIABLE: Helper = helper!(|run, scope, outer, name| {
    let (map, place) = run
        .find_variable(
            [scope, outer].into_iter().filter_map(|it| it.0.map()),
            name.0,
        )
        .ok()?;
    Some(run.view().read_constant(map, place, name.0))
});

/// Takes a variable map, and a name that a register is about to get.
pub(super) const DROP_KEY: Helper =
    helper!(|run, map, name, _| done(run.view().drop_key(map.0.map()?, name.0)));

/// Takes an object's size, and gives the address of a cell for it as the bits of a number.
pub(super) const NEW_CELL: Helper = helper!(|run, size, _, _| {
    let cell = compiled::allocate(&mut run.state.store.heap, size.count());
    (!cell.is_null()).then(|| f64::from_bits(cell.expose_provenance() as u64).into())
});

/// The slow path of the write barrier. It never refuses.
pub(super) extern "C" fn remember(
    native: &mut Native<'_, '_, '_>,
    container: Argument,
    value: Argument,
    _: Argument,
) -> Value {
    remember_store(&native.run.state.store.heap, container.0, value.0);
    Value::NULL
}

/// Takes the function, the address of the frame's `r0`, and whether its parameters are named.
pub(super) const NEW_SCOPE: Helper = helper!(|run, function, registers, named| {
    let function = run.code.function(function.count());
    let base = (registers.count() - run.state.store.stack.as_ptr().addr()) / size_of::<Value>();
    let map = Map::alloc_scope(
        &mut run.state.store.heap,
        function.id.into(),
        base,
        function.names.words(),
    )
    .ok()?;
    if named.count() != 0 {
        function.name_parameters(map.scope()?.bound);
    }
    Some(map.into())
});

pub(super) const CLOSE_SCOPE: Helper =
    helper!(|run, map, _, _| done(run.view().close_scope(&run.state.store.heap, map.0.map()?)));

/// Takes the index of the callee's name, and the number of `Native::arguments`.
pub(super) extern "C" fn call_host(
    native: &mut Native<'_, '_, '_>,
    name: Argument,
    count: Argument,
    _: Argument,
) -> Value {
    let arguments = native.arguments;
    attempt_outside(native, |run| {
        let function = run.state.links[name.count()]?;
        match run.rules().call_host(function, &arguments[..count.count()]) {
            Ok(reply) if !reply.pause => run
                .rules()
                .call_out(|_| Ok(reply))
                .ok()
                .map(|(value, _)| value),
            outcome => {
                run.state.store.pending = Some(outcome);
                None
            }
        }
    })
}
