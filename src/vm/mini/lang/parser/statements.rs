//! Statements and blocks.

use super::cursor::{Parsed, Parser};
use crate::asm::Problem;
use crate::vm::mini::lang::lexer::{Keyword, Kind, Token};
use crate::vm::mini::lang::symbols::Symbol;
use crate::vm::mini::lang::syntax::{
    Arm, Binary, Block, Chain, Expr, Function, Statement, StatementKind, Suffix, Target,
};

impl<'a> Parser<'a> {
    pub fn top_level(&mut self) -> Parsed<'a, ()> {
        let body = self.statements()?;
        while !matches!(self.token.kind, Kind::EndOfFile) {
            let (closer, problem) = (self.token, self.nothing_to_close());
            self.skip_statement(closer, problem)?;
            self.statements()?;
        }
        let top = &mut self.functions[0];
        (top.line, top.end_line) = (1, body.last().map_or(1, |last| last.line));
        top.body = body;
        Ok(())
    }

    /// Statements up to an `end`, an `else` or the end of the file.
    fn statements(&mut self) -> Parsed<'a, Block<'a>> {
        let mut block = Vec::new();
        loop {
            self.skip_line_ends();
            if matches!(
                self.token.kind,
                Kind::EndOfFile | Kind::Keyword(Keyword::End | Keyword::Else)
            ) {
                return Ok(self.arena.alloc_slice_copy(&block));
            }
            let (first, bodies) = (self.token, self.bodies);
            match self
                .statement(false)
                .and_then(|statement| self.end_line(first).map(|()| statement))
            {
                Ok(statement) => block.push(statement),
                Err(problem) => self.recover(first, bodies, problem)?,
            }
        }
    }

    /// Moves past a faulty statement, which began at `first` when there were so many `bodies`.
    #[cold]
    fn recover(
        &mut self,
        first: Token<'a>,
        bodies: usize,
        problem: Box<Problem<'a>>,
    ) -> Parsed<'a, ()> {
        self.skip_statement(first, problem)?;
        if self.bodies == bodies
            && let Some(opener) = self.skipped_function(first)
        {
            self.functions.push(Function::default());
            self.function_body(self.functions.len() - 1, opener)?;
        }
        Ok(())
    }

    /// Checks that the statement which began at `first` ends here.
    fn end_line(&mut self, first: Token<'a>) -> Parsed<'a, ()> {
        if !std::mem::take(&mut self.is_cut_short) && !self.is_at_line_end() {
            return Err(self.surplus(first));
        }
        // In `f(function(x))`, the body comes after the statement.
        if let Some((function, header)) = self.awaiting_body.take() {
            self.function_body(function, header)?;
            self.end_line(header)?;
        }
        Ok(())
    }

    /// The statements of a block that `opener` began, or of one of its branches. Their header began at `header`,
    /// and ends here.
    fn block(&mut self, opener: Token<'a>, header: Token<'a>) -> Parsed<'a, Block<'a>> {
        self.nested(|this| {
            if !this.starts_statement()
                && let Err(problem) = this.end_line(header)
            {
                this.skip_statement(header, problem)?;
            }
            this.open_blocks.push(opener.kind);
            let statements = this.statements();
            this.open_blocks.pop();
            statements
        })
    }

    /// Moves past the `end` and the keyword that close the block of `opener`.
    fn close(&mut self, opener: Token<'a>) -> Parsed<'a, ()> {
        if self.is_at(Keyword::End) && self.lexer.next_word() == opener.text {
            self.advance();
            self.advance();
            return Ok(());
        }
        self.close_wrongly(opener)
    }

    #[cold]
    fn close_wrongly(&mut self, opener: Token<'a>) -> Parsed<'a, ()> {
        let (closer, problem) = (self.token, self.not_closed(opener));
        self.false_end = None;
        if closer.kind == Kind::EndOfFile || self.closes_outer_block() {
            self.is_cut_short = true;
            return self.tolerate(problem);
        }
        self.skip_statement(closer, problem)?;
        // An `end` that is indented further than the opener has lost its own block, and does not close this one.
        if closer.kind == Kind::Keyword(Keyword::Else)
            || self.lexer.indentation(closer) > self.lexer.indentation(opener)
        {
            // It counts as a level, which bounds this recursion.
            return self.nested(|this| {
                this.block(opener, closer)?;
                this.close(opener)
            });
        }
        Ok(())
    }

    /// Parses the body of the function whose header began at `opener`, and its `end function`.
    pub fn function_body(&mut self, function: usize, opener: Token<'a>) -> Parsed<'a, ()> {
        let outside = (std::mem::take(&mut self.loops), self.awaiting_body.take());
        self.functions[function].body = self.block(opener, opener)?;
        self.bodies += 1;
        self.functions[function].end_line = self.token.line;
        (self.loops, self.awaiting_body) = outside;
        self.close(opener)
    }

    /// `is_inline` says that it is a branch of a single-line `if`.
    fn statement(&mut self, is_inline: bool) -> Parsed<'a, Statement<'a>> {
        use Keyword::{Break, Continue, False, For, Function, If, Not, Return, True, While};
        let first = self.token;
        let kind = match first.kind {
            Kind::Keyword(For | While) if is_inline => {
                self.tolerate(self.block_in_one_line(first))?;
                return self.statement(false);
            }
            Kind::Keyword(If) => self.if_statement(is_inline)?,
            Kind::Keyword(While) => self.while_loop()?,
            Kind::Keyword(For) => self.for_loop()?,
            Kind::Keyword(Break | Continue) if self.loops == 0 => return Err(self.outside_a_loop()),
            Kind::Keyword(keyword @ (Break | Continue)) => {
                self.advance();
                if keyword == Break {
                    StatementKind::Break
                } else {
                    StatementKind::Continue
                }
            }
            Kind::Keyword(Return) => {
                self.advance();
                StatementKind::Return(if self.is_at_statement_end() {
                    Expr::Null
                } else {
                    self.expression()?
                })
            }
            Kind::Keyword(Not | True | False | Function) => self.simple_statement()?,
            Kind::Keyword(_) => return Err(self.cannot_start_statement()),
            _ => self.simple_statement()?,
        };
        Ok(Statement {
            line: first.line,
            kind,
        })
    }

    fn is_at_statement_end(&self) -> bool {
        self.is_at_line_end() || self.is_at(Keyword::Else)
    }

    fn if_statement(&mut self, is_inline: bool) -> Parsed<'a, StatementKind<'a>> {
        let opener = self.token;
        let mut header = match self.if_header() {
            Ok(header) => header,
            Err(problem) => match self.skip_if_header(opener, problem)? {
                true if !is_inline => (opener, Expr::Null),
                _ => return Ok(StatementKind::Expr(Expr::Null)),
            },
        };
        let is_block = self.is_at_line_end() || self.starts_statement();
        if is_block && is_inline {
            self.tolerate(self.block_in_one_line(opener))?;
        }
        let body = |this: &mut Self, keyword| {
            if is_block {
                this.block(opener, keyword)
            } else {
                this.nested(|this| {
                    let statement = this.statement(true)?;
                    Ok(std::slice::from_ref(&*this.arena.alloc(statement)))
                })
            }
        };
        let (mut arms, mut otherwise) = (Vec::new(), Block::default());
        loop {
            let (keyword, condition) = header;
            arms.push(Arm {
                line: keyword.line,
                condition,
                body: body(self, keyword)?,
            });
            if !self.accept(Keyword::Else) {
                break;
            }
            if !self.is_at(Keyword::If) {
                otherwise = body(self, self.previous)?;
                break;
            }
            let keyword = self.token;
            header = match self.if_header() {
                Err(problem) if is_block => self
                    .skip_statement(keyword, problem)
                    .map(|()| (keyword, Expr::Null))?,
                header => header?,
            };
        }
        if is_block || (otherwise.is_empty() && self.has_needless_end(&arms)) {
            self.close(opener)?;
        }
        Ok(StatementKind::If {
            arms: self.arena.alloc_slice_copy(&arms),
            otherwise,
        })
    }

    /// Whether a single-line `if` with these arms goes on with an `end if`. MiniScript 1.6 lets that pass, except after a
    /// call, so scripts have it.
    fn has_needless_end(&self, arms: &[Arm<'a>]) -> bool {
        let last = arms.last().and_then(|arm| arm.body.last());
        self.is_at(Keyword::End)
            && self.lexer.next_word() == "if"
            && last.is_some_and(|it| {
                !matches!(it.kind, StatementKind::Expr(_) | StatementKind::If { .. })
            })
    }

    /// `if CONDITION then`
    fn if_header(&mut self) -> Parsed<'a, (Token<'a>, Expr<'a>)> {
        let keyword = self.advance();
        let condition = self.expression()?;
        if !self.accept(Keyword::Then) {
            return Err(self.missing_then());
        }
        Ok((keyword, condition))
    }

    fn while_loop(&mut self) -> Parsed<'a, StatementKind<'a>> {
        let opener = self.advance();
        let condition = self
            .expression()
            .or_else(|problem| self.skip_statement(opener, problem).map(|()| Expr::Null))?;
        Ok(StatementKind::While {
            condition,
            body: self.loop_body(opener)?,
        })
    }

    fn for_loop(&mut self) -> Parsed<'a, StatementKind<'a>> {
        let opener = self.advance();
        let (variable, sequence) = self.for_header().or_else(|problem| {
            self.skip_statement(opener, problem)
                .map(|()| (Symbol::SELF, Expr::Null))
        })?;
        Ok(StatementKind::For {
            variable,
            sequence,
            body: self.loop_body(opener)?,
        })
    }

    /// `VARIABLE in SEQUENCE`
    fn for_header(&mut self) -> Parsed<'a, (Symbol, Expr<'a>)> {
        let Kind::Name(variable) = self.token.kind else {
            return Err(self.bad_for_header("the name of the loop's variable"));
        };
        self.advance();
        if !self.accept(Keyword::In) {
            return Err(self.bad_for_header("`in`"));
        }
        let start = self.token;
        let sequence = self.expression()?;
        if matches!(sequence, Expr::Null) {
            return Err(start.problem("a `for` needs a list, a string or a map to go through"));
        }
        Ok((variable, sequence))
    }

    fn loop_body(&mut self, opener: Token<'a>) -> Parsed<'a, Block<'a>> {
        self.loops += 1;
        let body = self.block(opener, opener)?;
        self.loops -= 1;
        self.close(opener)?;
        Ok(body)
    }

    /// An assignment, an expression, or a call without parentheses.
    fn simple_statement(&mut self) -> Parsed<'a, StatementKind<'a>> {
        let first = self.token;
        let left = self.statement_start()?;
        if let Kind::Assign(op) = self.token.kind {
            return self.assignment(first, left, op);
        }
        self.note_false_end(first);
        if self.is_at_statement_end() {
            return Ok(StatementKind::Expr(left));
        }
        let mut arguments = vec![self.expression()?];
        while self.is_at_mark(b',') {
            self.advance_and_continue();
            arguments.push(self.expression()?);
        }
        let Chain { head, suffixes } = as_chain(left);
        let call = Suffix::Call(self.arena.alloc_slice_copy(&arguments));
        Ok(StatementKind::Expr(Expr::Chain(
            self.chain_of(head, &[suffixes, &[call]].concat()),
        )))
    }

    fn assignment(
        &mut self,
        first: Token<'a>,
        left: Expr<'a>,
        op: Option<Binary>,
    ) -> Parsed<'a, StatementKind<'a>> {
        let name = self.lexer.between(first, self.token);
        let Chain { head, suffixes } = as_chain(left);
        let object = |suffixes| &*self.arena.alloc(Chain { head, suffixes });
        let target = match (head, suffixes) {
            (Expr::Name(name), []) => Target::Name(name),
            (_, [before @ .., Suffix::Field(name)]) => Target::Field(object(before), *name),
            (_, [before @ .., Suffix::Index(key, _)]) => Target::Index(object(before), *key),
            _ => return Err(self.not_assignable()),
        };
        self.advance();
        let value = self.expression()?;
        if let Expr::Function(function) = value {
            self.functions[function].name = name;
        }
        Ok(StatementKind::Assign { target, op, value })
    }
}

/// What is called or assigned to, as a chain. An `@` makes no difference there.
fn as_chain(expr: Expr<'_>) -> Chain<'_> {
    match expr {
        Expr::Ref(inner) => as_chain(*inner),
        Expr::Chain(chain) => *chain,
        head => Chain {
            head,
            suffixes: &[],
        },
    }
}
