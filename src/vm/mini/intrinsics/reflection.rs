//! Intrinsics that tell a script about its values, its functions and itself, and error values.

use super::freezing::{freeze_one, frozenness};
use crate::runtime::error::RunError;
use crate::runtime::heap::Gc;
use crate::vm::mini::exec::script::{Request, Run};
use crate::vm::mini::lang::Role;
use crate::vm::mini::rules::{Arguments, Receiver, Rules, type_error};
use crate::vm::mini::value::{
    Callable, Closure, Entry, ErrorValue, KeyUse, Kind, List, Map, Owner, Str, Value,
};

/// The version of MiniScript whose language this is.
const LANGUAGE_VERSION: &str = "1.6.2";
/// `version.buildDate`. It is fixed, so that builds are reproducible.
const RELEASE_DATE: &str = "2026-12-24";

/// How many frames an error value's `stack` lists.
const MAX_ERROR_FRAMES: usize = 64;

macro_rules! type_maps {
    ($($function:ident $of:ident)*) => {$(
        pub(super) fn $function(run: &mut Run<'_, '_>, _: &Arguments) -> Result<Value, RunError> {
            Ok(run.type_map(Receiver::$of)?.into())
        }
    )*};
}

type_maps!(number Number string String list List map Map func_ref Function error Error);

pub(super) fn hash(rules: &mut Rules<'_, '_>, &[value, ..]: &Arguments) -> Result<Value, RunError> {
    Ok(f64::from(rules.view().visible_hash(value)?).into())
}

pub(super) fn ref_equals(
    _: &mut Rules<'_, '_>,
    &[a, b, ..]: &Arguments,
) -> Result<Value, RunError> {
    Ok(a.is_identical(b).into())
}

pub(super) fn intrinsics(run: &mut Run<'_, '_>, _: &Arguments) -> Result<Value, RunError> {
    if let Some(known) = run.state.builtins.intrinsics_map {
        return Ok(known.into());
    }
    let map = run.map_of_intrinsics(run.named_intrinsics())?;
    let names: Vec<String> = run
        .cx
        .host
        .catalog()
        .names()
        .into_iter()
        .map(String::from)
        .collect();
    for name in names {
        if let Some(id) = run.cx.host.catalog().look_up(&name) {
            let value = run.binding_value(id)?;
            run.put_named(map, &name, value)?;
        }
    }
    run.state.builtins.intrinsics_map = Some(map);
    Ok(map.into())
}

pub(super) fn version(run: &mut Run<'_, '_>, _: &Arguments) -> Result<Value, RunError> {
    if let Some(known) = run.state.builtins.version {
        return Ok(known.into());
    }
    let host = concat!(
        env!("CARGO_PKG_VERSION_MAJOR"),
        ".",
        env!("CARGO_PKG_VERSION_MINOR")
    );
    let text = |text| run.library().intern(text);
    let fields = [
        ("miniscript", text(LANGUAGE_VERSION)),
        ("buildDate", text(RELEASE_DATE)),
        ("host", host.parse::<f64>().unwrap_or_default().into()),
        ("hostName", text(env!("CARGO_PKG_NAME"))),
        ("hostInfo", text(env!("CARGO_PKG_DESCRIPTION"))),
    ];
    let map = record(run, &fields)?;
    run.state.builtins.version = Some(map);
    Ok(map.into())
}

fn record(run: &mut Run<'_, '_>, fields: &[(&'static str, Value)]) -> Result<Gc<Map>, RunError> {
    let map = run.new_map(fields.len())?;
    for &(name, value) in fields {
        let entry = Entry {
            key: run.library().intern(name),
            value,
        };
        run.view()
            .insert(&run.state.store.heap, map, entry, KeyUse::Field)?;
    }
    Ok(map)
}

fn frozen(run: &Run<'_, '_>, container: impl Into<Value>) -> Value {
    let container = container.into();
    freeze_one(&run.view(), container);
    container
}

/// A frozen map that describes a value.
pub(super) fn info(run: &mut Run<'_, '_>, &[value, ..]: &Arguments) -> Result<Value, RunError> {
    let type_name = Receiver::of(value).map_or("null", Receiver::name);
    let mut fields = vec![("type", run.library().intern(type_name))];
    fields.extend(frozenness(value).map(|is_frozen| ("frozen", is_frozen.into())));
    match value.kind() {
        Kind::Function(closure) => fields.extend(describe_function(run, &closure)?),
        Kind::Error(error) => {
            fields.extend([
                ("message", error.message),
                ("inner", error.inner),
                ("stack", error.stack),
                ("isa", error.parent),
            ]);
        }
        _ => {}
    }
    let map = record(run, &fields)?;
    Ok(frozen(run, map))
}

fn describe_function(
    run: &mut Run<'_, '_>,
    closure: &Closure,
) -> Result<[(&'static str, Value); 4], RunError> {
    let params = List::alloc(&mut run.state.store.heap, 0)?;
    while let Some((name, default)) = run.state.linked.parameter(closure, params.len()) {
        let name = Str::alloc(&mut run.state.store.heap, name)?;
        let parameter = record(run, &[("name", name.into()), ("default", default)])?;
        params.push(&run.state.store.heap, frozen(run, parameter))?;
    }
    let (heap, linked, index) = (
        &mut run.state.store.heap,
        &run.state.linked,
        closure.function as usize,
    );
    let mut text = |text: &str| Str::alloc(heap, text).map(Value::from);
    let (name, note) = match closure.kind {
        Callable::Script => {
            let source = linked.function(closure.function).source();
            (text(&source.name)?, text(&source.note)?)
        }
        Callable::Intrinsic => (text(linked.library.signatures[index].name)?, text("")?),
        Callable::Host => (text(&linked.host_functions[index].name)?, text("")?),
        Callable::Object | Callable::Base => (text("")?, text("")?),
    };
    Ok([
        ("name", name),
        ("note", note),
        ("params", frozen(run, params)),
        ("closure", (closure.outer != run.globals).into()),
    ])
}

/// The place of each of the innermost `limit` frames, as text.
fn places(run: &mut Run<'_, '_>, limit: usize) -> Result<Gc<List>, RunError> {
    let depth = run.state.frames.len().min(limit);
    let list = List::alloc(&mut run.state.store.heap, depth)?;
    for above in 0..depth {
        run.cx.signal.spend(1)?;
        let (frame, pc) = run.state.frame_at(above);
        let function = frame.routine.function();
        let line = function.line(pc);
        let place = match (&function.unit.name, function.unit.role) {
            (Some(module), Role::Module) => format!("{module}.ms line {line}"),
            (Some(name), _) => format!("{name} line {line}"),
            (None, _) => format!("(current program) line {line}"),
        };
        let heap = &mut run.state.store.heap;
        let place = Str::alloc(heap, place.as_str())?;
        list.push(heap, place.into())?;
    }
    Ok(list)
}

pub(super) fn stack_trace(run: &mut Run<'_, '_>, _: &Arguments) -> Result<Request, RunError> {
    Ok(Request::Value(places(run, usize::MAX)?.into()))
}

pub(super) fn err(
    run: &mut Run<'_, '_>,
    &[message, inner, ..]: &Arguments,
) -> Result<Request, RunError> {
    new_error(run, message, inner, Value::NULL)
}

/// `general.err(message)` makes an error that `isa general`.
pub(super) fn special_err(
    run: &mut Run<'_, '_>,
    &[general, message, inner, _]: &Arguments,
) -> Result<Request, RunError> {
    if general.error().is_none() {
        return Err(type_error(format!(
            "the method `err` works on an error, not on {}",
            general.type_name()
        )));
    }
    new_error(run, message, inner, general)
}

fn new_error(
    run: &mut Run<'_, '_>,
    message: Value,
    inner: Value,
    parent: Value,
) -> Result<Request, RunError> {
    let message = run.rules().as_string(message)?.into();
    let stack = places(run, MAX_ERROR_FRAMES)?;
    let error = ErrorValue {
        message,
        inner,
        stack: frozen(run, stack),
        parent,
    };
    Ok(Request::Value(run.state.store.heap.alloc(error)?.into()))
}
