//! Walking the parts of one function's syntax tree. An inner function's body is no part of it.

use super::syntax::{Block, Chain, Expr, Statement, StatementKind, Suffix, Target};

impl<'a> Statement<'a> {
    /// The blocks directly inside it.
    pub fn blocks(&self) -> Vec<Block<'a>> {
        match self.kind {
            StatementKind::If { arms, otherwise } => {
                arms.iter().map(|arm| arm.body).chain([otherwise]).collect()
            }
            StatementKind::While { body, .. } | StatementKind::For { body, .. } => vec![body],
            StatementKind::Expr(_)
            | StatementKind::Assign { .. }
            | StatementKind::Break
            | StatementKind::Continue
            | StatementKind::Return(_) => Vec::new(),
        }
    }

    /// The expressions that it evaluates itself, each with the line that it starts on or after.
    pub fn expressions(&self) -> Vec<(u32, Expr<'a>)> {
        let expressions = match self.kind {
            StatementKind::If { arms, .. } => {
                return arms.iter().map(|arm| (arm.line, arm.condition)).collect();
            }
            StatementKind::Expr(expr)
            | StatementKind::Return(expr)
            | StatementKind::While {
                condition: expr, ..
            }
            | StatementKind::For { sequence: expr, .. } => vec![expr],
            StatementKind::Assign { target, value, .. } => match target {
                Target::Name(_) => vec![value],
                Target::Field(object, _) => vec![Expr::Chain(object), value],
                Target::Index(object, key) => vec![Expr::Chain(object), key, value],
            },
            StatementKind::Break | StatementKind::Continue => Vec::new(),
        };
        expressions
            .into_iter()
            .map(|expr| (self.line, expr))
            .collect()
    }
}

/// Shows `visit` every statement of a block and of the blocks inside it, in the order of the text.
pub(super) fn statements<'a>(block: Block<'a>, visit: &mut impl FnMut(&Statement<'a>)) {
    for statement in block {
        visit(statement);
        for inner in statement.blocks() {
            statements(inner, visit);
        }
    }
}

impl<'a> Expr<'a> {
    /// The expressions directly inside it.
    pub fn parts(&self) -> Vec<Self> {
        match *self {
            Self::Null | Self::Number(_) | Self::String(_) | Self::Name(_) | Self::Function(_) => {
                Vec::new()
            }
            Self::Ref(inner)
            | Self::Group(inner)
            | Self::Negate(inner)
            | Self::Not(inner)
            | Self::New(inner) => vec![*inner],
            Self::List(items) | Self::And(items) | Self::Or(items) => items.to_vec(),
            Self::Map(entries) => entries
                .iter()
                .flat_map(|&(key, value)| [key, value])
                .collect(),
            Self::Binary(first, rest) => [*first]
                .into_iter()
                .chain(rest.iter().map(|it| it.1))
                .collect(),
            Self::Comparison(first, rest) => [*first]
                .into_iter()
                .chain(rest.iter().map(|it| it.1))
                .collect(),
            Self::Chain(chain) => [chain.head].into_iter().chain(chain.operands()).collect(),
        }
    }

    /// Shows `visit` itself and every expression inside it.
    pub fn visit(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        for part in self.parts() {
            part.visit(visit);
        }
    }
}

impl<'a> Chain<'a> {
    /// The expressions in its suffixes.
    pub fn operands(&self) -> impl Iterator<Item = Expr<'a>> + use<'a> {
        let of_suffix = |suffix: &'a Suffix<'a>| match suffix {
            Suffix::Field(_) => &[],
            Suffix::Index(key, _) => std::slice::from_ref(key),
            Suffix::Slice(bounds) => &bounds[..],
            Suffix::Call(arguments) => arguments,
        };
        self.suffixes.iter().flat_map(of_suffix).copied()
    }
}
