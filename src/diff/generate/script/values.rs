//! Expressions of every kind, and those that give texts, lists and values of any type.

use super::plan::{Kind, MAX_LENGTH, MIN_LENGTH};
use super::writer::{Writer, only_if};

impl Writer<'_> {
    pub fn value(&mut self, kind: Kind) -> String {
        match kind {
            Kind::Number => self.number(),
            Kind::Scalar => self.scalar(),
            Kind::Text => self.string(),
            Kind::List => self.list(),
            Kind::Record => self.record(),
            Kind::Object => self.object(),
            Kind::Any => self.any(),
        }
    }

    /// A value for a variable or a parameter. Late in the run it may be a function, which each read calls.
    pub fn bound_value(&mut self, kind: Kind) -> String {
        let value = self.value(kind);
        if !self.choices.chance(6) {
            return value;
        }
        format!("[{value}, {}][{}]", self.getter(kind), self.late_flag())
    }

    /// A literal that is too long to be made in one instruction.
    fn long_list(&mut self) -> String {
        let list = format!("[{}{}]", "1, ".repeat(65), self.number());
        format!("{list}[-{MIN_LENGTH}:]")
    }

    /// A sequence cut down to a length that a loop can go through.
    fn bounded(&mut self, sequence: &str) -> String {
        let length = self.choices.within(MIN_LENGTH..=MAX_LENGTH);
        if self.choices.chance(50) {
            format!("{sequence}[-{length}:]")
        } else {
            format!("{sequence}[:{length}]")
        }
    }

    /// Two sequences joined, one repeated, or one rotated.
    fn rearranged(&mut self, kind: Kind) -> String {
        let sequence = match self.choices.below(3) {
            0 => format!("({} + {})", self.value(kind), self.value(kind)),
            1 => format!(
                "({} * {})",
                self.value(kind),
                self.choices.pick(&["2", "1.5"])
            ),
            _ => {
                let (sequence, at) = (self.variable(kind), self.index());
                format!("({sequence}[{at}:] + {sequence})")
            }
        };
        self.bounded(&sequence)
    }

    fn string(&mut self) -> String {
        self.expression(
            "text",
            &[
                (6, |this| this.variable(Kind::Text)),
                (2, |this| this.constant(Kind::Text)),
                (1, Self::unicode_text),
                (3, |this| this.late_value(Self::string, Self::unicode_text)),
                (3, |this| {
                    format!("({} + {})", this.string(), this.counter())
                }),
                (1, |this| {
                    let sum = format!("({} + {})", this.scalar(), this.string());
                    this.bounded(&sum)
                }),
                (2, |this| {
                    format!("({} + {})", this.string(), this.item_of(Kind::Text))
                }),
                (1, |this| {
                    format!("({} + char(120 + {} * 2))", this.string(), this.round())
                }),
                (3, |this| this.rearranged(Kind::Text)),
                (1, |this| {
                    format!(
                        "{}.{}",
                        this.string(),
                        this.choices.pick(&["upper", "lower"])
                    )
                }),
                (1, |this| format!("{}.join", this.list())),
                (2, |this| this.field_read(Kind::Text)),
                (2, |this| this.call_giving(Kind::Text)),
            ],
        )
    }

    fn list(&mut self) -> String {
        self.expression(
            "list",
            &[
                (8, |this| this.variable(Kind::List)),
                (5, |this| this.list_of(Self::number)),
                (2, |this| this.late_value(Self::list, Self::list)),
                (3, |this| this.rearranged(Kind::List)),
                (1, Self::long_list),
                (1, |this| format!("{}[:]", this.list())),
                (1, |this| format!("{}.values", this.list())),
                (1, |this| format!("{}.indexes", this.list())),
                (1, |this| format!("range({} % 4 + 2)", this.counter())),
                (3, |this| this.field_read(Kind::List)),
                (2, |this| this.call_giving(Kind::List)),
                (only_if(self.plan.freezes, 2), |this| {
                    format!("frozenCopy({})", this.list())
                }),
            ],
        )
    }

    pub fn any(&mut self) -> String {
        self.expression(
            "any",
            &[
                (4, |this| this.variable(Kind::Any)),
                (3, Self::scalar),
                (3, Self::container),
                (4, |this| this.late_value(Self::number, Self::odd_value)),
                (2, Self::mixture),
                (2, Self::slice),
                (1, Self::error_value),
                (3, |this| {
                    // An error passes through each of these, and other types give null.
                    let operator = this.choices.pick(&["-", "%", "^", "<", ">=", "and", "or"]);
                    format!("({} {operator} {})", this.any(), this.any())
                }),
                (1, |this| {
                    let operator = this.choices.pick(&["not ", "-", "2 * "]);
                    format!("({operator}{})", this.any())
                }),
                (1, |this| format!("[@{}]", this.variable(Kind::Number))),
                (1, |this| format!("[@{}.a]", this.variable(Kind::Record))),
                (1, |this| format!("{{{}: {}}}", this.scalar(), this.any())),
                (1, |this| this.call_giving(Kind::Any)),
            ],
        )
    }

    pub fn container(&mut self) -> String {
        let kinds = [Kind::List, Kind::Text, Kind::Record, Kind::Object];
        let kind = self.choices.pick(&kinds);
        self.value(kind)
    }

    fn odd_value(&mut self) -> String {
        match self.choices.below(4) {
            0 => self.odd_scalar(),
            1 => self.container(),
            2 => self.choices.pick(&["[]", "{}", "[null]"]).into(),
            _ => self.error_value(),
        }
    }

    /// A value of another type in each round.
    fn mixture(&mut self) -> String {
        let count = self.choices.within(2..=4);
        let values: Vec<_> = (0..count).map(|_| self.simple(Self::odd_value)).collect();
        format!("[{}][{} % {count}]", values.join(", "), self.counter())
    }

    /// A slice with any bounds, which may be empty.
    fn slice(&mut self) -> String {
        let kind = self.choices.pick(&[Kind::List, Kind::Text]);
        let sequence = self.value(kind);
        let [from, to] = [(); 2].map(|()| match self.choices.below(4) {
            0 => String::new(),
            1 => self.index(),
            2 => self.counter(),
            _ => self.number(),
        });
        format!("{sequence}[{from}:{to}]")
    }

    pub fn error_value(&mut self) -> String {
        match self.choices.below(3) {
            0 => r#"err("bad")"#.into(),
            1 => format!(r#"err("bad", {})"#, self.counter()),
            _ => {
                self.define_as("fault", r#"err("general")"#);
                r#"fault.err("special")"#.into()
            }
        }
    }
}
