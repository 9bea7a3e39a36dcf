//! Statements. Each leaves every variable with a value of its kind.

use super::plan::Kind;
use super::writer::{Item, Loop, MAX_LINES, Register, Writer};
use crate::diff::generate::mini::literals::{ARITHMETIC, COMPARISONS};
use crate::diff::generate::mini::text::emit;

const MAX_NESTING: usize = 3;
const MAX_LOOPS: usize = 2;

type Statement<'a> = fn(&mut Writer<'a>);

impl<'a> Writer<'a> {
    /// One statement or more.
    pub(super) fn statements(&mut self, percent_for_more: u8) {
        self.statement();
        while self.text.lines < MAX_LINES && self.choices.chance(percent_for_more) {
            self.statement();
        }
    }

    fn statement(&mut self) {
        let may_nest = u32::from(self.scope.depth < MAX_NESTING && self.text.lines < MAX_LINES);
        let may_loop = may_nest * u32::from(self.scope.loops.len() < MAX_LOOPS);
        let options: [(u32, Statement<'a>); 14] = [
            (10, Self::call_helper),
            (4, Self::call_callback),
            (6, Self::arithmetic),
            (5, Self::load_item),
            (6, Self::store_item),
            (3, Self::load_variable),
            (2, Self::any_intrinsic),
            (2, Self::observe),
            (4, Self::change),
            (4, Self::late_change),
            (8 * may_nest, Self::read_around),
            (3 * may_nest, Self::conditional),
            (2 * may_nest, Self::late_statement),
            (2 * may_loop, Self::inner_loop),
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

    fn arithmetic(&mut self) {
        let op = self.choose("arithmetic", ARITHMETIC);
        let (a, b) = (self.value(Kind::Number), self.value(Kind::Number));
        let variable = self.number_variable();
        emit!(self, "{op} {variable}, {a}, {b}");
    }

    fn load_item(&mut self) {
        let Item { container, key } = self.item();
        let variable = self.number_variable();
        emit!(self, "INDEX {variable}, {container}, {key}");
    }

    /// Stores a number, or adds one to what is there.
    pub(super) fn store_item(&mut self) {
        let Item { container, key } = self.item();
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
        let (variable, name) = (self.number_variable(), self.name());
        emit!(self, "{mnemonic} {variable}, r0, \"{name}\"");
    }

    pub(super) fn print(&mut self, value: Register) {
        self.call_intrinsic("print", &[value]);
    }

    fn observe(&mut self) {
        let (_, variable) = self.choices.pick(&self.scope.variables);
        self.print(variable);
    }

    /// Reads a few things, runs a statement that may change them, and reads them again. Compiled code
    /// must notice when it cannot reuse what it found the first time.
    fn read_around(&mut self) {
        let Item { container, key } = self.item();
        let name = self.name();
        let mut reads = vec![format!("INDEX @, {container}, {key}")];
        if self.choices.chance(40) {
            reads.push(format!("LOADV @, r0, \"{name}\""));
        }
        for (kind, variable) in self.scope.variables.clone() {
            if kind == Kind::Number && self.choices.chance(50) {
                reads.push(format!("LOAD @, {variable}"));
            }
        }

        let (sum, value) = (self.literal("0"), self.temporary());
        for round in 0..2 {
            if round == 1 {
                self.statement();
            }
            for read in &reads {
                let read = read.replace('@', &value.to_string());
                emit!(self, "{read}; ADD {sum}, {sum}, {value}");
            }
        }
        self.print(sum);
    }

    /// Changes something that compiled code is likely to have assumed.
    pub(super) fn change(&mut self) {
        let rename_weight = if self.has_names() { 4 } else { 0 };
        let options: [(u32, Statement<'a>); 6] = [
            (4, Self::reassign),
            (rename_weight, Self::rename),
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

    /// Moves a name to one of its two registers, or now and then onto any variable.
    fn rename(&mut self) {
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
            for name in self.plan.names {
                self.store_under(locals, name);
            }
        }
    }

    /// Grows a list, which may move its items, and perhaps takes one out again.
    fn reshape_list(&mut self) {
        let (list, item) = (self.value(Kind::List), self.value(Kind::Number));
        emit!(self, "PUSH {list}, {item}");
        match self.choices.below(3) {
            0 => {}
            1 => {
                let (last, variable) =
                    (self.call_intrinsic("pop", &[list]), self.number_variable());
                emit!(self, "LOAD {variable}, {last}");
            }
            _ => {
                let first = self.literal("0");
                self.call_intrinsic("remove", &[list, first]);
            }
        }
    }

    /// Adds a key to a map, or takes a name out and puts it back, in another place.
    fn reshape_map(&mut self) {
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

    fn retype_variable(&mut self) {
        let (variable, value) = (self.number_variable(), self.awkward());
        emit!(self, "LOAD {variable}, {value}");
    }

    fn retype_item(&mut self) {
        let (Item { container, key }, value) = (self.item(), self.awkward());
        emit!(self, "IDXSET {container}, {key}, {value}");
    }

    fn late_change(&mut self) {
        self.late(Self::change);
    }

    fn late_statement(&mut self) {
        self.late(Self::statement);
    }

    fn late(&mut self, statement: Statement<'a>) {
        let (flag, skip) = (self.late_flag(), self.text.label());
        emit!(self, "BRFALSE {flag}, {skip}");
        statement(self);
        emit!(self, "{skip}:");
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

    fn jump_sometimes(&mut self, target: &str) {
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

    fn inner_loop(&mut self) {
        let rounds = self.choices.within(2..=6);
        self.counted_loop(rounds, 40);
    }

    /// A loop with its test at the top or at the bottom.
    pub(super) fn counted_loop(&mut self, rounds: usize, percent_for_more: u8) {
        let (counter, one) = (self.literal("0"), self.literal("1"));
        let (top, done) = (self.text.label(), self.text.label());
        let tests_first = self.choices.chance(50);
        emit!(self, "{top}:");
        if tests_first {
            emit!(self, "IFLE {rounds}, {counter}; JUMP {done}");
        }
        self.scope.loops.push(Loop { counter, rounds });
        self.statements(percent_for_more);
        self.scope.loops.pop();
        emit!(self, "ADD {counter}, {counter}, {one}");
        if !tests_first {
            emit!(self, "IFLT {counter}, {rounds}");
        }
        emit!(self, "JUMP {top}; {done}:");
    }
}
