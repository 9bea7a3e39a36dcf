//! The generator's state. The other files of this folder add methods to [`Writer`].

use std::fmt;

use super::plan::{GLOBAL, Kind, Plan, Theme};
use crate::diff::choices::Choices;
use crate::diff::generate::mini::text::Text;
use crate::diff::generate::tastes::Tastes;

/// Statements are added to a function, or to one of `@main`'s loops, while it is shorter than this.
pub(super) const MAX_LINES: usize = 45;

/// Statements that hold others are not started deeper than this.
pub(super) const MAX_NESTING: usize = 3;

/// This leaves room above for the arguments of any call.
const LAST_TEMPORARY: usize = 220;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Register(pub usize);

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "r{}", self.0)
    }
}

pub(super) type Statement<'a> = fn(&mut Writer<'a>);

/// A container, and an index or key that it has.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub container: Register,
    pub key: Register,
    /// The container's kind, unless each caller chooses it.
    pub kind: Option<Kind>,
}

/// A loop that is being written.
#[derive(Clone, Copy)]
pub(super) struct Loop {
    /// Counts up from 0.
    pub counter: Register,
    pub rounds: usize,
}

/// The function that is being written.
#[derive(Default)]
pub(super) struct Scope {
    /// Its index in the plan. `None` for `@main`.
    pub function: Option<usize>,
    pub variables: Vec<(Kind, Register)>,
    /// How many of the first `variables` are parameters.
    pub parameters: usize,
    /// Its parameters that are items.
    pub items: Vec<Item>,
    /// An item that statements favour for the moment, so that they alias it.
    pub focus: Option<Item>,
    /// Each of the program's names, with the two registers that it moves between. Empty in a function
    /// without names.
    pub names: Vec<(&'static str, [Register; 2])>,
    /// Outermost first.
    pub loops: Vec<Loop>,
    /// In `@main`: the register of the plan's clock.
    pub clock: Option<Register>,
    /// In one of `@main`'s loops: a flag for helpers that is always set, unless the loop is a late copy.
    pub switch: Option<Register>,
    /// The first register that is not in use.
    pub top: usize,
    /// How deep statements are nested.
    pub depth: usize,
}

pub(super) struct Writer<'a> {
    pub choices: &'a mut Choices,
    pub text: Text,
    pub plan: Plan,
    pub scope: Scope,
    tastes: Tastes,
}

impl<'a> Writer<'a> {
    pub fn new(choices: &'a mut Choices) -> Self {
        Self {
            plan: Plan::new(choices),
            choices,
            text: Text::default(),
            scope: Scope::default(),
            tastes: Tastes::default(),
        }
    }

    /// See [`Tastes::choose`].
    pub fn choose<T: Copy>(&mut self, decision: &'static str, options: &[(u32, T)]) -> T {
        self.tastes.choose(self.choices, decision, options)
    }

    /// Whether an expression may have others inside it that are as large as itself.
    pub fn has_room_for_expression(&self) -> bool {
        self.scope.depth < MAX_NESTING + 2 && self.scope.top < LAST_TEMPORARY / 3
    }

    /// A register that is free until the current statement ends. Should they run out, the last one is
    /// used again: the program then makes little sense, but still loads.
    pub fn temporary(&mut self) -> Register {
        self.scope.top += 1;
        Register(LAST_TEMPORARY.min(self.scope.top - 1))
    }

    /// One of the variables of this kind, if there is one.
    pub fn variable(&mut self, kind: Kind) -> Option<Register> {
        let variables = self.scope.variables.iter();
        let of_kind: Vec<_> = variables.filter(|it| it.0 == kind).map(|it| it.1).collect();
        (!of_kind.is_empty()).then(|| self.choices.pick(&of_kind))
    }

    pub fn number_variable(&mut self) -> Register {
        self.variable(Kind::Number)
            .expect("every function has a variable for a number")
    }

    pub fn name(&mut self) -> &'static str {
        self.choices.pick(self.plan.names)
    }

    /// A name for `LOADV` to look up.
    pub fn variable_name(&mut self) -> &'static str {
        if self.choices.chance(45) {
            GLOBAL
        } else {
            self.name()
        }
    }

    pub fn has_names(&self) -> bool {
        !self.scope.names.is_empty()
    }

    pub fn is_about_aliasing(&self) -> bool {
        matches!(self.plan.theme, Theme::Aliasing(_))
    }

    /// The first function that the current one may call, apart from itself.
    pub fn first_callee(&self) -> usize {
        self.scope.function.map_or(0, |index| index + 1)
    }

    /// Whether the current function has any callback to call.
    pub fn has_callbacks(&self) -> bool {
        !self.plan.callbacks(self.first_callee()).is_empty()
    }
}
