//! The wording of run-time errors. Each says what was being done, and where it can, what was meant.

use super::state::Run;
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::Gc;
use crate::runtime::spelling::nearest;
use crate::vm::mini::bytecode::script::VariableKind;
use crate::vm::mini::rules::{Receiver, type_error, uncaught};
use crate::vm::mini::value::{ISA, Kind, Map, Value};

/// How many keys of one map, and how many maps of a chain, are searched for a near name.
const MAX_CANDIDATES: usize = 10_000;
const MAX_MAPS: usize = 16;

#[cold]
pub(super) fn too_many_arguments(function: &str, parameters: usize, arguments: usize) -> RunError {
    let function = if function.contains(' ') {
        function.into()
    } else {
        format!("`{function}`")
    };
    let takes = if parameters == 0 {
        "none".into()
    } else {
        parameters.to_string()
    };
    type_error(format!(
        "too many arguments: {function} takes {takes}, and was given {arguments}"
    ))
}

/// What to write for a name from another language.
fn foreign_name(name: &str) -> Option<&'static str> {
    Some(match name {
        "True" | "TRUE" => "true",
        "False" | "FALSE" => "false",
        "None" | "nil" | "undefined" | "Null" | "NULL" => "null",
        "this" => "self",
        "length" | "size" | "count" => "len",
        "append" | "add" => "push",
        "keys" => "indexes",
        "random" | "rand" => "rnd",
        "sleep" => "wait",
        "quit" => "exit",
        "Return" | "RETURN" => "return",
        "Break" | "BREAK" => "break",
        "contains" | "includes" | "find" => "indexOf",
        "toUpperCase" | "toUpper" => "upper",
        "toLowerCase" | "toLower" => "lower",
        _ => return None,
    })
}

/// Advice on a function that other languages or other hosts have, and that has no twin here.
fn missing_function(name: &str) -> Option<&'static str> {
    Some(match name {
        "min" | "max" => "; MiniScript has no such function, so compare the values with `if`",
        "int" | "float" => "; `val` reads a number from a string, and `floor` makes one whole",
        "type" | "typeof" => "; to test a value's type, write for example `x isa number`",
        "math" | "Math" => "; functions such as `sqrt` and `floor` need no prefix and no import",
        "exit" => "; a `return` outside any function ends the program",
        "file" | "env" | "exec" | "shellArgs" | "RawData" => {
            "; this host gives scripts no access to the system"
        }
        _ => return None,
    })
}

fn string_keys(map: Gc<Map>) -> Vec<String> {
    let keys = map
        .iter()
        .take(MAX_CANDIDATES)
        .filter_map(|entry| entry.key.string());
    keys.filter(|key| key.chars() < 100 && key.text() != ISA)
        .map(|key| key.text().into())
        .collect()
}

/// A question about the nearest of `known`, to append to a message.
fn suggestion(name: &str, known: &[String]) -> String {
    let is_available = |word: &&str| {
        matches!(
            *word,
            "true" | "false" | "null" | "self" | "return" | "break"
        ) || known.iter().any(|it| it == word)
    };
    // Any other name of one or two letters is near, and none is likely.
    let candidates = known
        .iter()
        .filter(|it| *it != name && (name.len() > 2 || it.eq_ignore_ascii_case(name)));
    let near = nearest(name, candidates).map(String::as_str);
    // `True` is near `time`, so only a slip of one letter is likelier than a word of another language.
    let is_slip =
        |near: &&str| strsim::osa_distance(&name.to_lowercase(), &near.to_lowercase()) <= 1;
    let meant = near
        .filter(is_slip)
        .or(foreign_name(name).filter(is_available))
        .or(near);
    meant.map_or(String::new(), |meant| format!("; did you mean `{meant}`?"))
}

impl Run<'_, '_> {
    fn text(&self, name: Value) -> String {
        self.view().excerpt(name, false, 100)
    }

    #[cold]
    pub(super) fn undefined(&self, name: Value) -> RunError {
        let (name, frame) = (self.text(name), self.frame());
        let function = frame.routine.function();
        let mut own = Vec::new();
        for (reg, variable) in (0..).zip(&function.source().variables).take(MAX_CANDIDATES) {
            match variable.kind {
                VariableKind::Scope => {
                    own.extend(self.get(reg).map().map(string_keys).unwrap_or_default())
                }
                _ => own.push(self.text(function.variable_name(reg))),
            }
        }
        let advice = match name.as_str() {
            "self" | "super" => "; only a function that is called as `object.method` has it".into(),
            _ if own.contains(&name) => "; this function assigns it, but has not yet".into(),
            _ if name.starts_with(['“', '”', '„', '‘', '’']) => {
                "; write strings between straight double quotes (\")".into()
            }
            _ if name.contains(char::is_whitespace) => {
                "; it contains a space that is not an ordinary one".into()
            }
            _ if let Some(advice) = missing_function(&name) => advice.into(),
            _ => {
                own.extend(
                    [frame.outer, self.globals]
                        .into_iter()
                        .flat_map(string_keys),
                );
                own.extend(self.builtin_names());
                suggestion(&name, &own)
            }
        };
        RunError::new(ErrorKind::Name, format!("`{name}` is not defined{advice}"))
    }

    /// `name += 1`, where the running function has no such variable.
    #[cold]
    pub(super) fn not_local(&self, name: Value) -> RunError {
        let has_it = |map: Gc<Map>| {
            name.string()
                .and_then(|name| map.find_string(name))
                .is_some()
        };
        let scope = match self.frame().outer {
            outer if outer != self.globals && has_it(outer) => "outer",
            _ if has_it(self.globals) => "globals",
            _ => {
                let message = format!(
                    "`{}` must be assigned before it is updated",
                    self.text(name)
                );
                return RunError::new(
                    ErrorKind::Name,
                    message + &suggestion(&self.text(name), &string_keys(self.globals)),
                );
            }
        };
        let name = self.text(name);
        let message = format!(
            "`{name}` is not a variable of this function; to change the one outside, write `{scope}.{name}`"
        );
        RunError::new(ErrorKind::Name, message)
    }

    #[cold]
    pub(super) fn no_such_key(&self, object: Value, key: Value) -> RunError {
        let advice = key.string().map_or(String::new(), |key| {
            if object.number().is_some() && self.takes_a_number(key.text()) {
                return format!("; write `{}(x)`", key.text());
            }
            let chain =
                std::iter::successors(object.map(), |map| map.parent()?.map()).take(MAX_MAPS);
            let of_type =
                Receiver::of(object).and_then(|of| self.state.builtins.types[of as usize]);
            let known: Vec<_> = chain.chain(of_type).flat_map(string_keys).collect();
            suggestion(key.text(), &known)
        });
        let message = match object.kind() {
            Kind::Map(_) => format!("the map has no key {}", self.view().mention(key)),
            Kind::Error(error) => {
                return uncaught(
                    &error,
                    &format!("an error value has no `{}`", self.text(key)),
                );
            }
            _ => format!("{} has no method `{}`", object.type_name(), self.text(key)),
        };
        RunError::new(ErrorKind::Key, message + &advice)
    }

    /// Whether there is an intrinsic such as `round(x)` of this name.
    fn takes_a_number(&self, name: &str) -> bool {
        self.named_intrinsics().any(|(_, signature)| {
            let first = signature.parameters.first();
            signature.name == name && first.is_some_and(|it| matches!(it.name, "x" | "radians"))
        })
    }

    /// `object` is null or a function.
    #[cold]
    pub(super) fn cannot_look_into(&self, object: Value, key: Value) -> RunError {
        type_error(format!(
            "cannot look up {} in {}",
            self.view().mention(key),
            object.type_name()
        ))
    }

    #[cold]
    pub(super) fn cannot_set_field(&self, object: Value, name: Value) -> RunError {
        type_error(format!(
            "cannot set `{}` on {}; only a map has fields",
            self.text(name),
            object.type_name()
        ))
    }

    #[cold]
    pub(super) fn no_super(&self, name: Value) -> RunError {
        type_error(format!(
            "cannot look up `super.{}`: the map that has this method has no parent",
            self.text(name)
        ))
    }

    #[cold]
    pub(super) fn not_a_function(&self, callee: Value) -> RunError {
        let what = match callee.kind() {
            Kind::Error(error) => return uncaught(&error, "an error value cannot be called"),
            Kind::Null => "null".into(),
            _ => format!("{} ({})", callee.type_name(), self.view().mention(callee)),
        };
        let advice = match callee.kind() {
            Kind::List(_) | Kind::String(_) => "; to index it, write `[...]` with no space before",
            Kind::Null => "; to store or pass a function without calling it, write `@name`",
            _ => "",
        };
        type_error(format!(
            "only a function takes arguments, and this is {what}{advice}"
        ))
    }
}
