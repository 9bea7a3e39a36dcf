//! Maps, lists and strings that outgrow their small forms: a hash index, room at the front, a shared backing.
//! And containers that grow older than what is stored into them.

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

    /// Stores new lists into a container that grows old meanwhile, and reads each a round later. Under collector
    /// stress, a store that misses the write barrier shows.
    pub(super) fn keep_young(&mut self) {
        let (keeper, young, item) = (self.temporary(), self.temporary(), self.temporary());
        let is_list = self.choices.chance(50);
        let key = match is_list {
            true => self.choices.pick(&["0", "-1"]),
            false => self.choices.pick(&["0", "0.5", "\"kept\""]),
        };
        let (key, pushes) = (self.literal(key), is_list && self.choices.chance(50));
        emit!(self, "LIST {young}, 1");
        if is_list {
            emit!(self, "LIST {keeper}, 16; PUSH {keeper}, {young}");
        } else {
            emit!(self, "MAP {keeper}, 0; IDXSET {keeper}, {key}, {young}");
        }
        let rounds = self.choices.within(8..=15);
        self.count_down(rounds, |this, counter| {
            emit!(
                this,
                "LIST {young}, 1; PUSH {young}, {counter}; INDEX {item}, {keeper}, {key}"
            );
            if pushes {
                emit!(this, "PUSH {keeper}, {young}");
            } else {
                emit!(this, "IDXSET {keeper}, {key}, {young}");
            }
            // Under stress, compiled code leaves here, and is entered again in time for the next store.
            emit!(this, "LIST {young}, 1");
            this.print(item);
        });
        self.print(keeper);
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
