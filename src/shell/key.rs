//! The module `key`. Without a terminal, `key.get` takes the characters of the script's input.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::arguments::{Any, Outcome, is_true, text_of};
use super::resources::{NAP, may_wait};
use super::system::{System, lock};
use crate::{Bindings, Caller, Value};

/// What a terminal sends for a key, and the character that Mini Micro has for it.
const SCAN_MAP: [(&str, &str); 8] = [
    ("\x7f", "\x08"),    // Backspace
    ("\x1b[3~", "\x7f"), // Delete
    ("\x1b[A", "\x13"),  // Up
    ("\x1b[B", "\x14"),  // Down
    ("\x1b[C", "\x12"),  // Right
    ("\x1b[D", "\x11"),  // Left
    ("\x1b[H", "\x01"),  // Home
    ("\x1b[F", "\x05"),  // End
];

/// Waiting keys lie outside the memory limit, so there may be only so many.
const MAX_WAITING: usize = 1 << 20;

pub(super) fn module<T: 'static>(system: &Arc<System>) -> Bindings<T> {
    let mut module = Bindings::new();
    let own = Arc::clone(system);
    module.function("available", move |caller: &mut Caller<'_, T>| {
        available(caller, &own)
    });
    let own = Arc::clone(system);
    module
        .function("get", move |caller: &mut Caller<'_, T>, this: Any| {
            get(caller, &own, this)
        })
        .parameter("self");
    for (name, is_in_front) in [("put", false), ("_putInFront", true)] {
        let own = Arc::clone(system);
        module
            .function(name, move |key: Value| put(&own, key, is_in_front))
            .parameter("keyChar");
    }
    let own = Arc::clone(system);
    module.function("clear", move |caller: &mut Caller<'_, T>| {
        available(caller, &own).map(|_| lock(&own.keys).clear())
    });

    let refuse =
        |_: ()| -> Outcome<()> { Err("a terminal does not tell which keys are held down".into()) };
    module
        .function("pressed", refuse)
        .parameter_or("keyName", "space");
    module
        .function("axis", refuse)
        .parameter_or("axis", "Horizontal");
    module.function("keyNames", refuse);

    module.value("_scanMap", BTreeMap::from(SCAN_MAP));
    let own = Arc::clone(system);
    module.function("_echo", move || own.terminal.echoes());
    let own = Arc::clone(system);
    module.on_assign(move |caller: &mut Caller<'_, T>, name: Any, value: Any| {
        Ok(match text_of(caller, name)?.as_str() {
            "_echo" => {
                own.terminal.set_echo(is_true(caller, value)?);
                false
            }
            "_scanMap" => value.is_some_and(|it| it.type_name() == "map"),
            _ => true,
        })
    });
    module
}

fn available<T>(caller: &mut Caller<'_, T>, system: &System) -> Outcome<bool> {
    caller.flush()?;
    if let Some(terminal) = system.terminal.keys() {
        let typed = terminal.typed(Duration::ZERO)?;
        lock(&system.keys).extend(typed.chars());
    }
    Ok(!lock(&system.keys).is_empty())
}

/// Waits until there is a key, or the input has ended.
fn wait_for_key<T>(caller: &mut Caller<'_, T>, system: &System) -> Outcome<()> {
    let Some(terminal) = system.terminal.keys() else {
        if let Some(line) = caller.read_line()? {
            if line.len() > MAX_WAITING {
                return Err("the line of input is too long; read it with `input`".into());
            }
            lock(&system.keys).extend(line.chars().chain(['\n']));
        }
        return Ok(());
    };
    while lock(&system.keys).is_empty() {
        may_wait(caller, system)?;
        let typed = terminal.typed(NAP)?;
        lock(&system.keys).extend(typed.chars());
    }
    Ok(())
}

/// The next key, or what the longest sequence in the module's `_scanMap` stands for. Null at the end of input.
fn get<T>(caller: &mut Caller<'_, T>, system: &System, this: Any) -> Outcome<Option<String>> {
    if !available(caller, system)? {
        wait_for_key(caller, system)?;
    }
    let own = this
        .map(|module| module.get(caller, "_scanMap"))
        .transpose()?;
    let scan_map = match own {
        Some(Value::Map(entries)) => entries,
        _ => SCAN_MAP
            .map(|(sent, meant)| (sent.into(), meant.into()))
            .into(),
    };
    let mut keys = lock(&system.keys);
    let matches = scan_map.into_iter().filter_map(|entry| match entry {
        (Value::String(sent), Value::String(meant)) => {
            let count = sent.chars().count();
            (count > 0 && keys.iter().copied().take(count).eq(sent.chars()))
                .then_some((count, meant))
        }
        _ => None,
    });
    Ok(match matches.max() {
        Some((count, meant)) => {
            keys.drain(..count);
            Some(meant)
        }
        None => keys.pop_front().map(String::from),
    })
}

fn put(system: &System, key: Value, is_in_front: bool) -> Outcome<()> {
    let text = match key {
        Value::String(text) => text,
        Value::Number(code) => char::from_u32(code as u32)
            .unwrap_or(char::REPLACEMENT_CHARACTER)
            .into(),
        _ => return Err("it needs a string or a code point".into()),
    };
    let mut keys = lock(&system.keys);
    if keys.len() + text.len() > MAX_WAITING {
        return Err("too many keys are waiting".into());
    }
    if is_in_front {
        for key in text.chars().rev() {
            keys.push_front(key);
        }
    } else {
        keys.extend(text.chars());
    }
    Ok(())
}
