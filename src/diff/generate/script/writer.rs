//! The generator's state. The other files of this folder add methods to [`Writer`].

use std::mem;

use super::plan::{Kind, Plan, Signature};
use crate::diff::choices::Choices;
use crate::diff::generate::tastes::Tastes;

/// No statement is added once a program has this many bytes, since compiling it is what takes the time.
const MAX_BYTES: usize = 3_000;

/// About how much source makes one instruction.
const BYTES_PER_INSTRUCTION: usize = 4;

/// Statements that hold others are not started deeper than this.
const MAX_NESTING: usize = 4;

/// Operators nest this deep at most.
const MAX_EXPRESSION_DEPTH: usize = 3;

/// Writes one statement, or a few that belong together.
pub(super) type Statement<'a> = fn(&mut Writer<'a>);

/// Makes the text of an expression, which can be an operand without further parentheses. It writes no
/// lines, except into the prelude.
pub(super) type Expression<'a> = fn(&mut Writer<'a>) -> String;

#[derive(Clone)]
pub(super) struct Variable {
    pub name: String,
    pub kind: Kind,
}

/// The function that is being written, or the top level.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub is_function: bool,
    /// Its variables that are surely assigned here. No other scope uses their names.
    pub variables: Vec<Variable>,
    /// The same of the function that defines it.
    pub enclosing: Vec<Variable>,
    /// The functions in its own variables, each with its cost.
    pub closures: Vec<(Signature, usize)>,
    /// Variables that hold a small whole number, never negative. The first counts the rounds of the
    /// outermost loop, even if that is in a caller.
    pub counters: Vec<String>,
    /// The variable that sums up the numbers which it observes.
    pub checksum: Option<String>,
    /// How many of the plan's functions it may call.
    pub callable: usize,
    pub has_self: bool,
    /// The method that it overrides, by its index in the plan.
    pub overrides: Option<usize>,
    /// What an early `return` must give, if it may have one.
    pub result: Option<Kind>,
    /// How many of its loops the next statement is in.
    pub loops: usize,
    /// How often the next statement runs in one call.
    pub repeats: usize,
}

pub(super) struct Writer<'a> {
    pub choices: &'a mut Choices,
    pub plan: Plan,
    pub scope: Scope,
    pub prelude: String,
    pub text: String,
    pub modules: Vec<(String, String)>,
    /// The names that the prelude defines.
    pub defined: Vec<String>,
    /// The cost of a call of each of the plan's functions, once it is defined.
    pub costs: Vec<Option<usize>>,
    /// An estimate of how many more instructions the code that is being written may run.
    pub budget: isize,
    pub nesting: usize,
    pub expression_depth: usize,
    bytes: usize,
    serial: usize,
    tastes: Tastes,
}

/// Formats a line and appends it to the writer's text.
macro_rules! emit {
    ($writer:ident, $($format:tt)*) => {{
        let line = format!($($format)*);
        $writer.line(&line)
    }};
}

pub(super) use emit;

impl<'a> Writer<'a> {
    pub fn new(choices: &'a mut Choices) -> Self {
        let plan = Plan::new(choices);
        Self {
            choices,
            scope: Scope {
                callable: plan.functions.len(),
                repeats: 1,
                ..Scope::default()
            },
            prelude: String::new(),
            text: String::new(),
            modules: Vec::new(),
            defined: Vec::new(),
            costs: vec![None; plan.functions.len()],
            plan,
            budget: 0,
            nesting: 0,
            expression_depth: 0,
            bytes: 0,
            serial: 0,
            tastes: Tastes::default(),
        }
    }

    /// See [`Tastes::choose`].
    pub fn choose<T: Copy>(&mut self, decision: &'static str, options: &[(u32, T)]) -> T {
        self.tastes.choose(self.choices, decision, options)
    }

    pub fn pick_from<T: Clone>(&mut self, items: &[T]) -> Option<T> {
        (!items.is_empty()).then(|| items[self.choices.below(items.len())].clone())
    }

    /// One of `options`. Deep in an expression it is the first, which must hold no other expression.
    pub fn expression(
        &mut self,
        decision: &'static str,
        options: &[(u32, Expression<'a>)],
    ) -> String {
        let percent = [85, 50, 25].get(self.expression_depth);
        let option = match percent {
            Some(&percent) if self.choices.chance(percent) => self.choose(decision, options),
            _ => options[0].1,
        };
        self.expression_depth += 1;
        let text = option(self);
        self.expression_depth -= 1;
        text
    }

    /// What `make` gives when it may use only variables and literals.
    pub fn simple(&mut self, make: impl FnOnce(&mut Self) -> String) -> String {
        let depth = mem::replace(&mut self.expression_depth, MAX_EXPRESSION_DEPTH);
        let text = make(self);
        self.expression_depth = depth;
        text
    }

    /// A number that the program has not had yet. As a value, it tells a stale read from a fresh one.
    pub fn serial(&mut self) -> usize {
        self.serial += 1;
        self.serial
    }

    pub fn fresh(&mut self, stem: &str) -> String {
        format!("{stem}{}", self.serial())
    }

    pub fn line(&mut self, line: &str) {
        self.text.push_str(&"  ".repeat(self.nesting));
        self.text.push_str(line);
        self.text.push('\n');
        self.bytes += line.len();
        self.spend(line.len() / BYTES_PER_INSTRUCTION);
    }

    /// Counts instructions that run once each time the next statement does.
    pub fn spend(&mut self, instructions: usize) {
        self.budget -= (instructions * self.scope.repeats) as isize;
    }

    pub fn can_afford(&self, instructions: usize) -> bool {
        (instructions * self.scope.repeats) as isize <= self.budget
    }

    pub fn has_room(&self) -> bool {
        self.budget > 0 && self.bytes < MAX_BYTES
    }

    pub fn can_nest(&self) -> bool {
        self.has_room() && self.nesting < MAX_NESTING
    }

    /// Writes code that may not run, so what it declares is forgotten afterwards.
    pub fn indented(&mut self, body: impl FnOnce(&mut Self)) {
        let outside = self.scope.clone();
        self.nesting += 1;
        body(self);
        self.nesting -= 1;
        self.scope = outside;
    }

    pub fn when(&mut self, condition: &str, body: impl FnOnce(&mut Self)) {
        emit!(self, "if {condition} then");
        self.indented(body);
        self.line("end if");
    }

    /// The text that `write` makes as a top level of its own.
    pub fn apart(&mut self, write: impl FnOnce(&mut Self)) -> String {
        let top_level = Scope {
            repeats: 1,
            ..Scope::default()
        };
        let scope = mem::replace(&mut self.scope, top_level);
        let text = mem::take(&mut self.text);
        let (nesting, depth, budget) = (self.nesting, self.expression_depth, self.budget);
        (self.nesting, self.expression_depth) = (0, 0);
        write(self);
        (self.nesting, self.expression_depth, self.budget) = (nesting, depth, budget);
        self.scope = scope;
        mem::replace(&mut self.text, text)
    }

    /// Has `write` define `name` in the prelude, unless it is there already.
    pub fn define(&mut self, name: &str, write: impl FnOnce(&mut Self)) {
        if !self.is_defined(name) {
            self.defined.push(name.into());
            let definition = self.apart(write);
            self.prelude.push_str(&definition);
        }
    }

    /// Has the prelude assign `value` to `name`.
    pub fn define_as(&mut self, name: &str, value: &str) {
        self.define(name, |this| emit!(this, "{name} = {value}"));
    }

    /// The same for a long literal. It is built once, so it does not count towards the program's size.
    pub fn define_table(&mut self, name: &str, value: &str) {
        let bytes = self.bytes;
        self.define_as(name, value);
        self.bytes = bytes;
    }

    pub fn is_defined(&self, name: &str) -> bool {
        self.defined.iter().any(|it| it == name)
    }
}

/// `weight` if an option is possible, and otherwise 0.
pub(super) fn only_if(is_possible: bool, weight: u32) -> u32 {
    if is_possible { weight } else { 0 }
}
