//! Classes, and expressions that give maps or read their fields.

use super::plan::Kind;
use super::writer::{Writer, emit, only_if};

/// How many shapes or callees one site may meet. An inline cache holds eight answers of one kind.
pub(super) const CROWDS: &[(u32, usize)] =
    &[(2, 1), (6, 2), (3, 3), (1, 5), (1, 8), (3, 9), (1, 12)];

impl Writer<'_> {
    /// Any class.
    pub fn class(&mut self) -> String {
        let index = self.plan.classes - 1 - self.choices.below(self.plan.classes);
        self.class_at(index)
    }

    pub fn class_at(&mut self, index: usize) -> String {
        self.define("C0", Self::classes);
        format!("C{index}")
    }

    /// The map at the end of every chain, which never loses a field or a method.
    pub fn root(&mut self) -> String {
        let first = self.class_at(0);
        if self.plan.extends_map {
            "map".into()
        } else {
            first
        }
    }

    fn classes(&mut self) {
        if self.plan.extends_map {
            for (name, kind) in self.plan.fields.clone() {
                let value = self.constant(kind);
                emit!(self, "map.{name} = {value}");
            }
            self.line("C0 = {}");
        } else {
            let fields = self.record_of(Self::constant);
            emit!(self, "C0 = {fields}");
        }
        for index in 1..self.plan.classes {
            let parent = index - 1 - usize::from(index > 1 && self.choices.chance(25));
            emit!(self, "C{index} = new C{parent}");
            if self.choices.chance(35) {
                let value = self.distinct_number();
                emit!(self, "C{index}.a = {value}");
            }
        }
    }

    pub fn record(&mut self) -> String {
        self.expression(
            "record",
            &[
                (6, |this| {
                    let kind = this.choices.pick(&[Kind::Record, Kind::Object]);
                    this.variable(kind)
                }),
                (6, Self::object),
                (4, |this| this.record_of(Self::value)),
                (2, |this| this.late_value(Self::record, Self::record)),
                (1, |this| {
                    format!(r#"({} + {{"a": {}}})"#, this.record(), this.number())
                }),
                (1, Self::globals_as_record),
                (1, |this| this.call_giving(Kind::Record)),
            ],
        )
    }

    /// The globals have the same names as the fields, so a store to a field may change a variable.
    fn globals_as_record(&mut self) -> String {
        for (name, kind) in self.plan.fields.clone() {
            self.define_global(name, kind);
        }
        "globals".into()
    }

    pub fn object(&mut self) -> String {
        self.expression(
            "object",
            &[
                (8, |this| this.variable(Kind::Object)),
                (3, |this| this.constant(Kind::Object)),
                (2, Self::object_literal),
                (2, |this| format!("(new {})", this.object_literal())),
                (4, Self::one_of_a_crowd),
                (2, |this| this.late_value(Self::object, Self::object)),
                (1, |this| {
                    format!(r#"({} + {{"z": {}}})"#, this.object(), this.counter())
                }),
                (1, |this| this.call_giving(Kind::Object)),
                (only_if(self.plan.freezes, 2), |this| {
                    format!("frozenCopy({})", this.object())
                }),
            ],
        )
    }

    /// An object with a field of its own. As a parent, it dies with its child.
    pub fn object_literal(&mut self) -> String {
        let mut entries = [
            format!(r#""__isa": {}"#, self.class()),
            format!(r#""a": {}"#, self.number()),
        ];
        if self.choices.chance(30) {
            entries.reverse();
        }
        format!("{{{}}}", entries.join(", "))
    }

    /// The name and the length of a list of objects that differ in their keys or their parents.
    pub fn crowd(&mut self) -> (String, usize) {
        let count = self.choices.weighted(CROWDS);
        let name = format!("crowd{count}");
        self.define(&name, |this| {
            let members: Vec<_> = (0..count).map(|at| this.member_of_crowd(at)).collect();
            emit!(this, "{name} = [{}]", members.join(", "));
        });
        (name, count)
    }

    fn member_of_crowd(&mut self, at: usize) -> String {
        let parent = format!(r#""__isa": {}"#, self.class());
        let field = format!(r#""a": {}"#, self.distinct_number());
        match self.choose("crowd", &[(4, 0), (3, 1), (3, 2), (3, 3), (1, 4)]) {
            0 => format!(r#"{{{parent}, "k{at}": 0}}"#),
            1 => format!(r#"{{"k{at}": 0, {field}, {parent}}}"#),
            2 => format!(r#"{{{field}, {parent}, "k{at}": 0}}"#),
            3 => format!("new {{{parent}, {field}}}"),
            _ => format!("{{{at}: 0, {field}, {parent}}}"),
        }
    }

    fn one_of_a_crowd(&mut self) -> String {
        let (crowd, count) = self.crowd();
        format!("{crowd}[{} % {count}]", self.counter())
    }

    /// A field of this kind, or a variable if records have none.
    pub fn field_read(&mut self, kind: Kind) -> String {
        let Some(name) = self.field(kind) else {
            return self.variable(kind);
        };
        let holder = if self.choices.chance(10) {
            self.class()
        } else {
            self.record()
        };
        format!("{holder}.{name}")
    }

    /// `record[key]`. That does not call a function, so the result need not be a number.
    pub fn field_by_key(&mut self) -> String {
        let [first, second] = [(); 2].map(|()| self.field(Kind::Number).unwrap_or("a"));
        let key = match self.choices.below(3) {
            0 => format!(r#""{first}""#),
            1 => format!(r#"["{first}", "{second}"][{} % 2]"#, self.counter()),
            _ => format!(r#""{first}{second}"[{}]"#, self.late_flag()),
        };
        format!("{}[{key}]", self.record())
    }
}
