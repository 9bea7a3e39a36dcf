//! Statements that change what compiled code is likely to have assumed.

use super::plan::{GLOBAL, Kind};
use super::writer::{Item, Statement, Writer};
use crate::diff::generate::mini::text::emit;

impl<'a> Writer<'a> {
    pub(super) fn change(&mut self) {
        let rename_weight = if self.has_names() { 4 } else { 0 };
        let options: [(u32, Statement<'a>); 7] = [
            (4, Self::reassign),
            (rename_weight, Self::rename),
            (2, Self::shadow),
            (2, Self::reshape_list),
            (2, Self::reshape_map),
            (2, Self::retype_variable),
            (2, Self::retype_item),
        ];
        self.choose("change", &options)(self);
    }

    fn reassign(&mut self) {
        let (kind, variable) = self.choices.pick(&self.scope.variables);
        let value = self.value(kind);
        emit!(self, "LOAD {variable}, {value}");
    }

    /// Something that may move the item in focus.
    pub(super) fn disturb_focus(&mut self) {
        match self.scope.focus.and_then(|item| item.kind) {
            Some(Kind::List) => self.reshape_list(),
            _ if self.has_names() && self.choices.chance(60) => self.rename(),
            _ => self.reshape_map(),
        }
    }

    /// Moves a name to one of its two registers, or now and then onto any variable.
    pub(super) fn rename(&mut self) {
        let (name, homes) = self.choices.pick(&self.scope.names);
        let steals = self.choices.chance(10);
        let register = if steals {
            self.number_variable()
        } else {
            self.choices.pick(&homes)
        };
        if self.choices.chance(50) {
            let value = self.value(Kind::Number);
            emit!(self, "ASSIGN {register}, {value}, \"{name}\"");
        } else {
            emit!(self, "NAME {register}, \"{name}\"");
        }
        if steals {
            // The register may have had one of the other names, which comes back as a plain key.
            let locals = self.variable_map("LOCALS");
            for name in self.plan.names.iter().chain([&GLOBAL]) {
                self.store_under(locals, name);
            }
        }
    }

    /// Grows a list, which may move its items, or shrinks it, or both.
    pub(super) fn reshape_list(&mut self) {
        let list = self.value(Kind::List);
        let (pushes, taken_by) = self.choices.weighted(&[
            (6, (true, None)),
            (2, (true, Some("pop"))),
            (2, (true, Some("remove"))),
            (1, (false, Some("pop"))),
        ]);
        if pushes {
            let item = self.value(Kind::Number);
            emit!(self, "PUSH {list}, {item}");
        }
        if let Some(intrinsic) = taken_by {
            let (first, variable) = (self.literal("0"), self.number_variable());
            let result = self.call_intrinsic(intrinsic, &[list, first]);
            emit!(self, "LOAD {variable}, {result}");
        }
    }

    /// Adds a key to a map, or takes a name out and puts it back, in another place.
    pub(super) fn reshape_map(&mut self) {
        let map = self.value(Kind::Map);
        if self.choices.chance(50) {
            let key = self.value(Kind::Number);
            return emit!(self, "IDXSET {map}, {key}, {key}");
        }
        let name = self.name();
        let key = self.literal(&format!("\"{name}\""));
        self.call_intrinsic("remove", &[map, key]);
        self.store_under(map, name);
    }

    /// Hides the global behind a key of some map, or behind a local variable.
    pub(super) fn shadow(&mut self) {
        if self.scope.function.is_some() && self.choices.chance(25) {
            let register = self.number_variable();
            let names = self.scope.names.iter();
            if !names
                .flat_map(|(_, homes)| homes)
                .any(|&home| home == register)
            {
                return emit!(self, "NAME {register}, \"{GLOBAL}\"");
            }
        }
        let locals_weight = if self.has_names() { 3 } else { 0 };
        let mut map = match self.choices.weighted(&[
            (2, Some("OUTER")),
            (locals_weight, Some("LOCALS")),
            (1, None),
        ]) {
            Some(mnemonic) => self.variable_map(mnemonic),
            None => self.value(Kind::Map),
        };
        if self.choices.chance(65) {
            let harmless = self.record();
            map = self.late_choice(harmless, map);
        }
        self.store_under(map, GLOBAL);
    }

    fn retype_variable(&mut self) {
        let (variable, value) = (self.number_variable(), self.awkward());
        emit!(self, "LOAD {variable}, {value}");
    }

    fn retype_item(&mut self) {
        let (Item { container, key, .. }, value) = (self.item(), self.awkward());
        emit!(self, "IDXSET {container}, {key}, {value}");
    }
}
