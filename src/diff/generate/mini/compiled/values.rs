//! Expressions. Each emits its code and returns the register that holds its value.

use super::plan::Kind;
use super::writer::{Item, Register, Writer};
use crate::diff::generate::mini::literals::{AWKWARD_NUMBERS, ORDINARY_NUMBERS, OTHERS};
use crate::diff::generate::mini::text::emit;

type Expression<'a, T = Register> = fn(&mut Writer<'a>) -> T;

impl<'a> Writer<'a> {
    /// A value of this kind, which now and then changes late.
    pub(super) fn value(&mut self, kind: Kind) -> Register {
        let steady = self.steady_value(kind);
        // Numbers are many, and change by themselves.
        let weight = match kind {
            _ if !self.has_room_for_expression() => 0,
            Kind::Number => 1,
            Kind::Key | Kind::List | Kind::Map | Kind::Anything => 4,
            Kind::Text | Kind::Function => 16,
        };
        if self.choose("lateness", &[(60, false), (weight, true)]) {
            return self.late_value(kind, steady);
        }
        steady
    }

    /// The container in focus, a variable, what a helper returns, or a new value.
    fn steady_value(&mut self, kind: Kind) -> Register {
        if let Some(focus) = self.scope.focus
            && focus.kind == Some(kind)
            && self.choices.chance(75)
        {
            return focus.container;
        }
        let reuses = self.choices.chance(60);
        match self.variable(kind) {
            Some(variable) if reuses => variable,
            _ => self.new_value(kind),
        }
    }

    pub(super) fn new_value(&mut self, kind: Kind) -> Register {
        if let Some(result) = self.call_for(kind) {
            return result;
        }
        match kind {
            Kind::Number => self.new_number(),
            Kind::Key => self.new_key(),
            Kind::Text => {
                let text = self.choose("text", &[(3, "\"abca\""), (1, "\"12\""), (2, "\"añb\"")]);
                self.literal(text)
            }
            Kind::List => self.new_list(),
            Kind::Map => self.new_map(),
            Kind::Function => self.new_function(),
            Kind::Anything => self.new_anything(),
        }
    }

    pub(super) fn literal(&mut self, literal: &str) -> Register {
        let register = self.temporary();
        emit!(self, "LOAD {register}, {literal}");
        register
    }

    fn new_number(&mut self) -> Register {
        if !self.scope.loops.is_empty() && self.choices.chance(60) {
            return self.choices.pick(&self.scope.loops).counter;
        }
        let literal = self.choices.pick(ORDINARY_NUMBERS);
        self.literal(literal)
    }

    /// A value for a number's place that compiled code is unlikely to have expected.
    pub(super) fn awkward(&mut self) -> Register {
        let literals = if self.choices.chance(30) {
            OTHERS
        } else {
            AWKWARD_NUMBERS
        };
        let literal = self.choices.pick(literals);
        self.literal(literal)
    }

    fn new_key(&mut self) -> Register {
        let name = self.name();
        if !self.choose("key", &[(12, false), (1, true)]) {
            return self.literal(&format!("\"{name}\""));
        }
        // A key that is built at run time equals the constant, but is another object.
        let (head, tail) = name.split_at(1);
        let key = self.literal(&format!("\"{head}\""));
        let tail = self.literal(&format!("\"{tail}\""));
        emit!(self, "ADD {key}, {key}, {tail}");
        key
    }

    fn new_list(&mut self) -> Register {
        let (list, capacity) = (self.temporary(), self.choices.pick(&[3, 0, 8]));
        emit!(self, "LIST {list}, {capacity}");
        for _ in 0..3 {
            let item = self.value(Kind::Number);
            emit!(self, "PUSH {list}, {item}");
        }
        if self.choices.chance(25) {
            let copies = self.literal("4");
            emit!(self, "MULT {list}, {list}, {copies}");
        }
        list
    }

    fn new_map(&mut self) -> Register {
        let locals_weight = if self.has_names() { 2 } else { 0 };
        let options = [
            (3, Some("GLOBALS")),
            (2, None),
            (locals_weight, Some("LOCALS")),
            (2, Some("OUTER")),
        ];
        match self.choose("map", &options) {
            Some(mnemonic) => self.variable_map(mnemonic),
            None => self.record(),
        }
    }

    pub(super) fn variable_map(&mut self, mnemonic: &str) -> Register {
        let map = self.temporary();
        emit!(self, "{mnemonic} {map}");
        map
    }

    /// A plain map, with the names in one of several orders.
    pub(super) fn record(&mut self) -> Register {
        let (map, capacity) = (self.temporary(), self.choices.pick(&[0, 1, 8]));
        emit!(self, "MAP {map}, {capacity}");
        let mut names = self.plan.names.to_vec();
        if self.choices.chance(20) {
            names.push("extra");
        }
        let first = self.choices.below(names.len());
        names.rotate_left(first);
        for name in names {
            self.store_under(map, name);
        }
        map
    }

    /// Stores a number under a constant key.
    pub(super) fn store_under(&mut self, map: Register, name: &str) {
        let key = self.literal(&format!("\"{name}\""));
        let value = self.value(Kind::Number);
        emit!(self, "IDXSET {map}, {key}, {value}");
    }

    /// There must be a callback to call.
    fn new_function(&mut self) -> Register {
        let function = self.temporary();
        if self.has_names() && self.choices.chance(80) {
            let callback = self.choices.pick(&self.plan.callbacks(self.first_callee()));
            emit!(self, "FUNCREF {function}, @f{callback}");
        } else {
            let last = self.plan.functions.len() - 1;
            emit!(self, "LOADV {function}, r0, \"f{last}\"");
        }
        function
    }

    fn new_anything(&mut self) -> Register {
        let function_weight = if self.has_callbacks() { 1 } else { 0 };
        let options: [(u32, Expression<'a>); 6] = [
            (2, |this| this.value(Kind::Number)),
            (4, |this| this.value(Kind::Map)),
            (2, |this| this.value(Kind::List)),
            (1, |this| this.value(Kind::Key)),
            (function_weight, |this| this.value(Kind::Function)),
            (2, Self::awkward),
        ];
        self.choose("anything", &options)(self)
    }

    /// An item of a list or of a map. Without `kind`, of either.
    pub(super) fn item_of(&mut self, kind: Option<Kind>) -> Item {
        match (kind, self.scope.focus) {
            (None, _) => self.item(),
            (_, Some(focus)) if focus.kind == kind && self.choices.chance(85) => focus,
            (Some(Kind::List), _) => self.list_item(),
            (Some(_), _) => self.map_item(),
        }
    }

    pub(super) fn item(&mut self) -> Item {
        if let Some(focus) = self.scope.focus
            && self.choices.chance(60)
        {
            return focus;
        }
        if !self.scope.items.is_empty() && self.choices.chance(75) {
            return self.choices.pick(&self.scope.items);
        }
        let options: [(u32, Expression<'a, Item>); 2] = [(3, Self::map_item), (2, Self::list_item)];
        self.choose("item", &options)(self)
    }

    /// A variable, by way of a variable map and a constant key.
    pub(super) fn variable_item(&mut self) -> Item {
        let mnemonic = if self.has_names() && self.choices.chance(40) {
            "LOCALS"
        } else {
            "GLOBALS"
        };
        let (container, name) = (self.variable_map(mnemonic), self.name());
        Item {
            container,
            key: self.literal(&format!("\"{name}\"")),
            kind: Some(Kind::Map),
        }
    }

    fn map_item(&mut self) -> Item {
        Item {
            container: self.value(Kind::Map),
            key: self.value(Kind::Key),
            kind: Some(Kind::Map),
        }
    }

    fn list_item(&mut self) -> Item {
        let container = self.value(Kind::List);
        let key = match self.scope.loops.last() {
            Some(&innermost) if self.choices.chance(40) => {
                let index = self.call_intrinsic("len", &[container]);
                emit!(self, "MOD {index}, {}, {index}", innermost.counter);
                index
            }
            _ => {
                let index = self.choices.pick(&["0", "1", "2", "-1", "-2"]);
                self.literal(index)
            }
        };
        Item {
            container,
            key,
            kind: Some(Kind::List),
        }
    }
}
