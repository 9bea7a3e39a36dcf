//! Expressions.

use super::cursor::{Parsed, Parser};
use crate::vm::mini::bytecode::Arith;
use crate::vm::mini::bytecode::script::Invoke;
use crate::vm::mini::lang::fold::Folder;
use crate::vm::mini::lang::lexer::{Keyword, Kind, Token};
use crate::vm::mini::lang::symbols::Symbol;
use crate::vm::mini::lang::syntax::{Binary, Chain, Expr, Function, Suffix};

/// The precedence levels, loosest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Or,
    And,
    Not,
    Isa,
    Comparison,
    Sum,
    Product,
    Negate,
    New,
    Power,
    Operand,
}

impl Level {
    /// The level of a binary operator, and that of its right operand.
    fn of(operator: Kind) -> Option<(Self, Self)> {
        Some(match operator {
            Kind::Keyword(Keyword::Or) => (Self::Or, Self::And),
            Kind::Keyword(Keyword::And) => (Self::And, Self::Not),
            Kind::Keyword(Keyword::Isa) => (Self::Isa, Self::Comparison),
            Kind::Relation(_) => (Self::Comparison, Self::Sum),
            Kind::Operator(Binary::Arith(Arith::Add | Arith::Sub)) => (Self::Sum, Self::Product),
            Kind::Operator(Binary::Arith(_)) => (Self::Product, Self::Negate),
            Kind::Operator(Binary::Power) => (Self::Power, Self::Operand),
            _ => return None,
        })
    }
}

/// Where an expression stands, which decides what a space means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Place {
    /// `f (1)` calls, and `f -1` subtracts.
    Value,
    /// After `@`: `f (1)` does not call.
    Reference,
    /// At the start of a statement: in `f (1)` and `f -1` the arguments begin after the space.
    StatementStart,
}

const MINUS: Kind = Kind::Operator(Binary::Arith(Arith::Sub));

impl<'a> Parser<'a> {
    pub fn expression(&mut self) -> Parsed<'a, Expr<'a>> {
        self.climb(Level::Or, Place::Value)
    }

    pub fn statement_start(&mut self) -> Parsed<'a, Expr<'a>> {
        self.climb(Level::Or, Place::StatementStart)
    }

    /// An expression whose operators are all at `loosest` or tighter.
    fn climb(&mut self, loosest: Level, place: Place) -> Parsed<'a, Expr<'a>> {
        let (mut left, mut left_level) = self.prefixed(loosest, place)?;
        while let Some((level, right)) = self.operator(place)
            && (loosest..left_level).contains(&level)
        {
            left = self.run_of(left, level, right, place)?;
            left_level = level;
        }
        Ok(left)
    }

    /// The levels of the next token, if it is a binary operator.
    fn operator(&self, place: Place) -> Option<(Level, Level)> {
        let starts_argument = place == Place::StatementStart
            && self.token.kind == MINUS
            && self.token.after_space
            && !self.lexer.is_at_space();
        Level::of(self.token.kind).filter(|_| !starts_argument)
    }

    /// The operators of one level that follow `first`, with their right operands.
    fn run_of(
        &mut self,
        first: Expr<'a>,
        level: Level,
        right: Level,
        place: Place,
    ) -> Parsed<'a, Expr<'a>> {
        let mut rest = Vec::new();
        while self.operator(place) == Some((level, right)) {
            let operator = self.advance_and_continue().kind;
            let operand = if level == Level::Power && self.token.kind == MINUS {
                self.advance_and_continue();
                let exponent = self.climb(right, Place::Value)?;
                self.negate(exponent)
            } else {
                self.climb(right, Place::Value)?
            };
            rest.push((operator, operand));
            // `a isa b isa c` has no meaning.
            if level == Level::Isa {
                break;
            }
        }
        Ok(self.combine(first, level, &rest))
    }

    /// The node for a run of operators of one level.
    fn combine(&self, first: Expr<'a>, level: Level, rest: &[(Kind, Expr<'a>)]) -> Expr<'a> {
        let operands = || {
            let operand = |at: usize| at.checked_sub(1).map_or(first, |at| rest[at].1);
            self.arena.alloc_slice_fill_with(1 + rest.len(), operand)
        };
        match level {
            Level::Or => Expr::Or(operands()),
            Level::And => Expr::And(operands()),
            Level::Comparison => {
                let steps = rest.iter().map(|&(operator, operand)| match operator {
                    Kind::Relation(relation) => (relation, operand),
                    _ => unreachable!("only relations have this level"),
                });
                Expr::Comparison(
                    self.arena.alloc(first),
                    self.arena.alloc_slice_fill_iter(steps),
                )
            }
            _ => {
                let steps = rest.iter().map(|&(operator, operand)| match operator {
                    Kind::Operator(op) => (op, operand),
                    _ => (Binary::Isa, operand),
                });
                Expr::Binary(
                    self.arena.alloc(first),
                    self.arena.alloc_slice_fill_iter(steps),
                )
            }
        }
    }

    /// The minus of a literal is part of it, which makes `-0` a negative zero.
    fn negate(&self, operand: Expr<'a>) -> Expr<'a> {
        match operand {
            Expr::Number(number) => Expr::Number(-number),
            operand => Expr::Negate(self.arena.alloc(operand)),
        }
    }

    /// An operand with its prefix operator, and the level of that.
    fn prefixed(&mut self, loosest: Level, place: Place) -> Parsed<'a, (Expr<'a>, Level)> {
        let (level, operand_level) = match self.token.kind {
            Kind::Keyword(Keyword::Not) if loosest <= Level::Not => (Level::Not, Level::Not),
            MINUS if loosest <= Level::Negate => (Level::Negate, Level::New),
            Kind::Keyword(Keyword::New) if loosest <= Level::New => (Level::New, Level::Power),
            Kind::Mark(b'@') => return Ok((self.reference(place)?, Level::Operand)),
            _ => return Ok((self.chain(place)?, Level::Operand)),
        };
        self.advance_and_continue();
        let operand = self.nested(|this| this.climb(operand_level, Place::Value))?;
        let expr = match level {
            Level::Not => Expr::Not(self.arena.alloc(operand)),
            Level::New => Expr::New(self.arena.alloc(operand)),
            _ => self.negate(operand),
        };
        Ok((expr, level))
    }

    fn reference(&mut self, place: Place) -> Parsed<'a, Expr<'a>> {
        self.advance_and_continue();
        let place = if place == Place::Value {
            Place::Reference
        } else {
            place
        };
        Ok(match self.chain(place)? {
            callable @ (Expr::Name(_) | Expr::Chain(_)) => Expr::Ref(self.arena.alloc(callable)),
            value => value,
        })
    }

    /// An atom, and the fields, indexes and calls that follow it.
    fn chain(&mut self, place: Place) -> Parsed<'a, Expr<'a>> {
        let head = self.atom()?;
        let mut suffixes = Vec::new();
        loop {
            let is_attached = !self.token.after_space;
            let is_after_name = matches!(
                (&head, suffixes.last()),
                (Expr::Name(_), None) | (_, Some(Suffix::Field(_)))
            );
            suffixes.push(match self.token.kind {
                Kind::Mark(b'.') => self.field()?,
                Kind::Mark(b'[') if is_attached => self.nested(|this| this.index(place))?,
                Kind::Mark(b'(') if is_attached || (is_after_name && place == Place::Value) => {
                    Suffix::Call(self.nested(Self::arguments)?)
                }
                _ if suffixes.is_empty() => return Ok(head),
                _ => return Ok(Expr::Chain(self.chain_of(head, &suffixes))),
            });
        }
    }

    pub fn chain_of(&self, head: Expr<'a>, suffixes: &[Suffix<'a>]) -> &'a Chain<'a> {
        self.arena.alloc(Chain {
            head,
            suffixes: self.arena.alloc_slice_copy(suffixes),
        })
    }

    fn field(&mut self) -> Parsed<'a, Suffix<'a>> {
        self.advance_and_continue();
        let Kind::Name(name) = self.token.kind else {
            return Err(self.bad_field());
        };
        self.advance();
        Ok(Suffix::Field(name))
    }

    /// `[key]` or `[from:to]`
    fn index(&mut self, place: Place) -> Parsed<'a, Suffix<'a>> {
        let opener = self.advance_and_continue();
        let first = if self.is_at_mark(b':') {
            Expr::Null
        } else {
            self.expression()?
        };
        let suffix = if self.is_at_mark(b':') {
            self.advance_and_continue();
            let last = if self.is_at_mark(b']') {
                Expr::Null
            } else {
                self.expression()?
            };
            Suffix::Slice(self.arena.alloc([first, last]))
        } else if place == Place::StatementStart {
            Suffix::Index(first, Invoke::Call)
        } else {
            Suffix::Index(first, Invoke::Ref)
        };
        self.close_bracket(opener, b']', false)?;
        Ok(suffix)
    }

    fn arguments(&mut self) -> Parsed<'a, &'a [Expr<'a>]> {
        let opener = self.advance();
        let mut arguments = Vec::new();
        if self.accept_mark(b')') {
            return Ok(&[]);
        }
        loop {
            self.skip_line_ends();
            arguments.push(self.expression()?);
            if !self.accept_mark(b',') {
                self.close_bracket(opener, b')', true)?;
                return Ok(self.arena.alloc_slice_copy(&arguments));
            }
        }
    }

    fn atom(&mut self) -> Parsed<'a, Expr<'a>> {
        let expr = match self.token.kind {
            Kind::Number(number) => Expr::Number(number),
            Kind::String(text) => Expr::String(text),
            Kind::Name(name) => Expr::Name(name),
            Kind::Keyword(Keyword::Null) => Expr::Null,
            Kind::Keyword(Keyword::True) => Expr::Number(1.0),
            Kind::Keyword(Keyword::False) => Expr::Number(0.0),
            Kind::Keyword(Keyword::Function) => return self.function(),
            Kind::Mark(b'(') => return self.nested(Self::group),
            Kind::Mark(b'[') => return self.items(b']', Self::expression).map(Expr::List),
            Kind::Mark(b'{') => return self.items(b'}', Self::entry).map(Expr::Map),
            _ => return Err(self.no_value()),
        };
        self.advance();
        Ok(expr)
    }

    fn group(&mut self) -> Parsed<'a, Expr<'a>> {
        let opener = self.advance_and_continue();
        let inner = self.expression()?;
        self.close_bracket(opener, b')', false)?;
        Ok(match inner {
            Expr::Name(_) | Expr::Chain(_) => Expr::Group(self.arena.alloc(inner)),
            value => value,
        })
    }

    /// The inside of a list or map literal. A comma may follow the last item.
    fn items<T: Copy>(
        &mut self,
        closer: u8,
        item: fn(&mut Self) -> Parsed<'a, T>,
    ) -> Parsed<'a, &'a [T]> {
        self.nested(|this| {
            let opener = this.advance_and_continue();
            let mut items = Vec::new();
            while !this.is_at_mark(closer) {
                items.push(item(this)?);
                if !this.accept_mark(b',') {
                    break;
                }
                this.skip_line_ends();
            }
            this.close_bracket(opener, closer, true)?;
            Ok(&*this.arena.alloc_slice_copy(&items))
        })
    }

    fn entry(&mut self) -> Parsed<'a, (Expr<'a>, Expr<'a>)> {
        let key = self.expression()?;
        if !self.is_at_mark(b':') {
            return Err(self.expected("`:` after the key", "a map is written `{\"key\": value}`"));
        }
        self.advance_and_continue();
        Ok((key, self.expression()?))
    }

    fn close_bracket(
        &mut self,
        opener: Token<'a>,
        closer: u8,
        takes_commas: bool,
    ) -> Parsed<'a, ()> {
        if self.accept_mark(closer) {
            Ok(())
        } else {
            Err(self.unclosed_bracket(opener, closer.into(), takes_commas))
        }
    }

    fn function(&mut self) -> Parsed<'a, Expr<'a>> {
        let is_statement = matches!(self.previous.kind, Kind::EndOfLine);
        let opener = self.advance();
        let index = self.functions.len();
        self.functions.push(Function {
            line: opener.line,
            ..Function::default()
        });
        if !self.is_at_line_end() {
            if !self.is_at_mark(b'(') {
                return Err(self.bad_function_header(is_statement));
            }
            self.functions[index].parameters = self.nested(Self::parameters)?;
        }
        if self.is_at_line_end() {
            self.function_body(index, opener)?;
        } else if self.awaiting_body.replace((index, opener)).is_some() {
            return Err(opener.mistake(
                "two functions of one statement are waiting for their bodies",
                "write each body and its `end function` right after the parameters",
            ));
        }
        Ok(Expr::Function(index))
    }

    fn parameters(&mut self) -> Parsed<'a, &'a [(Symbol, Expr<'a>)]> {
        let opener = self.advance();
        let mut parameters = Vec::new();
        while !self.is_at_mark(b')') {
            let Kind::Name(name) = self.token.kind else {
                return Err(self.expected(
                    "a parameter's name",
                    "parameters are written `function(a, b=2)`",
                ));
            };
            self.advance();
            let has_default = self.token.kind == Kind::Assign(None);
            parameters.push((
                name,
                if has_default {
                    self.default_value()?
                } else {
                    Expr::Null
                },
            ));
            if !self.accept_mark(b',') {
                break;
            }
        }
        self.close_bracket(opener, b')', true)?;
        Ok(self.arena.alloc_slice_copy(&parameters))
    }

    fn default_value(&mut self) -> Parsed<'a, Expr<'a>> {
        self.advance();
        let start = self.token;
        let value = self.expression()?;
        let mut folder = Folder {
            symbols: &mut self.lexer.symbols,
            arena: self.arena,
        };
        folder.constant(value).ok_or_else(|| {
            start.mistake(
                "a parameter's default must be a constant",
                "leave the default out, and set the parameter in the function if it is null",
            )
        })
    }
}
