//! Statements and blocks.

use super::cursor::{Parsed, Parser};
use crate::vm::mini::lang::lexer::{Keyword, Kind, Token};
use crate::vm::mini::lang::syntax::{
    Arm, Binary, Block, Chain, Expr, File, Statement, StatementKind, Suffix, Target,
};

impl<'a> Parser<'a> {
    pub fn file(mut self) -> Parsed<'a, File<'a>> {
        let body = self.statements()?;
        if !matches!(self.token.kind, Kind::EndOfFile) {
            return Err(self.nothing_to_close());
        }
        let top = &mut self.functions[0];
        (top.line, top.end_line) = (1, body.last().map_or(1, |last| last.line));
        top.body = body;
        Ok(File {
            symbols: self.lexer.symbols,
            functions: self.functions,
        })
    }

    /// Statements up to an `end`, an `else` or the end of the file.
    fn statements(&mut self) -> Parsed<'a, Block> {
        let mut block = Block::new();
        loop {
            self.skip_line_ends();
            if matches!(
                self.token.kind,
                Kind::EndOfFile | Kind::Keyword(Keyword::End | Keyword::Else)
            ) {
                return Ok(block);
            }
            let first = self.token;
            block.push(self.statement(false)?);
            self.end_line(first)?;
        }
    }

    /// Checks that the statement which began at `first` ends here.
    fn end_line(&mut self, first: Token<'a>) -> Parsed<'a, ()> {
        if !self.is_at_line_end() {
            return Err(self.surplus(first));
        }
        // In `f(function(x))`, the body comes after the statement.
        if let Some((function, header)) = self.awaiting_body.take() {
            self.function_body(function, header)?;
            self.end_line(header)?;
        }
        Ok(())
    }

    /// The statements of a block whose header began at `opener`, and ends here.
    fn block(&mut self, opener: Token<'a>) -> Parsed<'a, Block> {
        self.nested(|this| {
            this.end_line(opener)?;
            this.statements()
        })
    }

    /// Moves past the `end` and the keyword that close the block of `opener`.
    fn close(&mut self, opener: Token<'a>) -> Parsed<'a, ()> {
        let closer = self.token;
        if !self.accept(Keyword::End) || self.token.kind != opener.kind {
            return Err(self.not_closed(opener, closer));
        }
        self.advance();
        Ok(())
    }

    /// Parses the body of the function whose header began at `opener`, and its `end function`.
    pub fn function_body(&mut self, function: usize, opener: Token<'a>) -> Parsed<'a, ()> {
        let outside = (std::mem::take(&mut self.loops), self.awaiting_body.take());
        self.functions[function].body = self.block(opener)?;
        self.functions[function].end_line = self.token.line;
        (self.loops, self.awaiting_body) = outside;
        self.close(opener)
    }

    /// `is_inline` says that it is a branch of a single-line `if`.
    fn statement(&mut self, is_inline: bool) -> Parsed<'a, Statement> {
        use Keyword::{Break, Continue, False, For, Function, If, Not, Return, True, While};
        let first = self.token;
        let kind = match first.kind {
            Kind::Keyword(For | While) if is_inline => return Err(self.block_in_one_line(first)),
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

    fn if_statement(&mut self, is_inline: bool) -> Parsed<'a, StatementKind> {
        let opener = self.token;
        let mut header = self.if_header()?;
        let is_block = self.is_at_line_end();
        if is_block && is_inline {
            return Err(self.block_in_one_line(opener));
        }
        let body = |this: &mut Self, keyword| {
            if is_block {
                this.block(keyword)
            } else {
                this.nested(|this| Ok(vec![this.statement(true)?]))
            }
        };
        let (mut arms, mut otherwise) = (Vec::new(), Block::new());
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
            header = self.if_header()?;
        }
        if is_block {
            self.close(opener)?;
        }
        Ok(StatementKind::If { arms, otherwise })
    }

    /// `if CONDITION then`
    fn if_header(&mut self) -> Parsed<'a, (Token<'a>, Expr)> {
        let keyword = self.advance();
        let condition = self.expression()?;
        if !self.accept(Keyword::Then) {
            return Err(self.missing_then());
        }
        Ok((keyword, condition))
    }

    fn while_loop(&mut self) -> Parsed<'a, StatementKind> {
        let opener = self.advance();
        let condition = self.expression()?;
        Ok(StatementKind::While {
            condition,
            body: self.loop_body(opener)?,
        })
    }

    fn for_loop(&mut self) -> Parsed<'a, StatementKind> {
        let opener = self.advance();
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
        Ok(StatementKind::For {
            variable,
            sequence,
            body: self.loop_body(opener)?,
        })
    }

    fn loop_body(&mut self, opener: Token<'a>) -> Parsed<'a, Block> {
        self.loops += 1;
        let body = self.block(opener)?;
        self.loops -= 1;
        self.close(opener)?;
        Ok(body)
    }

    /// An assignment, an expression, or a call without parentheses.
    fn simple_statement(&mut self) -> Parsed<'a, StatementKind> {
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
        let mut chain = into_chain(left);
        chain.suffixes.push(Suffix::Call(arguments));
        Ok(StatementKind::Expr(Expr::Chain(chain)))
    }

    fn assignment(
        &mut self,
        first: Token<'a>,
        left: Expr,
        op: Option<Binary>,
    ) -> Parsed<'a, StatementKind> {
        let name = self.lexer.between(first, self.token);
        let mut chain = into_chain(left);
        let target = match (chain.suffixes.pop(), &chain.head) {
            (None, &Expr::Name(name)) => Target::Name(name),
            (Some(Suffix::Field(name)), _) => Target::Field(chain, name),
            (Some(Suffix::Index(key, _)), _) => Target::Index(chain, key),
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
fn into_chain(expr: Expr) -> Box<Chain> {
    match expr {
        Expr::Ref(inner) => into_chain(*inner),
        Expr::Chain(chain) => chain,
        head => Box::new(Chain {
            head,
            suffixes: Vec::new(),
        }),
    }
}
