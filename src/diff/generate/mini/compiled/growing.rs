//! Maps, lists and strings that outgrow their small forms: a hash index, room at the front, a shared backing.

use super::plan::Kind;
use super::writer::{Register, Writer};
use crate::diff::generate::mini::text::emit;

/// Between the keys of a table. The larger ones make many keys begin their search at one slot.
const STRIDES: &[&str] = &[
    "1",
    "-1",
    "3",
    "1024",
    "65536",
    "4294967296",
    "-4294967297",
    "0",
];

impl Writer<'_> {
    /// Writes a short loop, and gives `body` its counter, which runs down to 1.
    fn count_down(&mut self, rounds: usize, body: impl FnOnce(&mut Self, Register)) {
        let (counter, one, top) = (
            self.literal(&rounds.to_string()),
            self.literal("1"),
            self.text.label(),
        );
        emit!(self, "{top}:");
        body(self, counter);
        emit!(
            self,
            "SUB {counter}, {counter}, {one}; BRTRUE {counter}, {top}"
        );
    }

    /// Counts by keys that are numbers, perhaps removes some, and looks for one that may turn into anything.
    pub(super) fn use_table(&mut self) {
        let (table, key, count) = (self.temporary(), self.temporary(), self.temporary());
        let (stride, rounds) = (
            self.choices.pick(STRIDES),
            self.choices.pick(&[3, 9, 12, 20, 40]),
        );
        let (stride, offset) = (self.literal(stride), self.value(Kind::Number));
        let offset = if self.choices.chance(70) {
            self.literal("0")
        } else {
            offset
        };
        emit!(self, "MAP {table}, 0");
        for pass in 0..self.choices.within(1..=3) {
            let removes = pass == 1 && self.choices.chance(60);
            self.count_down(rounds - pass, |this, counter| {
                emit!(
                    this,
                    "MULT {key}, {counter}, {stride}; ADD {key}, {key}, {offset}"
                );
                if removes {
                    this.call_intrinsic("remove", &[table, key]);
                    return;
                }
                let (is_there, new) = (
                    this.call_intrinsic("hasIndex", &[table, key]),
                    this.text.label(),
                );
                emit!(this, "LOAD {count}, {counter}; BRFALSE {is_there}, {new}");
                emit!(
                    this,
                    "INDEX {count}, {table}, {key}; ADD {count}, {count}, {counter}; {new}:"
                );
                emit!(this, "IDXSET {table}, {key}, {count}");
            });
        }
        let key = self.late_value(Kind::Anything, key);
        let is_there = self.call_intrinsic("hasIndex", &[table, key]);
        self.print(is_there);
        emit!(self, "IDXSET {table}, {key}, {count}");
        self.print(table);
    }

    /// Takes items off the front of a long list, between reads and pushes.
    pub(super) fn use_queue(&mut self) {
        let (queue, item, first) = (self.temporary(), self.temporary(), self.literal("0"));
        let (length, rounds) = (
            self.choices.pick(&["17", "20", "40"]),
            self.choices.within(3..=16),
        );
        let (length, number) = (self.literal(length), self.value(Kind::Number));
        emit!(
            self,
            "LIST {queue}, 1; PUSH {queue}, {number}; MULT {queue}, {queue}, {length}"
        );
        self.count_down(rounds, |this, counter| {
            emit!(
                this,
                "IDXSET {queue}, {counter}, {counter}; INDEX {item}, {queue}, {first}"
            );
            this.call_intrinsic("remove", &[queue, first]);
            emit!(this, "INDEX {item}, {queue}, {first}; PUSH {queue}, {item}");
        });
        self.print(queue);
    }

    /// Adds to a string until it is long, and reads from it and from an older copy.
    pub(super) fn grow_text(&mut self) {
        let (text, older, character) = (self.temporary(), self.temporary(), self.temporary());
        let length = self.choices.pick(&["112", "116", "200"]);
        let (start, length, more) = (
            self.literal("\"ab\""),
            self.literal(length),
            self.value(Kind::Text),
        );
        emit!(self, "MULT {text}, {start}, {length}");
        let (rounds, [left, right]) = (
            self.choices.within(2..=8),
            self.choices.pick(&[[text, more], [more, text]]),
        );
        self.count_down(rounds, |this, counter| {
            emit!(this, "LOAD {older}, {text}; ADD {text}, {left}, {right}; INDEX {character}, {text}, {counter}");
            this.print(character);
        });
        emit!(
            self,
            "ADD {older}, {older}, {start}; ADD {older}, {older}, {text}"
        );
        self.print(older);
    }
}
