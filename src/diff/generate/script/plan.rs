//! What is fixed for a whole program before any of it is written.

use crate::diff::choices::Choices;

/// What the generator knows about a value. Reading a variable or a field of any kind may also call a
/// function that gives such a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Any number, NaN included.
    Number,
    /// A number, a string or null. Most are numbers until late in the run.
    Scalar,
    /// A string of at least [`MIN_LENGTH`] characters.
    Text,
    /// A list of at least [`MIN_LENGTH`] numbers.
    List,
    /// A map in which every field of the plan can be found.
    Record,
    /// A record in which every method can be found too. It is never a class or a scope.
    Object,
    /// Error values included.
    Any,
}

/// Indexes below this need no check.
pub(super) const MIN_LENGTH: usize = 3;

/// A list stops growing at about this length, so that a loop over it ends soon.
pub(super) const MAX_LENGTH: usize = 10;

/// The kinds of variables and of parameters, each with its weight.
pub(super) const KINDS: &[(u32, Kind)] = &[
    (10, Kind::Number),
    (3, Kind::Scalar),
    (2, Kind::Text),
    (3, Kind::List),
    (2, Kind::Record),
    (3, Kind::Object),
    (1, Kind::Any),
];

/// How a function gets its `self`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SelfUse {
    /// It is no method.
    None,
    Implicit,
    /// Its first parameter is `self`.
    Explicit,
    /// The same, and it never uses `super`, so it can be called without a dot.
    Detachable,
}

/// A function's name, and what every body that the name may come to hold has in common.
#[derive(Clone)]
pub(super) struct Signature {
    pub name: String,
    pub self_use: SelfUse,
    /// Those after the first, which is always the round that the caller is in.
    pub parameters: Vec<Kind>,
    /// How many arguments a call must pass, the round included. The others have defaults.
    pub required: usize,
    pub result: Kind,
}

impl Signature {
    pub fn new(choices: &mut Choices, name: String, self_use: SelfUse) -> Self {
        let mut parameters = Vec::new();
        while parameters.len() < 3 && choices.chance(50) {
            parameters.push(choices.weighted(KINDS));
        }
        // A default is a constant, which an object cannot be.
        let last_object = parameters.iter().rposition(|&kind| kind == Kind::Object);
        let required = choices.below(parameters.len() + 2);
        Self {
            name,
            self_use,
            required: required.max(last_object.map_or(0, |at| at + 2)),
            parameters,
            result: if choices.chance(30) {
                choices.weighted(KINDS)
            } else {
                Kind::Number
            },
        }
    }
}

pub(super) struct Plan {
    /// How often each outermost loop goes round.
    pub rounds: usize,
    /// The fields of every record.
    pub fields: Vec<(&'static str, Kind)>,
    /// How many classes there are. A class's parent always has a lower number, so no chain loops.
    pub classes: usize,
    /// The global functions and the methods. Each calls only those before it, so every call ends.
    pub functions: Vec<Signature>,
    /// Whether the type `map` has every field and method, so that an object can do without a parent.
    pub extends_map: bool,
    /// Whether lists and objects may be frozen. Every store then checks for that first.
    pub freezes: bool,
}

impl Plan {
    pub fn new(choices: &mut Choices) -> Self {
        let mut fields = vec![("a", Kind::Number)];
        for (percent, field) in [
            (60, ("b", Kind::Number)),
            (40, ("u", Kind::Scalar)),
            (25, ("xs", Kind::List)),
            (15, ("s", Kind::Text)),
        ] {
            if choices.chance(percent) {
                fields.push(field);
            }
        }
        let mut functions = Vec::new();
        for index in 0..choices.within(2..=4) {
            let self_use = choices.weighted(&[
                (8, SelfUse::None),
                (6, SelfUse::Implicit),
                (1, SelfUse::Explicit),
                (1, SelfUse::Detachable),
            ]);
            let letter = if self_use == SelfUse::None { 'f' } else { 'm' };
            functions.push(Signature::new(
                choices,
                format!("{letter}{index}"),
                self_use,
            ));
        }
        let most_rounds = choices.weighted(&[(7, 12), (2, 20), (1, 40)]);
        Self {
            rounds: choices.within(most_rounds / 2..=most_rounds),
            fields,
            classes: choices.within(2..=4),
            functions,
            extends_map: choices.chance(25),
            freezes: choices.chance(8),
        }
    }
}
