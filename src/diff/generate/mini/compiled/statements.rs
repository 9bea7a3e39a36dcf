//! Statements. Each leaves every variable with a value of its kind.

use super::plan::Kind;
use super::writer::{Item, MAX_LINES, MAX_NESTING, Register, Statement, Writer};
use crate::diff::generate::mini::literals::{ARITHMETIC, COMPARISONS};
use crate::diff::generate::mini::text::emit;

const MAX_LOOPS: usize = 2;

impl<'a> Writer<'a> {
    /// One statement or more.
    pub(super) fn statements(&mut self, percent_for_more: u8) {
        self.statement();
        while self.text.lines < MAX_LINES && self.choices.chance(percent_for_more) {
            self.statement();
        }
    }

    pub(super) fn statement(&mut self) {
        let may_nest = u32::from(self.scope.depth < MAX_NESTING && self.text.lines < MAX_LINES);
        let may_loop = may_nest * u32::from(self.scope.loops.len() < MAX_LOOPS);
        let options: [(u32, Statement<'a>); 23] = [
            (10, Self::call_helper),
            (5, |this| this.call_repeatedly(2..=3)),
            (4, Self::call_callback),
            (3, Self::reshape_list),
            (2, Self::use_text),
            (6, Self::arithmetic),
            (1, Self::divide_evenly),
            (1, Self::change_a_key),
            (5, Self::load_item),
            (6, Self::store_item),
            (3, Self::load_variable),
            (2, Self::any_intrinsic),
            (2, Self::observe),
            (4, Self::change),
            (4, Self::late_change),
            (8 * may_nest, Self::use_around_a_change),
            (3 * may_nest, Self::conditional),
            (2 * may_nest, Self::late_statement),
            (2 * may_loop, Self::inner_loop),
            (2 * may_loop, Self::use_table),
            (may_loop, Self::use_queue),
            (may_loop, Self::grow_text),
            (3 * may_loop, Self::keep_young),
        ];
        let statement = self.choose("statement", &options);
        self.nested(statement);
    }

    /// Writes something with temporaries of its own.
    pub(super) fn nested(&mut self, write: impl FnOnce(&mut Self)) {
        let top = self.scope.top;
        self.scope.depth += 1;
        write(self);
        self.scope.depth -= 1;
        self.scope.top = top;
    }

    /// Does with one of the function's parameters what is usually done with its kind.
    pub(super) fn use_parameter(&mut self) {
        let parameters = &self.scope.variables[..self.scope.parameters];
        if !self.scope.items.is_empty() || parameters.is_empty() {
            return self.use_item_parameter();
        }
        let statements: &[Statement<'a>] = match self.choices.pick(parameters).0 {
            Kind::Number => &[Self::arithmetic, Self::store_item, Self::load_variable],
            Kind::Key | Kind::Map => &[Self::store_item, Self::load_item, Self::change],
            Kind::Text => &[Self::use_text],
            Kind::List => &[Self::reshape_list, Self::reshape_list, Self::store_item],
            Kind::Function => &[Self::call_callback],
            Kind::Anything => &[Self::any_intrinsic, Self::conditional],
        };
        self.choices.pick(statements)(self);
    }

    fn use_item_parameter(&mut self) {
        self.scope.focus = self.scope.items.first().copied();
        let kind = self.scope.focus.and_then(|item| item.kind);
        let options: [(u32, Statement<'a>); 4] = [
            (4, Self::store_item),
            (2, Self::load_item),
            (9 * u32::from(kind == Some(Kind::List)), Self::reshape_list),
            (u32::from(kind == Some(Kind::Map)), Self::reshape_map),
        ];
        self.choices.weighted(&options)(self);
        self.scope.focus = None;
    }

    /// Something that needs the frame's variable map or its outer map.
    pub(super) fn use_frame(&mut self) {
        if self.has_names() && self.choices.chance(60) {
            self.rename();
        } else {
            self.load_variable();
        }
    }

    /// Takes a character of a string, and prints it or counts it.
    fn use_text(&mut self) {
        let text = self.value(Kind::Text);
        let index = self.choices.pick(&["1", "0", "-1"]);
        let character = self.literal(index);
        emit!(self, "INDEX {character}, {text}, {character}");
        if self.choices.chance(50) {
            return self.print(character);
        }
        let other = self.choices.pick(&["\"a\"", "\"ñ\"", "\"ab\""]);
        let (other, count) = (self.literal(other), self.number_variable());
        let comparison = self.choices.pick(COMPARISONS);
        emit!(
            self,
            "{comparison} {other}, {character}, {other}; ADD {count}, {count}, {other}"
        );
    }

    fn arithmetic(&mut self) {
        let op = self.choose("arithmetic", ARITHMETIC);
        let (a, b) = (self.value(Kind::Number), self.value(Kind::Number));
        let variable = self.number_variable();
        emit!(self, "{op} {variable}, {a}, {b}");
    }

    /// A quotient that is a whole number until late.
    fn divide_evenly(&mut self) {
        let divisor = self.choices.pick(&["2", "4", "3"]);
        let (divisor, number, flag) = (
            self.literal(divisor),
            self.value(Kind::Number),
            self.late_flag(),
        );
        let (product, variable) = (self.temporary(), self.number_variable());
        emit!(
            self,
            "MULT {product}, {number}, {divisor}; ADD {product}, {product}, {flag}; DIV {variable}, {product}, {divisor}"
        );
    }

    fn load_item(&mut self) {
        let Item { container, key, .. } = self.item();
        let variable = self.number_variable();
        emit!(self, "INDEX {variable}, {container}, {key}");
    }

    /// Stores a number, or adds one to what is there.
    pub(super) fn store_item(&mut self) {
        let Item { container, key, .. } = self.item();
        let mut value = self.value(Kind::Number);
        if self.choices.chance(40) {
            let sum = self.temporary();
            emit!(
                self,
                "INDEX {sum}, {container}, {key}; ADD {sum}, {sum}, {value}"
            );
            value = sum;
        }
        emit!(self, "IDXSET {container}, {key}, {value}");
    }

    fn load_variable(&mut self) {
        let mnemonic = self.choices.pick(&["LOADV", "LOADC"]);
        let (variable, name) = (self.number_variable(), self.variable_name());
        emit!(self, "{mnemonic} {variable}, r0, \"{name}\"");
    }

    pub(super) fn print(&mut self, value: Register) {
        self.call_intrinsic("print", &[value]);
    }

    fn observe(&mut self) {
        let (_, variable) = self.choices.pick(&self.scope.variables);
        self.print(variable);
    }

    fn conditional(&mut self) {
        let (otherwise, done) = (self.text.label(), self.text.label());
        self.jump_sometimes(&otherwise);
        self.statements(30);
        emit!(self, "JUMP {done}; {otherwise}:");
        if self.choices.chance(50) {
            self.statement();
        }
        emit!(self, "{done}:");
    }

    pub(super) fn jump_sometimes(&mut self, target: &str) {
        let comparison = self.choices.pick(COMPARISONS);
        let kind = match self.choose(
            "condition",
            &[
                (4, None),
                (3, Some(Kind::Number)),
                (2, Some(Kind::Anything)),
            ],
        ) {
            Some(kind) => kind,
            None => {
                // A remainder changes from round to round, so both ways are in the profile.
                let (number, divisor) = (self.value(Kind::Number), self.literal("2"));
                return emit!(
                    self,
                    "MOD {divisor}, {number}, {divisor}; BRTRUE {divisor}, {target}"
                );
            }
        };
        let (a, b) = (self.value(kind), self.value(kind));
        if self.choices.chance(25) {
            emit!(self, "BRFALSE {a}, {target}");
        } else {
            emit!(self, "IF{comparison} {a}, {b}; JUMP {target}");
        }
    }
}
