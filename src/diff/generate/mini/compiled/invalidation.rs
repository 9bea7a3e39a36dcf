//! Statements that test what compiled code must forget: they use something, change it, and use it again.

use super::plan::{GLOBAL, Kind, Theme};
use super::writer::{Item, Register, Statement, Writer};
use crate::diff::generate::mini::text::emit;

/// What happens between the uses.
#[derive(Clone, Copy)]
enum Between<'a> {
    Statement(Statement<'a>),
    /// Two steps, the second of which undoes the first. Each use then meets the same state in every
    /// round, and is compiled for that state alone.
    PushAndPop,
    RenameAndBack,
    /// A register loses its name when it is given a variable map, and the name becomes a plain key.
    UnnameAndBack,
}

impl<'a> Writer<'a> {
    pub(super) fn use_around_a_change(&mut self) {
        let item = match self.plan.theme {
            Theme::Aliasing(Kind::Map) if self.choices.chance(60) => self.variable_item(),
            Theme::Aliasing(kind) => self.item_of(Some(kind)),
            Theme::Anything | Theme::Closures | Theme::DeadPaths => self.item(),
        };
        let reads = self.reads(item);
        let sum = self.literal("0");
        let focus = self.scope.focus.replace(item);

        let is_list = u32::from(item.kind == Some(Kind::List));
        let has_names = u32::from(self.has_names());
        let options = [
            (6, Between::Statement(Self::call_helper)),
            (3, Between::Statement(|this| this.call_repeatedly(2..=2))),
            (4, Between::Statement(Self::disturb_sometimes)),
            (2, Between::Statement(Self::call_callback)),
            (2, Between::Statement(Self::store_item)),
            (3, Between::Statement(Self::change)),
            (2, Between::Statement(Self::late_change)),
            (3, Between::Statement(Self::statement)),
            (3 * is_list, Between::PushAndPop),
            (2 * has_names, Between::RenameAndBack),
            (has_names, Between::UnnameAndBack),
        ];
        let between = if self.is_about_aliasing() && self.choices.chance(60) {
            options[0].1
        } else {
            self.choose("between", &options)
        };
        match between {
            Between::Statement(statement) => {
                self.add_up(&reads, sum);
                self.nested(statement);
            }
            Between::PushAndPop => {
                let value = self.value(Kind::Number);
                emit!(self, "PUSH {}, {value}", item.container);
                self.add_up(&reads, sum);
                self.call_intrinsic("pop", &[item.container]);
            }
            Between::RenameAndBack => {
                let (name, [home, spare]) = self.choices.pick(&self.scope.names);
                emit!(self, "NAME {spare}, \"{name}\"");
                self.add_up(&reads, sum);
                emit!(self, "NAME {home}, \"{name}\"");
            }
            Between::UnnameAndBack => {
                let (name, [home, _]) = self.choices.pick(&self.scope.names);
                self.add_up(&reads, sum);
                emit!(self, "LOCALS {home}");
                let (key, value) = (self.literal(&format!("\"{name}\"")), self.literal("6"));
                emit!(self, "IDXSET {home}, {key}, {value}; LOAD {home}, 8");
                self.add_up(&reads, sum);
                emit!(self, "NAME {home}, \"{name}\"");
            }
        }
        // A store through a stale address is lost, where a load would still find the old value.
        if self.choices.chance(35) {
            if self.choices.chance(50) {
                self.add_up(&reads, sum);
            }
            let value = self.value(Kind::Number);
            emit!(self, "IDXSET {}, {}, {value}", item.container, item.key);
        }
        self.add_up(&reads, sum);
        self.print(sum);
        if self.choices.chance(40) {
            self.print(item.container);
        }
        self.scope.focus = focus;
    }

    fn disturb_sometimes(&mut self) {
        let skip = self.text.label();
        self.jump_sometimes(&skip);
        self.disturb_focus();
        emit!(self, "{skip}:");
    }

    /// Uses a list as a key, and keeps changing it while the map grows. Whether it is found then shows
    /// when the map was rebuilt.
    pub(super) fn change_a_key(&mut self) {
        let (map, key, found) = (self.temporary(), self.temporary(), self.literal("0"));
        let (count, zero, one) = (self.literal("0"), self.literal("0"), self.literal("1"));
        emit!(
            self,
            "MAP {map}, 0; LIST {key}, 1; PUSH {key}, {one}; IDXSET {map}, {key}, {one}"
        );
        let (top, size) = (self.text.label(), self.choices.within(6..=70));
        emit!(
            self,
            "{top}:; IDXSET {key}, {zero}, {count}; IDXSET {map}, {count}, {count}"
        );
        let has_key = self.call_intrinsic("hasIndex", &[map, key]);
        emit!(
            self,
            "ADD {found}, {found}, {has_key}; ADD {count}, {count}, {one}; IFLT {count}, {size}; JUMP {top}"
        );
        self.print(found);
    }

    /// Instructions that read the item and some variables, each into the register `@`.
    fn reads(&mut self, item: Item) -> Vec<String> {
        let mut reads = vec![format!("INDEX @, {}, {}", item.container, item.key)];
        for name in [self.name(), GLOBAL] {
            if self.choices.chance(30) {
                reads.push(format!("LOADV @, r0, \"{name}\""));
            }
        }
        for (kind, variable) in self.scope.variables.clone() {
            if kind == Kind::Number && self.choices.chance(75) {
                reads.push(format!("LOAD @, {variable}"));
            }
        }
        reads
    }

    fn add_up(&mut self, reads: &[String], sum: Register) {
        let value = self.temporary();
        for read in reads {
            let read = read.replace('@', &value.to_string());
            emit!(self, "{read}; ADD {sum}, {sum}, {value}");
        }
    }
}
