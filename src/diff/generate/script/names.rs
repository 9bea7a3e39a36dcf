//! Variables, and the other places that a value is read from and stored in.

use super::plan::Kind;
use super::writer::{Variable, Writer, emit};

/// The names that every scope may use. Each has a global, so reading one never fails.
pub(super) const SHARED: &[(&str, Kind)] = &[
    ("a", Kind::Number),
    ("b", Kind::Number),
    ("u", Kind::Scalar),
    ("s", Kind::Text),
    ("xs", Kind::List),
    ("ys", Kind::List),
    ("r", Kind::Record),
    ("o", Kind::Object),
    ("p", Kind::Object),
    ("w", Kind::Any),
];

fn names_of(variables: &[Variable], kind: Kind) -> Vec<String> {
    let of_kind = variables.iter().filter(|it| it.kind == kind);
    of_kind.map(|it| it.name.clone()).collect()
}

impl Writer<'_> {
    pub fn shared(&mut self, kind: Kind) -> String {
        let of_kind: Vec<_> = SHARED.iter().filter(|it| it.1 == kind).collect();
        let name = self.choices.pick(&of_kind).0;
        self.define_global(name, kind);
        name.into()
    }

    pub fn define_global(&mut self, name: &str, kind: Kind) {
        self.define(name, |this| {
            let value = this.constant(kind);
            emit!(this, "{name} = {value}");
        });
    }

    /// A variable that is surely the running function's own, as `+=` needs.
    pub fn own(&mut self, kind: Kind) -> Option<String> {
        self.pick_from(&names_of(&self.scope.variables, kind))
    }

    pub fn enclosing(&mut self, kind: Kind) -> Option<String> {
        self.pick_from(&names_of(&self.scope.enclosing, kind))
    }

    pub fn variable(&mut self, kind: Kind) -> String {
        let is_self = self.scope.has_self && matches!(kind, Kind::Record | Kind::Object);
        if is_self && self.choices.chance(60) {
            return "self".into();
        }
        let name = if !self.scope.enclosing.is_empty() && self.choices.chance(40) {
            self.enclosing(kind)
        } else if self.choices.chance(75) {
            self.own(kind)
        } else {
            None
        };
        name.unwrap_or_else(|| self.shared(kind))
    }

    /// Assigns `value` to a new variable, which later statements may use.
    pub fn declare(&mut self, kind: Kind, value: &str) -> String {
        let name = self.fresh("x");
        emit!(self, "{name} = {value}");
        self.add_variable(&name, kind);
        name
    }

    pub fn add_variable(&mut self, name: &str, kind: Kind) {
        let name = name.into();
        self.scope.variables.push(Variable { name, kind });
    }

    /// A variable that is read through the map of its scope.
    pub fn through_scope(&mut self, kind: Kind) -> String {
        if let Some(name) = self.enclosing(kind) {
            return format!("outer.{name}");
        }
        if self.choices.chance(20)
            && let Some(name) = self.own(kind)
        {
            return format!("locals.{name}");
        }
        format!("globals.{}", self.shared(kind))
    }

    /// The name of a field, if records have one of this kind.
    pub fn field(&mut self, kind: Kind) -> Option<&'static str> {
        let of_kind = self.plan.fields.iter().filter(|it| it.1 == kind);
        let names: Vec<_> = of_kind.map(|it| it.0).collect();
        self.pick_from(&names)
    }

    /// A small whole number that is never negative.
    pub fn counter(&mut self) -> String {
        let counters = self.scope.counters.clone();
        self.pick_from(&counters).unwrap_or_else(|| "1".into())
    }

    /// The round of the outermost loop.
    pub fn round(&self) -> String {
        let first = self.scope.counters.first();
        first.map_or("0", String::as_str).into()
    }

    /// A dictionary of numbers, under keys of any type.
    pub fn dictionary(&mut self) -> &'static str {
        self.define_as("d", r#"{0: 1, "k": 2}"#);
        "d"
    }
}
