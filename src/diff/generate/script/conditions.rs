//! Comparisons and logic. The compiler turns `and`, `or` and `not` into jumps where their operands are
//! crisp, which means 0 or 1, and into arithmetic where they may be fuzzy.

use super::plan::Kind;
use super::writer::{Expression, Writer};

const RELATIONS: &[&str] = &["<", "<=", ">", ">=", "==", "!="];

impl<'a> Writer<'a> {
    /// Never an error value, on which a branch would stop the program.
    pub fn condition(&mut self) -> String {
        self.expression(
            "condition",
            &[
                (8, Self::comparison),
                (3, Self::periodic_flag),
                (3, Self::late_flag),
                (6, Self::logic),
                (2, |this| format!("(not {})", this.condition())),
                (2, |this| this.relation(Self::scalar)),
                (2, Self::scalar),
                (1, |this| this.fuzzy(Self::fraction)),
                (1, |this| {
                    let kind = this.choices.pick(&[Kind::Text, Kind::List, Kind::Record]);
                    format!("{}[1:{}]", this.value(kind), this.counter())
                }),
                (1, |this| this.value(Kind::Record)),
                // The left side of `or` is the one place where an error counts as false.
                (1, |this| {
                    format!("({} or {})", this.relation(Self::any), this.comparison())
                }),
            ],
        )
    }

    /// Either 0 or 1.
    pub fn comparison(&mut self) -> String {
        self.expression(
            "comparison",
            &[
                (12, |this| this.relation(Self::number)),
                (2, |this| this.relation(|this| this.value(Kind::Text))),
                (2, Self::chained_comparison),
                (3, Self::isa),
                (2, |this| {
                    let kind = this.choices.pick(&[Kind::Any, Kind::List, Kind::Record]);
                    let relation = this.choices.pick(&["==", "!="]);
                    format!("({} {relation} {})", this.value(kind), this.value(kind))
                }),
                (1, |this| {
                    let relation = this.choices.pick(&["==", "!="]);
                    format!("({} {relation} null)", this.scalar())
                }),
            ],
        )
    }

    fn relation(&mut self, operand: Expression<'a>) -> String {
        let relation = self.choices.pick(RELATIONS);
        format!("({} {relation} {})", operand(self), operand(self))
    }

    fn chained_comparison(&mut self) -> String {
        let mut chain = self.number();
        for _ in 0..self.choices.within(2..=3) {
            chain = format!("{chain} {} {}", self.choices.pick(RELATIONS), self.number());
        }
        format!("({chain})")
    }

    fn isa(&mut self) -> String {
        if self.choices.chance(50) {
            return format!("({} isa {})", self.value(Kind::Object), self.class());
        }
        let types = [
            "number", "string", "list", "map", "funcRef", "error", "null",
        ];
        format!("({} isa {})", self.any(), self.choices.pick(&types))
    }

    /// `and` inside `or`, or the other way round. Each place in such a tree has its own kind of branch.
    fn logic(&mut self) -> String {
        let mut text = match self.choices.weighted(&[(4, 0), (1, 1), (1, 2)]) {
            0 => self.comparison(),
            1 => self.isa(),
            _ => self.chained_comparison(),
        };
        for _ in 0..self.choices.within(1..=3) {
            let operator = self.choices.pick(&["and", "or"]);
            text = format!("({text} {operator} {})", self.condition());
        }
        text
    }

    /// `and`, `or` or `not` as arithmetic.
    pub fn fuzzy(&mut self, operand: Expression<'a>) -> String {
        let left = if self.choices.chance(30) {
            self.fraction()
        } else {
            operand(self)
        };
        match self.choices.below(4) {
            0 => format!("(not {left})"),
            1 => format!("({left} and {})", operand(self)),
            2 => format!("({left} or {})", operand(self)),
            _ => format!("({left} or {} or {})", self.fraction(), operand(self)),
        }
    }

    /// A number from -1 to 1 that changes with each round.
    fn fraction(&mut self) -> String {
        format!("({} % 5 / 2 - 1)", self.counter())
    }
}
