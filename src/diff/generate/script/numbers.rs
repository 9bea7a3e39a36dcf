//! Expressions that give numbers and scalars.

use super::plan::{Kind, MIN_LENGTH};
use super::writer::Writer;

impl Writer<'_> {
    pub fn number(&mut self) -> String {
        self.expression(
            "number",
            &[
                (4, Self::number_operand),
                (16, Self::arithmetic),
                (3, Self::remainder),
                (2, Self::quotient),
                (1, Self::power),
                (1, |this| format!("(-{})", this.number())),
                (8, |this| this.field_read(Kind::Number)),
                (6, Self::element),
                (8, |this| this.call_giving(Kind::Number)),
                (2, Self::length),
                (4, Self::math),
                (2, Self::comparison),
                (2, |this| this.fuzzy(Self::number)),
                (1, |this| this.through_scope(Kind::Number)),
                (2, |this| this.late_value(Self::number, Self::edge_number)),
                (2, Self::crossing),
                (1, Self::immediate_call),
                (1, Self::call_from_table),
                (1, |this| format!("floor({})", this.scalar())),
            ],
        )
    }

    fn number_operand(&mut self) -> String {
        match self.choices.weighted(&[(3, 0), (3, 1), (6, 2)]) {
            0 => self.small_number(),
            1 => self.counter(),
            _ => self.variable(Kind::Number),
        }
    }

    fn arithmetic(&mut self) -> String {
        let operator = self.choices.weighted(&[(4, "+"), (3, "-"), (2, "*")]);
        format!("({} {operator} {})", self.number(), self.number())
    }

    /// A divisor that is seldom zero, since NaN would hide every later mistake.
    fn divisor(&mut self) -> String {
        match self.choices.weighted(&[(10, 0), (4, 1), (1, 2)]) {
            0 => self
                .choices
                .pick(&["2", "3", "7", "16", "(-4)", "1", "(-1)", "2.5"])
                .into(),
            1 => format!("({} + 1)", self.counter()),
            _ => self.number(),
        }
    }

    fn remainder(&mut self) -> String {
        format!("({} % {})", self.number(), self.divisor())
    }

    fn quotient(&mut self) -> String {
        format!("({} / {})", self.number(), self.divisor())
    }

    fn power(&mut self) -> String {
        if self.choices.chance(40) {
            let base = self.choices.pick(&["2", "(-2)", "10", "0.5"]);
            return format!("({base} ^ ({} * 5))", self.counter());
        }
        let exponent = self.choices.pick(&["2", "3", "0", "1", "0.5", "(-1)"]);
        format!("({} ^ {exponent})", self.number())
    }

    /// A number that moves with the round, and late in the run leaves the range that it kept to.
    pub fn crossing(&mut self) -> String {
        let distance = format!("({} - {})", self.round(), self.late_round());
        let limit = self
            .choices
            .pick(&["2147483647", "4294967295", "9007199254740991"]);
        match self.choices.below(9) {
            0 => format!("({limit} + {distance})"),
            1 => format!("(-{limit} - {distance})"),
            2 => format!("(0 - {distance})"),
            // Each of these three is negative zero in some round, and an ordinary integer in others.
            3 => format!("({distance} * -3)"),
            4 => format!("((0 - {distance}) * 0)"),
            5 => format!("((0 - {distance}) * 2 % 2)"),
            6 => format!("((46341 + {distance}) * 46341)"),
            7 => format!("(55440 / {distance})"),
            _ => format!("({} % {distance})", self.number()),
        }
    }

    /// An index that every list and every text has.
    pub fn index(&mut self) -> String {
        let counter = self.counter();
        match self.choose("index", &[(6, 0), (6, 1), (2, 2), (1, 3), (1, 4), (1, 5)]) {
            0 => self.choices.pick(&["0", "1", "2", "-1", "-3"]).into(),
            1 => format!("{counter} % {MIN_LENGTH}"),
            2 => format!("{counter} % 5 - 2"),
            3 => format!("{counter} % 5 / 2"),
            4 => self.comparison(),
            _ => {
                let odd = self.choices.pick(&["-1", "1.5", "-0.5", "-0", "-2.5"]);
                format!("[1, {odd}][{}]", self.late_flag())
            }
        }
    }

    /// An element of a list or a character of a text.
    pub fn item_of(&mut self, kind: Kind) -> String {
        if self.choices.chance(25) {
            let sequence = self.variable(kind);
            return format!("{sequence}[{} % {sequence}.len]", self.counter());
        }
        format!("{}[{}]", self.value(kind), self.index())
    }

    fn element(&mut self) -> String {
        self.item_of(Kind::List)
    }

    fn length(&mut self) -> String {
        let kind = self.choices.pick(&[Kind::List, Kind::Text, Kind::Record]);
        let container = self.value(kind);
        if self.choices.chance(30) {
            format!("len({container})")
        } else {
            format!("{container}.len")
        }
    }

    /// The intrinsics that a JIT is likely to run in line.
    fn math(&mut self) -> String {
        match self
            .choices
            .weighted(&[(6, 0), (3, 1), (1, 2), (1, 3), (1, 4), (1, 5)])
        {
            0 => {
                let names = ["abs", "floor", "ceil", "round", "sign", "sin", "cos"];
                format!("{}({})", self.choices.pick(&names), self.number())
            }
            1 => {
                let name = self.choices.pick(&["bitAnd", "bitOr", "bitXor"]);
                format!("{name}({}, {})", self.number(), self.number())
            }
            2 => format!("sqrt(abs({}))", self.number()),
            3 => format!("{}.sum", self.value(Kind::List)),
            4 => format!("{}.code", self.item_of(Kind::Text)),
            _ => self.choices.pick(&["pi", "rnd", "time", "true"]).into(),
        }
    }

    /// Arithmetic that cannot fail on strings and null. At most one operand of `+` is a string, so that
    /// none doubles in each round.
    pub fn scalar(&mut self) -> String {
        self.expression(
            "scalar",
            &[
                (4, |this| this.variable(Kind::Scalar)),
                (4, Self::number),
                (4, |this| this.late_value(Self::number, Self::odd_scalar)),
                (3, |this| format!("({} + {})", this.scalar(), this.number())),
                (4, |this| {
                    let operator = this.choices.pick(&["+", "-", "*", "/"]);
                    format!("({} {operator} {})", this.number(), this.scalar())
                }),
                (4, |this| {
                    let operator = this.choices.pick(&["-", "%", "^", "<", "<=", ">", ">="]);
                    format!("({} {operator} {})", this.scalar(), this.scalar())
                }),
                (1, |this| {
                    let operation = this.choices.pick(&["* 1", "/ 2", "* 0.5"]);
                    format!("({} {operation})", this.scalar())
                }),
                (1, |this| format!("(-{})", this.scalar())),
                (2, |this| this.fuzzy(Self::scalar)),
                (3, |this| this.field_read(Kind::Scalar)),
                (2, Self::field_by_key),
                (2, |this| this.call_giving(Kind::Scalar)),
                (1, |this| this.item_of(Kind::Text)),
                (1, |this| {
                    format!("{}.indexOf({})", this.value(Kind::List), this.number())
                }),
            ],
        )
    }
}
