//! The syntax tree. Whatever a program can repeat without nesting, such as `a + b + c`, `a.b.c` or
//! `else if`, is a list here, so the tree is no deeper than the text is nested.

use super::symbols::{Symbol, Symbols};
use crate::vm::mini::bytecode::script::Invoke;
use crate::vm::mini::bytecode::{Arith, Relation};

pub(super) struct File<'a> {
    pub symbols: Symbols<'a>,
    /// The first is the top level. A function comes after the one that contains it.
    pub functions: Vec<Function<'a>>,
}

#[derive(Default)]
pub(super) struct Function<'a> {
    /// The text of what it is assigned to, if anything.
    pub name: &'a str,
    pub line: u32,
    /// The line of its `end function`.
    pub end_line: u32,
    /// Each name with its default, which is a constant.
    pub parameters: Vec<(Symbol, Expr)>,
    pub body: Block,
}

pub(super) type Block = Vec<Statement>;

pub(super) struct Statement {
    /// The line that it starts on.
    pub line: u32,
    pub kind: StatementKind,
}

pub(super) enum StatementKind {
    /// A call, usually. `print 1, 2` is parsed as `print(1, 2)`.
    Expr(Expr),
    /// With `op`, a compound assignment such as `+=`.
    Assign {
        target: Target,
        op: Option<Binary>,
        value: Expr,
    },
    If {
        arms: Vec<Arm>,
        otherwise: Block,
    },
    While {
        condition: Expr,
        body: Block,
    },
    For {
        variable: Symbol,
        sequence: Expr,
        body: Block,
    },
    Break,
    Continue,
    Return(Expr),
}

/// An `if` or an `else if`.
pub(super) struct Arm {
    pub line: u32,
    pub condition: Expr,
    pub body: Block,
}

pub(super) enum Target {
    Name(Symbol),
    Field(Box<Chain>, Symbol),
    Index(Box<Chain>, Expr),
}

pub(super) enum Expr {
    Null,
    Number(f64),
    String(Symbol),
    Name(Symbol),
    List(Vec<Expr>),
    Map(Vec<(Expr, Expr)>),
    /// An index into the file's functions.
    Function(usize),
    /// `@`, before a name or a chain.
    Ref(Box<Expr>),
    /// Parentheses around a name or a chain, which they turn into a plain value.
    Group(Box<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    New(Box<Expr>),
    /// Operators of one precedence, applied from left to right.
    Binary(Box<Expr>, Vec<(Binary, Expr)>),
    /// `a < b`, or `a < b <= c`, which compares each neighbouring pair.
    Comparison(Box<Expr>, Vec<(Relation, Expr)>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Chain(Box<Chain>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Binary {
    Arith(Arith),
    Power,
    Isa,
}

/// A value and what follows it: `head.field[index](arguments)`.
pub(super) struct Chain {
    pub head: Expr,
    pub suffixes: Vec<Suffix>,
}

pub(super) enum Suffix {
    Field(Symbol),
    /// A function is called only if the chain starts a statement.
    Index(Expr, Invoke),
    Slice(Expr, Expr),
    Call(Vec<Expr>),
}

impl Expr {
    /// False if its value is surely no function.
    pub fn may_be_function(&self) -> bool {
        match self {
            Self::Name(_) | Self::Function(_) | Self::Ref(_) | Self::Group(_) => true,
            // `error or x` gives `x` as it is.
            Self::Or(operands) => operands.last().is_some_and(Self::may_be_function),
            Self::Chain(chain) => !matches!(chain.suffixes.last(), Some(Suffix::Slice(..))),
            Self::Null
            | Self::Number(_)
            | Self::String(_)
            | Self::List(_)
            | Self::Map(_)
            | Self::Negate(_)
            | Self::Not(_)
            | Self::New(_)
            | Self::Binary(..)
            | Self::Comparison(..)
            | Self::And(_) => false,
        }
    }

    /// Whether it is null, a number or a string.
    pub fn is_simple_constant(&self) -> bool {
        matches!(self, Self::Null | Self::Number(_) | Self::String(_))
    }
}
