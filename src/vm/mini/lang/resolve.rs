//! Name resolution: where each function's variables live.
//!
//! A name is looked for among the running function's variables, then among those of the function that
//! defined it, then among the globals. Which variables exist is a matter of run time, since a name is
//! local only once its assignment has run. So the compiler settles what it can:
//!
//! - A variable that no other function can see is a register. If some read may come before its
//!   assignment, the register starts unassigned, and such a read falls back to the next scope.
//! - The variables that inner functions mention live in the function's *variable map*, which its
//!   closures hold. It is an ordinary record, so reading one is a shape check and a load.
//! - If the program can get hold of that map, through `locals`, `outer` or `import`, it is *open*: all
//!   variables live in it, and it may gain or lose any name.
//! - The variables of a program's top level are the globals.

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::scopes::{Home, Scope, Scopes};
use super::symbols::Symbol;
use super::syntax::{Arm, Block, Chain, Expr, File, StatementKind, Suffix, Target};
use crate::vm::mini::bytecode::script::VariableKind;

/// What a file is compiled as.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Program,
    /// More of a program that is running. If its last statement is an expression, it returns the value.
    Addition,
    /// Its top level is a function that returns its variables.
    Module,
}

pub(super) fn resolve(file: &File<'_>, role: Role) -> Scopes {
    let mut scopes: Vec<Scope> = file.functions.iter().map(|_| Scope::default()).collect();
    let mut top = Survey::new(file, &mut scopes, 0);
    top.block(file.functions[0].body);
    // A program's top level keeps its empty scope, in which every name is a global.
    if role == Role::Module {
        top.is_open = true;
        top.finish();
    }
    Scopes(scopes)
}

/// How a function uses one name.
#[derive(Default)]
struct Usage {
    is_assigned: bool,
    may_be_function: bool,
    is_read: bool,
    /// Whether some read may come before any assignment.
    may_fall_back: bool,
    /// Whether an inner function mentions it.
    is_captured: bool,
    /// Whether an inner function reads it as `outer.name`.
    is_read_through_outer: bool,
    /// Whether it has surely been assigned, at the point that the survey has reached.
    is_sure: bool,
}

/// What a function needs of the one that defines it.
#[derive(Default)]
struct Needs {
    /// Names that it may look for there.
    names: Vec<Symbol>,
    /// The `name` of each `outer.name` that it reads.
    fields_read: Vec<Symbol>,
    /// The same for those that it assigns, each with whether the value may be a function.
    fields_assigned: Vec<(Symbol, bool)>,
    /// Whether it uses `outer` in any other way.
    takes_outer: bool,
}

/// A walk through one function, in the order that its code runs.
struct Survey<'s, 'a> {
    file: &'s File<'a>,
    scopes: &'s mut [Scope],
    function: usize,
    usages: IndexMap<Symbol, Usage, foldhash::fast::RandomState>,
    /// The names that have become sure, in order, so that leaving a block can undo them.
    trail: Vec<Symbol>,
    /// False after a `return`, a `break` or a `continue`.
    is_reachable: bool,
    is_open: bool,
    needs: Needs,
}

impl<'s, 'a> Survey<'s, 'a> {
    fn new(file: &'s File<'a>, scopes: &'s mut [Scope], function: usize) -> Self {
        let mut survey = Self {
            file,
            scopes,
            function,
            usages: IndexMap::default(),
            trail: Vec::new(),
            is_reachable: true,
            is_open: false,
            needs: Needs::default(),
        };
        for (position, &(name, _)) in file.functions[function].parameters.iter().enumerate() {
            survey.assign(name, true);
            // A dot call overwrites these parameters, which only a variable map can do.
            survey.is_open |= name == Symbol::SUPER || (name == Symbol::SELF && position > 0);
        }
        survey
    }

    fn usage(&mut self, name: Symbol) -> &mut Usage {
        self.usages.entry(name).or_default()
    }

    fn assign(&mut self, name: Symbol, may_be_function: bool) {
        let usage = self.usage(name);
        usage.is_assigned = true;
        usage.may_be_function |= may_be_function;
        self.make_sure(name);
    }

    fn make_sure(&mut self, name: Symbol) {
        if !std::mem::replace(&mut self.usage(name).is_sure, true) {
            self.trail.push(name);
        }
    }

    fn read(&mut self, name: Symbol) {
        match name {
            Symbol::GLOBALS => return,
            Symbol::OUTER => return self.needs.takes_outer = true,
            Symbol::LOCALS => return self.is_open = true,
            // It assigns a variable whose name is known only at run time.
            Symbol::IMPORT => self.is_open = true,
            // `super.method` passes `self` on.
            Symbol::SUPER => self.read(Symbol::SELF),
            _ => {}
        }
        let usage = self.usage(name);
        usage.is_read = true;
        usage.may_fall_back |= !usage.is_sure;
    }

    fn block(&mut self, block: Block<'_>) {
        for statement in block {
            self.statement(&statement.kind);
        }
    }

    /// Surveys code that may not run. Returns what it surely assigns, unless its end cannot be reached.
    fn branch(&mut self, walk: impl FnOnce(&mut Self)) -> Option<Vec<Symbol>> {
        let (start, was_reachable) = (self.trail.len(), self.is_reachable);
        walk(self);
        let assigned = self.trail.split_off(start);
        for &name in &assigned {
            self.usage(name).is_sure = false;
        }
        std::mem::replace(&mut self.is_reachable, was_reachable).then_some(assigned)
    }

    fn statement(&mut self, statement: &StatementKind<'_>) {
        match statement {
            StatementKind::Expr(expr) => self.expr(expr),
            StatementKind::Assign { target, op, value } => {
                self.assignment(target, op.is_some(), value)
            }
            StatementKind::If { arms, otherwise } => self.if_statement(arms, otherwise),
            StatementKind::While { condition, body } => {
                self.expr(condition);
                self.branch(|this| this.block(body));
            }
            StatementKind::For {
                variable,
                sequence,
                body,
            } => {
                self.expr(sequence);
                if let Some(index) = self.file.symbols.loop_index(*variable) {
                    self.assign(index, false);
                    self.read(index);
                }
                self.branch(|this| {
                    this.assign(*variable, true);
                    this.block(body);
                });
            }
            StatementKind::Break | StatementKind::Continue => self.is_reachable = false,
            StatementKind::Return(value) => {
                self.expr(value);
                self.is_reachable = false;
            }
        }
    }

    /// Afterwards, a name is sure if every branch that ends normally assigns it.
    fn if_statement(&mut self, arms: &[Arm<'_>], otherwise: Block<'_>) {
        let mut ends = Vec::new();
        for arm in arms {
            self.expr(&arm.condition);
            ends.extend(self.branch(|this| this.block(arm.body)));
        }
        ends.extend(self.branch(|this| this.block(otherwise)));
        let in_both = |mut common: Vec<Symbol>, other: Vec<Symbol>| {
            let other: HashSet<_> = other.into_iter().collect();
            common.retain(|name| other.contains(name));
            common
        };
        match ends.into_iter().reduce(in_both) {
            Some(common) => common.into_iter().for_each(|name| self.make_sure(name)),
            None => self.is_reachable = false,
        }
    }

    fn assignment(&mut self, target: &Target<'_>, is_compound: bool, value: &Expr<'_>) {
        let may_be_function = !is_compound && value.may_be_function();
        self.expr(value);
        match target {
            &Target::Name(name) => {
                if is_compound {
                    self.read(name);
                }
                self.assign(name, may_be_function);
            }
            &Target::Field(object, name) if object.is_just(Symbol::OUTER) => {
                self.needs.fields_read.extend(is_compound.then_some(name));
                self.needs.fields_assigned.push((name, may_be_function));
            }
            Target::Field(object, _) => self.chain(object),
            Target::Index(object, key) => {
                self.chain(object);
                self.expr(key);
            }
        }
    }

    fn expr(&mut self, expr: &Expr<'_>) {
        match expr {
            Expr::Null | Expr::Number(_) | Expr::String(_) => {}
            Expr::Name(name) => self.read(*name),
            Expr::Function(function) => self.inner_function(*function),
            Expr::Ref(inner)
            | Expr::Group(inner)
            | Expr::Negate(inner)
            | Expr::Not(inner)
            | Expr::New(inner) => self.expr(inner),
            Expr::List(items) | Expr::And(items) | Expr::Or(items) => self.all(*items),
            Expr::Map(entries) => self.all(entries.iter().flat_map(|(key, value)| [key, value])),
            Expr::Binary(first, rest) => {
                self.expr(first);
                self.all(rest.iter().map(|(_, operand)| operand));
            }
            Expr::Comparison(first, rest) => {
                self.expr(first);
                self.all(rest.iter().map(|(_, operand)| operand));
            }
            Expr::Chain(chain) => self.chain(chain),
        }
    }

    fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr<'e>>) {
        for expr in exprs {
            self.expr(expr);
        }
    }

    fn chain(&mut self, chain: &Chain<'_>) {
        match (&chain.head, chain.suffixes.first()) {
            (Expr::Name(Symbol::OUTER), Some(&Suffix::Field(name))) => {
                self.needs.fields_read.push(name)
            }
            (head, _) => self.expr(head),
        }
        for suffix in chain.suffixes {
            match suffix {
                Suffix::Field(_) => {}
                Suffix::Index(key, _) => self.expr(key),
                Suffix::Slice([from, to]) => self.all([from, to]),
                Suffix::Call(arguments) => self.all(*arguments),
            }
        }
    }

    fn inner_function(&mut self, function: usize) {
        let mut inner = Survey::new(self.file, self.scopes, function);
        inner.block(self.file.functions[function].body);
        let needs = inner.finish();
        self.scopes[function].parent = Some(self.function);

        self.is_open |= needs.takes_outer;
        for name in needs.names {
            self.usage(name).is_captured = true;
        }
        for (name, may_be_function) in needs.fields_assigned {
            let usage = self.usage(name);
            (usage.is_captured, usage.is_assigned) = (true, true);
            usage.may_be_function |= may_be_function;
        }
        for name in needs.fields_read {
            let usage = self.usage(name);
            (usage.is_captured, usage.is_read_through_outer) = (true, true);
            // If the variable is missing, `outer.len` finds a method of maps, which sees the whole map.
            self.is_open |= !usage.is_sure;
        }
    }

    /// Gives each variable its home, and says what the function needs of the one that defines it.
    fn finish(mut self) -> Needs {
        // `outer.f` calls a function with the variable map as its `self`.
        self.is_open |= self
            .usages
            .values()
            .any(|it| it.is_read_through_outer && it.may_be_function);
        let mut scope = Scope {
            registers: self.incoming(),
            is_open: self.is_open,
            ..Scope::default()
        };
        let mut registers = HashMap::default();
        for (reg, &(name, _)) in (0..).zip(&scope.registers) {
            registers.entry(name).or_insert(reg);
        }
        let is_in_map = |name: &Symbol, usage: &Usage| {
            (usage.is_assigned || registers.contains_key(name))
                && (usage.is_captured || self.is_open)
        };
        scope.map_size = self
            .usages
            .iter()
            .filter(|(name, usage)| is_in_map(name, usage))
            .count();
        if scope.map_size > 0 || self.is_open {
            scope.map = Some(scope.add_register(Symbol::LOCALS, VariableKind::Scope));
        }

        for (&name, usage) in &self.usages {
            if usage.may_fall_back || (usage.is_read && self.is_open) {
                self.needs.names.push(name);
            }
            let home = match (scope.map, registers.get(&name)) {
                (Some(map), _) if is_in_map(&name, usage) => Home::Map(map),
                (_, Some(&reg)) => Home::Checked(reg),
                _ if !usage.is_assigned => continue,
                _ if usage.may_fall_back => {
                    Home::Checked(scope.add_register(name, VariableKind::Optional))
                }
                _ if usage.may_be_function => {
                    Home::Checked(scope.add_register(name, VariableKind::Assigned))
                }
                _ => Home::Plain(scope.add_register(name, VariableKind::Assigned)),
            };
            scope.homes.insert(name, home);
        }
        self.scopes[self.function] = scope;
        self.needs
    }

    /// The registers that a call fills: `self` and `super` if anything can read them, and the parameters.
    fn incoming(&self) -> Vec<(Symbol, VariableKind)> {
        let parameters = &self.file.functions[self.function].parameters;
        let is_wanted = |name| {
            let is_mentioned = self
                .usages
                .get(&name)
                .is_some_and(|it| it.may_fall_back || it.is_captured);
            self.function > 0 && (self.is_open || is_mentioned)
        };
        let is_self_first = parameters
            .first()
            .is_some_and(|&(name, _)| name == Symbol::SELF);
        let mut registers = Vec::new();
        if is_wanted(Symbol::SELF) && !is_self_first {
            registers.push((Symbol::SELF, VariableKind::Receiver));
        }
        registers.extend(
            parameters
                .iter()
                .map(|&(name, _)| (name, VariableKind::Parameter(0))),
        );
        if is_wanted(Symbol::SUPER) {
            registers.push((Symbol::SUPER, VariableKind::Super));
        }
        registers
    }
}
