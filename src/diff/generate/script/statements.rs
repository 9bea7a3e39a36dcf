//! Ordinary statements, and how a value is made to show in the output.

use super::plan::{KINDS, Kind, MAX_LENGTH, MIN_LENGTH};
use super::writer::{Statement, Writer, emit, only_if};

impl<'a> Writer<'a> {
    /// Writes statements, each with this chance of being there. Then observes most new variables. The
    /// others die unseen, which lets a compiler drop them.
    pub fn statements(&mut self, percent: u8) {
        let first = self.scope.variables.len();
        while self.has_room() && self.choices.chance(percent) {
            self.statement();
        }
        let declared = self.scope.variables[first..].to_vec();
        for variable in declared {
            if self.choices.chance(70) {
                self.observe_part(variable.kind, &variable.name);
            }
        }
    }

    /// At least one statement.
    pub fn block(&mut self) {
        self.statement();
        self.statements(40);
    }

    pub fn statement(&mut self) {
        let nested = |weight| only_if(self.can_nest(), weight);
        let options: [(u32, Statement<'a>); 19] = [
            (8, Self::observation),
            (6, Self::declaration),
            (8, Self::assignment),
            (5, Self::compound_assignment),
            (6, Self::field_store),
            (4, Self::element_store),
            (3, Self::list_edit),
            (2, Self::dictionary_edit),
            (7, Self::call_statement),
            (4, Self::intrinsic_statement),
            (5, Self::edge_arithmetic),
            (
                only_if(self.scope.loops > 0 || self.scope.result.is_some(), 2),
                Self::jump,
            ),
            (nested(6), Self::if_statement),
            (nested(6), Self::inner_loop),
            (nested(3), Self::closure),
            (nested(2), Self::recursion),
            (nested(1), Self::import),
            (nested(12), Self::pattern),
            (nested(20), Self::change),
        ];
        // Changes are what these programs are for, so no taste leaves them out altogether.
        if self.can_nest() && self.choices.chance(10) {
            return self.change();
        }
        self.choose("statement", &options)(self);
    }

    pub fn start_checksum(&mut self) {
        let name = self.fresh("sum");
        emit!(self, "{name} = 0");
        self.scope.checksum = Some(name);
    }

    /// Makes the output depend on `value`. A checksum does so without a call or a store, either of which
    /// might keep a compiler from moving the code around it.
    pub fn observe(&mut self, kind: Kind, value: &str) {
        let is_scalar = matches!(kind, Kind::Number | Kind::Scalar | Kind::Text);
        let checksum = self.scope.checksum.clone().filter(|_| kind == Kind::Number);
        let options = [
            (3, 0),
            (only_if(is_scalar, 3), 1),
            (only_if(checksum.is_some(), 6), 2),
        ];
        match (self.choose("observation", &options), checksum) {
            (2, Some(sum)) => emit!(self, "{sum} = ({sum} * 3 + {value}) % 9973"),
            (1, _) => {
                self.define_as("trail", "[]");
                emit!(self, "trail.push {value}");
            }
            _ => emit!(self, "print {value}"),
        }
    }

    /// Observes a variable, but usually only a part of a container, so that it does not escape.
    pub fn observe_part(&mut self, kind: Kind, name: &str) {
        let part = match kind {
            _ if self.choices.chance(20) => return self.observe(kind, name),
            Kind::List => format!("{name}[{}]", self.index()),
            Kind::Record | Kind::Object => format!("{name}.a"),
            _ => return self.observe(kind, name),
        };
        self.observe(Kind::Number, &part);
    }

    fn observation(&mut self) {
        let kind = self.choose("kind", KINDS);
        let value = self.value(kind);
        self.observe(kind, &value);
    }

    pub fn declaration(&mut self) {
        let kind = self.choose("kind", KINDS);
        let value = self.bound_value(kind);
        self.declare(kind, &value);
    }

    /// A value to store. Most numbers are kept small, or they would all soon be infinite.
    pub fn stored(&mut self, kind: Kind) -> String {
        let value = self.value(kind);
        if kind == Kind::Number && value.contains(['*', '^']) && self.choices.chance(75) {
            return format!("{value} % 1009");
        }
        value
    }

    /// In a function, this makes a local of a name that was a global or an enclosing variable until now.
    pub fn assignment(&mut self) {
        let kind = self.choose("kind", KINDS);
        let target = match self.choices.weighted(&[(6, 0), (2, 1), (1, 2)]) {
            0 => self.variable(kind),
            1 => self.through_scope(kind),
            _ => format!("outer.{}", self.shared(kind)),
        };
        let value = self.stored(kind);
        if target == "self" {
            self.declare(kind, &value);
        } else {
            emit!(self, "{target} = {value}");
        }
    }

    /// `= value` or `+= value`, for a place that holds a number.
    pub fn number_update(&mut self) -> String {
        if self.choices.chance(50) {
            return self.compound_update();
        }
        format!("= {}", self.stored(Kind::Number))
    }

    fn compound_update(&mut self) -> String {
        if self.choices.chance(25) {
            let updates = ["*= 3", "*= -2", "*= 1024", "/= 2", "%= 7", "^= 2"];
            return self.choices.pick(&updates).into();
        }
        format!(
            "{} {}",
            self.choices.pick(&["+=", "-="]),
            self.stored(Kind::Number)
        )
    }

    fn compound_assignment(&mut self) {
        let kind = self
            .choices
            .weighted(&[(6, Kind::Number), (1, Kind::Scalar), (1, Kind::Text)]);
        let target = match self.own(kind) {
            Some(name) if self.choices.chance(80) => name,
            _ => self.through_scope(kind),
        };
        let update = match kind {
            Kind::Number => self.compound_update(),
            Kind::Text => format!("+= {}", self.item_of(Kind::Text)),
            _ => format!("+= {}", self.counter()),
        };
        emit!(self, "{target} {update}");
    }

    /// Writes a statement that changes `container`, unless that is frozen.
    pub fn modify(&mut self, container: &str, statement: &str) {
        if self.plan.freezes {
            emit!(self, "if not isFrozen({container}) then {statement}");
        } else {
            self.line(statement);
        }
    }

    /// A variable that holds this kind: one that exists, or a new one for any expression.
    pub fn holder(&mut self, kind: Kind) -> String {
        if self.choices.chance(35) {
            let value = self.value(kind);
            return self.declare(kind, &value);
        }
        self.variable(kind)
    }

    pub fn field_store(&mut self) {
        let record = match self.choices.weighted(&[(4, 0), (3, 1), (1, 2)]) {
            0 => self.holder(Kind::Object),
            1 => self.holder(Kind::Record),
            _ => self.class(),
        };
        let (name, kind) = self.choices.pick(&self.plan.fields);
        let statement = match kind {
            _ if self.choices.chance(15) => {
                format!(r#"{record}["{name}"] = {}"#, self.stored(kind))
            }
            Kind::Number => format!("{record}.{name} {}", self.number_update()),
            _ => format!("{record}.{name} = {}", self.stored(kind)),
        };
        self.modify(&record, &statement);
    }

    pub fn element_store(&mut self) {
        let list = self.holder(Kind::List);
        let statement = format!("{list}[{}] {}", self.index(), self.number_update());
        self.modify(&list, &statement);
    }

    pub fn list_edit(&mut self) {
        let list = self.holder(Kind::List);
        self.edit_list(&list);
    }

    /// Changes the length or the order of a list.
    pub fn edit_list(&mut self, list: &str) {
        let grows = format!("if {list}.len < {MAX_LENGTH} then {list}");
        let shrinks = format!("if {list}.len > {MIN_LENGTH} then {list}");
        let statement = match self
            .choices
            .weighted(&[(4, 0), (1, 1), (4, 2), (1, 3), (2, 4)])
        {
            0 => format!("{grows}.push {}", self.stored(Kind::Number)),
            1 => format!("{grows}.insert {}, {}", self.index(), self.counter()),
            2 => format!(
                "{shrinks}.{}",
                self.choices.pick(&["pop", "pull", "remove 1"])
            ),
            3 => format!("{list}.push {list}.pull"),
            _ => match self.choices.below(3) {
                0 => format!("{list}.sort"),
                1 => format!("{list}.shuffle"),
                _ => format!("{list}.replace {list}[0], {}", self.counter()),
            },
        };
        self.modify(list, &statement);
    }

    pub fn dictionary_edit(&mut self) {
        let (dictionary, key) = (self.dictionary(), self.fresh("key"));
        let value = match self.choices.below(4) {
            0 => format!("{} % 4", self.counter()),
            1 => format!(r#""k" + {} % 11"#, self.counter()),
            2 => format!("[{} % 3]", self.counter()),
            _ => self.scalar(),
        };
        emit!(self, "{key} = {value}");
        emit!(self, "if {dictionary}.hasIndex(@{key}) then");
        self.indented(|this| {
            this.observe(Kind::Scalar, &format!("{dictionary}[@{key}]"));
            match this.choices.below(3) {
                0 => emit!(this, "{dictionary}[@{key}] += 1"),
                1 => emit!(this, "{dictionary}.remove @{key}"),
                _ => emit!(
                    this,
                    "{dictionary}.{}",
                    this.choices.pick(&["pop", "shuffle"])
                ),
            }
        });
        self.line("else");
        self.indented(|this| emit!(this, "{dictionary}[@{key}] = {}", this.counter()));
        self.line("end if");
    }

    pub fn call_statement(&mut self) {
        // An error value that a statement drops would stop the program.
        let as_statement = self.choices.chance(50);
        match self.any_call(|result| !as_statement || result != Kind::Any) {
            Some(call) if as_statement => self.line(&call.as_statement()),
            Some(call) => self.observe(Kind::Any, &call.as_expression()),
            None => self.observation(),
        }
    }

    fn if_statement(&mut self) {
        // A variable that every arm assigns is surely assigned afterwards, though to different types.
        let joined = self.choices.chance(30).then(|| self.fresh("x"));
        let arm = |this: &mut Self| {
            this.block();
            if let Some(joined) = &joined {
                emit!(this, "{joined} = {}", this.scalar());
            }
        };
        emit!(self, "if {} then", self.condition());
        self.indented(arm);
        while self.has_room() && self.choices.chance(20) {
            emit!(self, "else if {} then", self.condition());
            self.indented(arm);
        }
        if joined.is_some() || self.choices.chance(40) {
            self.line("else");
            self.indented(arm);
        }
        self.line("end if");
        if let Some(joined) = joined {
            self.add_variable(&joined, Kind::Scalar);
        }
    }

    fn jump(&mut self) {
        let is_outermost = self.scope.result.is_none() && self.scope.loops == 1;
        let (condition, jump) = match self.scope.result {
            Some(kind) if self.scope.loops == 0 || self.choices.chance(30) => {
                (self.condition(), format!("return {}", self.value(kind)))
            }
            // Leaving a hot loop, or skipping its body, on any condition would leave little to compare.
            _ if is_outermost && self.choices.chance(30) => (
                format!("{} > {}", self.round(), self.plan.rounds - 2),
                "break".into(),
            ),
            _ if is_outermost => {
                let condition = format!("{} and {}", self.periodic_flag(), self.condition());
                (condition, "continue".into())
            }
            _ => (
                self.condition(),
                self.choices.pick(&["break", "continue"]).into(),
            ),
        };
        emit!(self, "if {condition} then {jump}");
    }
}
