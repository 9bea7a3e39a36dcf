//! The syntax tree. Whatever a program can repeat without nesting, such as `a + b + c`, `a.b.c` or
//! `else if`, is a list here, so the tree is no deeper than the text is nested. Its nodes lie in an arena.

use bumpalo::Bump;

use super::symbols::{Symbol, Symbols};
use crate::vm::mini::bytecode::script::Invoke;
use crate::vm::mini::bytecode::{Arith, Relation};

pub(super) struct File<'a> {
    pub symbols: Symbols<'a>,
    /// The first is the top level. A function comes after the one that contains it.
    pub functions: Vec<Function<'a>>,
}

impl<'a> File<'a> {
    /// If the top level ends with an expression, makes that a `return`, also in the branches of a last `if`.
    pub fn return_last_value(&mut self, arena: &'a Bump) {
        self.functions[0].body = returning(self.functions[0].body, arena);
    }
}

fn returning<'a>(block: Block<'a>, arena: &'a Bump) -> Block<'a> {
    let block = arena.alloc_slice_copy(block);
    match block.last_mut().map(|last| &mut last.kind) {
        Some(kind) if let StatementKind::Expr(value) = *kind => {
            *kind = StatementKind::Return(value)
        }
        Some(StatementKind::If { arms, otherwise }) => {
            *arms = arena.alloc_slice_fill_iter(arms.iter().map(|&arm| Arm {
                body: returning(arm.body, arena),
                ..arm
            }));
            *otherwise = returning(otherwise, arena);
        }
        _ => {}
    }
    block
}

#[derive(Default)]
pub(super) struct Function<'a> {
    /// The text of what it is assigned to, if anything.
    pub name: &'a str,
    pub line: u32,
    /// The line of its `end function`.
    pub end_line: u32,
    /// Each name with its default, which is a constant.
    pub parameters: &'a [(Symbol, Expr<'a>)],
    pub body: Block<'a>,
}

pub(super) type Block<'a> = &'a [Statement<'a>];

#[derive(Clone, Copy)]
pub(super) struct Statement<'a> {
    /// The line that it starts on.
    pub line: u32,
    pub kind: StatementKind<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum StatementKind<'a> {
    /// A call, usually. `print 1, 2` is parsed as `print(1, 2)`.
    Expr(Expr<'a>),
    /// With `op`, a compound assignment such as `+=`.
    Assign {
        target: Target<'a>,
        op: Option<Binary>,
        value: Expr<'a>,
    },
    If {
        arms: &'a [Arm<'a>],
        otherwise: Block<'a>,
    },
    While {
        condition: Expr<'a>,
        body: Block<'a>,
    },
    For {
        variable: Symbol,
        sequence: Expr<'a>,
        body: Block<'a>,
    },
    Break,
    Continue,
    Return(Expr<'a>),
}

/// An `if` or an `else if`.
#[derive(Clone, Copy)]
pub(super) struct Arm<'a> {
    pub line: u32,
    pub condition: Expr<'a>,
    pub body: Block<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Target<'a> {
    Name(Symbol),
    Field(&'a Chain<'a>, Symbol),
    Index(&'a Chain<'a>, Expr<'a>),
}

#[derive(Clone, Copy)]
pub(super) enum Expr<'a> {
    Null,
    Number(f64),
    String(Symbol),
    Name(Symbol),
    List(&'a [Expr<'a>]),
    Map(&'a [(Expr<'a>, Expr<'a>)]),
    /// An index into the file's functions.
    Function(usize),
    /// `@`, before a name or a chain.
    Ref(&'a Expr<'a>),
    /// Parentheses around a name or a chain, which they turn into a plain value.
    Group(&'a Expr<'a>),
    Negate(&'a Expr<'a>),
    Not(&'a Expr<'a>),
    New(&'a Expr<'a>),
    /// Operators of one precedence, applied from left to right.
    Binary(&'a Expr<'a>, &'a [(Binary, Expr<'a>)]),
    /// `a < b`, or `a < b <= c`, which compares each neighbouring pair.
    Comparison(&'a Expr<'a>, &'a [(Relation, Expr<'a>)]),
    And(&'a [Expr<'a>]),
    Or(&'a [Expr<'a>]),
    Chain(&'a Chain<'a>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Binary {
    Arith(Arith),
    Power,
    Isa,
}

/// A value and what follows it: `head.field[index](arguments)`.
#[derive(Clone, Copy)]
pub(super) struct Chain<'a> {
    pub head: Expr<'a>,
    pub suffixes: &'a [Suffix<'a>],
}

#[derive(Clone, Copy)]
pub(super) enum Suffix<'a> {
    Field(Symbol),
    /// A function is called only if the chain starts a statement.
    Index(Expr<'a>, Invoke),
    /// The two bounds, which are null if they are left out.
    Slice(&'a [Expr<'a>; 2]),
    Call(&'a [Expr<'a>]),
}

impl Expr<'_> {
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

impl Chain<'_> {
    /// Whether it is this name and nothing more.
    pub fn is_just(&self, name: Symbol) -> bool {
        self.suffixes.is_empty() && matches!(self.head, Expr::Name(head) if head == name)
    }
}
