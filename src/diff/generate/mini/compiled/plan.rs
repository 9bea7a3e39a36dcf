//! What is decided about a program before any of it is written: its names, and its functions'
//! signatures.

use crate::diff::choices::Choices;

const NAMES: [&str; 3] = ["x", "y", "key"];
/// A global that no other map has at first, so that lookups pass the frame and the outer map.
pub(super) const GLOBAL: &str = "g";
/// A global with the round of `@main`'s loop, so that any function can do something late.
pub(super) const CLOCK: &str = "round";
const MAX_FUNCTIONS: usize = 4;
/// More than fit in machine registers.
const MANY_PARAMETERS: usize = 9;

/// What a variable is meant to hold. A number may turn into null or a string late in the run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Number,
    /// One of the program's names, as a string.
    Key,
    /// A string that is not empty.
    Text,
    /// At least three numbers.
    List,
    /// A map with a number under each of the names. It may be a variable map.
    Map,
    /// A closure of a function that [`is_callback`](Signature::is_callback).
    Function,
    Anything,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Parameter {
    Value(Kind),
    /// Two registers: a list and an index, or a map and a key. Without a kind, each caller chooses.
    Item(Option<Kind>),
    /// The function does nothing unless this is true.
    Flag,
    /// How many more times the function may call itself.
    Depth,
}

#[derive(Clone)]
pub(super) struct Signature {
    pub parameters: Vec<Parameter>,
    pub result: Kind,
    /// Whether it is called by `CALL`, as opposed to `CALLF`.
    pub is_closure: bool,
    /// Whether it takes and returns just numbers, so that any call of a function value can reach it.
    pub is_callback: bool,
    /// Whether it has variables of all the names, which `LOCALS` and `FUNCREF` need.
    pub has_names: bool,
}

/// What a program is mostly about. Some faults need half a dozen features to meet, which they would
/// hardly ever do if each were drawn by itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Theme {
    Anything,
    /// Loops use an item of a container of this kind, and the first function gets at it too.
    Aliasing(Kind),
    /// The first function makes closures, and loops call those and `@main`'s own.
    Closures,
    /// The first function does its work for one caller, and never for another.
    DeadPaths,
}

pub(super) struct Plan {
    pub theme: Theme,
    /// Whether there is a global [`CLOCK`].
    pub has_clock: bool,
    pub names: &'static [&'static str],
    /// A function calls only later ones, and itself. If there are callbacks, the last is one.
    pub functions: Vec<Signature>,
}

impl Plan {
    pub fn new(choices: &mut Choices) -> Self {
        let names = &NAMES[..choices.weighted(&[(2, 1), (4, 2), (1, 3)])];
        let theme = choices.weighted(&[
            (5, Theme::Anything),
            (3, Theme::Aliasing(Kind::Map)),
            (1, Theme::Aliasing(Kind::List)),
            (2, Theme::Closures),
            (1, Theme::DeadPaths),
        ]);
        let has_callbacks = theme == Theme::Closures || choices.chance(25);
        let mut functions = match theme {
            Theme::Anything => Vec::new(),
            Theme::Aliasing(kind) => vec![Signature::accessor(choices, kind)],
            Theme::Closures => vec![Signature::maker(choices)],
            Theme::DeadPaths => vec![Signature::guarded(choices, has_callbacks)],
        };
        let count = match theme {
            Theme::Anything => choices.weighted(&[(5, 1), (4, 2), (2, 3), (1, MAX_FUNCTIONS)]),
            Theme::Aliasing(_) | Theme::Closures | Theme::DeadPaths => {
                usize::from(has_callbacks) + usize::from(choices.chance(25))
            }
        };
        for index in 0..count {
            let is_last = index + 1 == count;
            functions.push(if has_callbacks && (is_last || choices.chance(40)) {
                Signature::callback(choices)
            } else {
                Signature::helper(choices, has_callbacks)
            });
        }
        Self {
            theme,
            has_clock: theme == Theme::Closures || choices.chance(40),
            names,
            functions,
        }
    }

    /// The callbacks from `first` on.
    pub fn callbacks(&self, first: usize) -> Vec<usize> {
        (first..self.functions.len())
            .filter(|&index| self.functions[index].is_callback)
            .collect()
    }
}

impl Signature {
    fn callback(choices: &mut Choices) -> Self {
        Self {
            parameters: vec![Parameter::Value(Kind::Number); 2],
            result: Kind::Number,
            is_closure: true,
            is_callback: true,
            has_names: choices.chance(40),
        }
    }

    /// A function that is given an item of a container of this kind, to read, write or move.
    fn accessor(choices: &mut Choices, kind: Kind) -> Self {
        let mut parameters = vec![Parameter::Item(Some(kind))];
        if choices.chance(if kind == Kind::Map { 85 } else { 30 }) {
            parameters.push(Parameter::Flag);
        }
        if choices.chance(if kind == Kind::Map { 20 } else { 50 }) {
            parameters.push(Parameter::Depth);
        }
        Self {
            parameters,
            result: Kind::Number,
            is_closure: choices.chance(20),
            is_callback: false,
            has_names: choices.chance(10),
        }
    }

    /// A function that returns a closure over its own variables.
    fn maker(choices: &mut Choices) -> Self {
        Self {
            parameters: vec![Parameter::Value(Kind::Number)],
            result: Kind::Function,
            is_closure: choices.chance(30),
            is_callback: false,
            has_names: true,
        }
    }

    /// A function that uses its first parameter only if its flag is set.
    fn guarded(choices: &mut Choices, has_callbacks: bool) -> Self {
        let kind = choices.weighted(&[
            (3, Kind::List),
            (1, Kind::Text),
            (1, Kind::Map),
            (1, Kind::Number),
            (3 * u32::from(has_callbacks), Kind::Function),
        ]);
        Self {
            parameters: vec![Parameter::Value(kind), Parameter::Flag],
            result: Kind::Number,
            is_closure: choices.chance(20),
            is_callback: false,
            has_names: choices.chance(10),
        }
    }

    /// A function of any signature.
    fn helper(choices: &mut Choices, has_callbacks: bool) -> Self {
        let function_weight = if has_callbacks { 3 } else { 0 };
        let mut parameters = Vec::new();
        while parameters.len() < 3 && choices.chance(60) {
            parameters.push(choices.weighted(&[
                (4, Parameter::Value(Kind::Number)),
                (3, Parameter::Item(None)),
                (2, Parameter::Item(Some(Kind::List))),
                (2, Parameter::Item(Some(Kind::Map))),
                (2, Parameter::Value(Kind::Key)),
                (3, Parameter::Value(Kind::List)),
                (1, Parameter::Value(Kind::Text)),
                (2, Parameter::Value(Kind::Map)),
                (1, Parameter::Value(Kind::Anything)),
                (function_weight, Parameter::Value(Kind::Function)),
            ]));
        }
        if choices.chance(4) {
            parameters.extend([Parameter::Value(Kind::Number); MANY_PARAMETERS]);
        }
        if choices.chance(50) {
            parameters.push(Parameter::Flag);
        }
        // A recursive function is called natively, where another would be inlined.
        if choices.chance(28) {
            parameters.push(Parameter::Depth);
        }
        let result = choices.weighted(&[
            (12, Kind::Number),
            (2, Kind::Map),
            (1, Kind::List),
            (3 * function_weight, Kind::Function),
        ]);
        Self {
            parameters,
            result,
            is_closure: choices.chance(30),
            is_callback: false,
            has_names: result == Kind::Function || choices.chance(25),
        }
    }
}
