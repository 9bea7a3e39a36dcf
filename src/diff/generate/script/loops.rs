//! Every form of loop.

use super::plan::{Kind, MAX_LENGTH};
use super::writer::{Statement, Writer, emit};

/// How many rounds an inner loop is taken to have, if that depends on the run.
const LIKELY_ROUNDS: usize = 5;

impl<'a> Writer<'a> {
    fn loop_body(&mut self, rounds: usize, body: impl FnOnce(&mut Self)) {
        self.indented(|this| {
            this.scope.loops += 1;
            this.scope.repeats *= rounds;
            body(this);
        });
    }

    /// A `for` loop, whose body is given the name of the loop's variable.
    pub fn for_loop(&mut self, sequence: &str, rounds: usize, body: impl FnOnce(&mut Self, &str)) {
        let name = self.fresh("e");
        emit!(self, "for {name} in {sequence}");
        self.loop_body(rounds, |this| body(this, &name));
        self.line("end for");
    }

    /// A loop with a counter that goes up from 0.
    pub fn counted_loop(&mut self, rounds: usize, body: impl FnOnce(&mut Self)) {
        let (counter, last) = (self.fresh("i"), rounds - 1);
        let form = self.choose("counted loop", &[(6, 0), (1, 1), (3, 2), (1, 3)]);
        match form {
            0 => emit!(self, "for {counter} in range(0, {last})"),
            1 => emit!(self, "for {counter} in ([0] * {rounds}).indexes"),
            _ => {
                emit!(self, "{counter} = -1");
                let test = format!("{counter} < {last}");
                emit!(self, "while {}", if form == 2 { &test } else { "true" });
            }
        }
        self.loop_body(rounds, |this| {
            // The counter moves first, so that `continue` cannot skip that.
            if form >= 2 {
                emit!(this, "{counter} += 1");
            }
            if form == 3 {
                emit!(this, "if {counter} > {last} then break");
            }
            this.scope.counters.push(counter);
            body(this);
        });
        self.line(if form < 2 { "end for" } else { "end while" });
    }

    pub fn inner_loop(&mut self) {
        if !self.can_afford(LIKELY_ROUNDS * 10) {
            return self.assignment();
        }
        let options: [(u32, Statement<'a>); 9] = [
            (4, |this| {
                let rounds = this.choices.within(2..=LIKELY_ROUNDS);
                this.counted_loop(rounds, Self::block);
            }),
            (4, Self::range_loop),
            (4, Self::list_loop),
            (3, Self::index_loop),
            (2, Self::text_loop),
            (2, Self::map_loop),
            (2, Self::crowd_loop),
            (1, Self::mixed_loop),
            (1, Self::steered_loop),
        ];
        self.choose("loop", &options)(self);
    }

    /// A loop whose body may use, and assign, each element as a variable of this kind.
    fn loop_over(&mut self, sequence: &str, kind: Kind, last: impl FnOnce(&mut Self, &str)) {
        self.for_loop(sequence, LIKELY_ROUNDS, |this, name| {
            this.observe_part(kind, name);
            this.add_variable(name, kind);
            this.statements(55);
            last(this, name);
        });
    }

    fn range_loop(&mut self) {
        let counter = self.counter();
        let arguments = match self.choices.below(7) {
            0 => format!("{counter} % 4"),
            // It counts down by itself in some rounds, and up in others.
            1 => format!("2, {counter} % 5"),
            2 => format!("{counter} % 5, 0, -1"),
            3 => format!("0, 1, {}", self.choices.pick(&["0.25", "0.3", "2"])),
            4 => {
                let step = self.choices.pick(&["0.75", "-1", "null", "1 / 0"]);
                format!("0, 3, [1, {step}][{}]", self.late_flag())
            }
            5 => {
                let first = self.choices.pick(&["0.5", "-0", "null", "0 / 0", "9"]);
                format!("[0, {first}][{}], 3", self.late_flag())
            }
            _ => {
                let edge = self
                    .choices
                    .pick(&["2147483640", "-2147483640", "4294967290"]);
                let sign = if edge.starts_with('-') { '-' } else { '+' };
                format!("{edge} {sign} {counter}, {edge} {sign} {counter} {sign} 3")
            }
        };
        self.loop_over(&format!("range({arguments})"), Kind::Number, |_, _| ());
    }

    /// The list may grow or shrink while the loop goes through it.
    fn list_loop(&mut self) {
        let list = self.holder(Kind::List);
        self.loop_over(&list, Kind::Number, |this, _| {
            if this.choices.chance(60) {
                let flag = this.some_flag();
                this.when(&flag, |this| this.edit_list(&list));
            }
        });
    }

    /// The loop's test proves the index to be in range, unless the list changes after it.
    fn index_loop(&mut self) {
        let value = self.value(Kind::List);
        let (list, index) = (self.fresh("items"), self.fresh("i"));
        emit!(self, "{list} = {value}");
        emit!(self, "{index} = -1");
        emit!(self, "while {index} + 1 < {list}.len");
        self.loop_body(LIKELY_ROUNDS, |this| {
            emit!(this, "{index} += 1");
            this.observe(Kind::Number, &format!("{list}[{index}]"));
            if this.choices.chance(50) {
                let store = format!("{list}[{index}] = {list}[{index} - 1] + 1");
                this.modify(&list, &store);
            }
            this.scope.counters.push(index);
            this.statements(40);
            if this.choices.chance(50) {
                let flag = this.some_flag();
                this.when(&flag, |this| this.edit_list(&list));
            }
        });
        self.line("end while");
    }

    fn text_loop(&mut self) {
        let text = format!("{}[-{MAX_LENGTH}:]", self.value(Kind::Text));
        self.loop_over(&text, Kind::Scalar, |_, _| ());
    }

    fn map_loop(&mut self) {
        let is_dictionary = self.choices.chance(50);
        let map = if is_dictionary {
            self.dictionary().into()
        } else {
            self.object()
        };
        self.for_loop(&map, LIKELY_ROUNDS, |this, pair| {
            let part = this.choices.pick(&[".key", r#"["value"]"#, ""]);
            this.observe(Kind::Any, &format!("{pair}{part}"));
            if is_dictionary && this.choices.chance(50) {
                let (flag, counter) = (this.some_flag(), this.counter());
                let edit = match this.choices.chance(50) {
                    true => format!("{map}[{counter} % 6] = 1"),
                    false => format!("{map}.remove @{pair}.key"),
                };
                emit!(this, "if {flag} then {edit}");
            }
        });
    }

    fn crowd_loop(&mut self) {
        let (crowd, count) = self.crowd();
        self.for_loop(&crowd, count, |this, name| {
            this.observe_part(Kind::Object, name);
            this.add_variable(name, Kind::Object);
            this.statements(60);
        });
    }

    /// One loop meets sequences of several types, and values that are none.
    fn mixed_loop(&mut self) {
        let others = [
            r#""añb""#,
            r#"{"k": 1, 2: 3}"#,
            "null",
            "7",
            "[]",
            r#"["x", null]"#,
            "[1, @pi]",
        ];
        let (list, other) = (self.value(Kind::List), self.choices.pick(&others));
        let sequence = format!("[{list}, {other}][{}]", self.some_flag());
        self.loop_over(&sequence, Kind::Any, |_, _| ());
    }

    /// The body reads the loop's position, and moves it on.
    fn steered_loop(&mut self) {
        let kind = self.choices.pick(&[Kind::List, Kind::Text]);
        let sequence = match self.choices.chance(30) {
            true => "range(1, 5)".into(),
            false => format!("{}[:{MAX_LENGTH}]", self.value(kind)),
        };
        self.loop_over(&sequence, Kind::Scalar, |this, name| {
            this.observe(Kind::Number, &format!("__{name}_idx"));
            let step = this.choices.pick(&["1", "2", "0.5", "100"]);
            emit!(this, "if {} then __{name}_idx += {step}", this.some_flag());
        });
    }
}
