//! Which names a file may define, for the warning about those that nothing does.
//!
//! A script can make variables through `globals`, `outer` and `locals`. Where the key is written out, that
//! name counts as defined. Where it is computed, or the map is handed on, any name may be.

use foldhash::HashSet;
use indexmap::IndexSet;

use super::resolve::Role;
use super::symbols::Symbol;
use super::syntax::{Chain, Expr, File, Statement, StatementKind, Suffix, Target};
use super::visit;

/// What a file may add to the globals.
#[derive(Default)]
pub(super) struct Globals {
    pub names: HashSet<String>,
    pub may_be_any: bool,
    /// The modules that it imports.
    pub imports: IndexSet<String>,
}

impl Globals {
    pub fn merge(&mut self, other: Self) {
        self.names.extend(other.names);
        self.may_be_any |= other.may_be_any;
        self.imports.extend(other.imports);
    }
}

/// The variables that one function may have.
#[derive(Default)]
pub(super) struct Variables {
    pub names: HashSet<Symbol>,
    pub may_be_any: bool,
    /// The function that defines it.
    pub parent: Option<usize>,
}

pub(super) fn survey(file: &File<'_>, role: Role) -> Globals {
    let Survey {
        mut globals,
        functions,
        imports,
        ..
    } = Survey::of(file);
    if role != Role::Module {
        globals.names.extend(&functions[0].names);
        globals.may_be_any |= functions[0].may_be_any;
    }
    let text = |&name: &Symbol| file.symbols.text(name).to_owned();
    Globals {
        names: globals.names.iter().map(text).collect(),
        may_be_any: globals.may_be_any,
        imports: imports.iter().map(text).collect(),
    }
}

/// The variables of each of a file's functions.
pub(super) fn variables(file: &File<'_>) -> Vec<Variables> {
    Survey::of(file).functions
}

struct Survey<'f, 'a> {
    file: &'f File<'a>,
    functions: Vec<Variables>,
    /// What is defined through `globals`.
    globals: Variables,
    imports: Vec<Symbol>,
    current: usize,
}

/// `locals`, `outer` or `globals`, if the chain is one of those and nothing more.
fn bare_scope(chain: &Chain<'_>) -> Option<Symbol> {
    match (chain.head, chain.suffixes) {
        (Expr::Name(name), []) if name.is_scope() => Some(name),
        _ => None,
    }
}

impl<'f, 'a> Survey<'f, 'a> {
    fn of(file: &'f File<'a>) -> Self {
        let mut survey = Self {
            file,
            functions: file
                .functions
                .iter()
                .map(|_| Variables::default())
                .collect(),
            globals: Variables::default(),
            imports: Vec::new(),
            current: 0,
        };
        // A function comes after the one that defines it, so its parent is known by then.
        for (index, function) in file.functions.iter().enumerate() {
            survey.current = index;
            for &(name, _) in function.parameters {
                survey.define(Symbol::LOCALS, Some(name));
            }
            visit::statements(function.body, &mut |statement| survey.statement(statement));
        }
        survey
    }

    /// Notes that a scope may get this name or, with `None`, any name.
    fn define(&mut self, scope: Symbol, name: Option<Symbol>) {
        let variables = match (scope, self.functions[self.current].parent) {
            (Symbol::LOCALS, _) => &mut self.functions[self.current],
            (Symbol::OUTER, Some(parent)) => &mut self.functions[parent],
            _ => &mut self.globals,
        };
        variables.names.extend(name);
        variables.may_be_any |= name.is_none();
    }

    fn statement(&mut self, statement: &Statement<'a>) {
        match statement.kind {
            // This one needs the variable to exist.
            StatementKind::Assign {
                target: Target::Name(_),
                op: Some(_),
                ..
            } => {}
            StatementKind::Assign {
                target: Target::Name(name),
                ..
            } => self.define(Symbol::LOCALS, Some(name)),
            StatementKind::Assign {
                target: Target::Field(object, name),
                ..
            } if let Some(scope) = bare_scope(object) => {
                self.define(scope, Some(name));
            }
            StatementKind::Assign {
                target: Target::Index(object, key),
                ..
            } if let Some(scope) = bare_scope(object) => {
                self.define(scope, written_out(key));
            }
            StatementKind::For { variable, .. } => {
                for name in [variable]
                    .into_iter()
                    .chain(self.file.symbols.loop_index(variable))
                {
                    self.define(Symbol::LOCALS, Some(name));
                }
            }
            _ => {}
        }
        for (_, expr) in statement.expressions() {
            self.expr(expr);
        }
    }

    fn expr(&mut self, expr: Expr<'a>) {
        match expr {
            Expr::Function(inner) => self.functions[inner].parent = Some(self.current),
            Expr::Name(scope) if scope.is_scope() => self.define(scope, None),
            Expr::Name(Symbol::IMPORT) => self.define(Symbol::GLOBALS, None),
            Expr::Chain(chain) if self.has_read_head(chain) => {
                for operand in chain.operands() {
                    self.expr(operand);
                }
            }
            _ => {
                // A comparison, as in `locals == globals`, hands nothing on.
                let is_comparison = matches!(expr, Expr::Comparison(..));
                for part in expr.parts() {
                    if !(is_comparison && matches!(part, Expr::Name(_))) {
                        self.expr(part);
                    }
                }
            }
        }
    }

    /// Notes what a chain that starts with a scope or with `import` defines, and says whether it is such a chain.
    fn has_read_head(&mut self, chain: &Chain<'a>) -> bool {
        match (chain.head, chain.suffixes) {
            (Expr::Name(Symbol::IMPORT), &[Suffix::Call(&[Expr::String(module)])]) => {
                self.imports.push(module);
                self.define(Symbol::LOCALS, Some(module));
            }
            // A script that asks whether a variable exists expects that someone may have made it.
            (Expr::Name(scope), &[Suffix::Field(method), Suffix::Call(&[key]), ..])
                if scope.is_scope()
                    && matches!(self.file.symbols.text(method), "hasIndex" | "push") =>
            {
                self.define(scope, written_out(key));
            }
            (Expr::Name(scope), _) if scope.is_scope() => {}
            _ => return false,
        }
        true
    }
}

fn written_out(key: Expr<'_>) -> Option<Symbol> {
    match key {
        Expr::String(name) => Some(name),
        _ => None,
    }
}
