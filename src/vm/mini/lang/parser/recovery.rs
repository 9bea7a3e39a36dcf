//! Going on after an error, so that one pass finds them all.
//!
//! The parser skips the rest of a faulty statement. If that statement opens a block, the block is still
//! parsed as one, so its `end` is no second error. The tree that comes out is of no use.

use super::cursor::{Parsed, Parser};
use crate::asm::Problem;
use crate::vm::mini::lang::lexer::{Keyword, Kind, Lexer, Token};

/// Whether a line that ends with such a token goes on in the next.
fn continues_line(kind: Kind) -> bool {
    matches!(
        kind,
        Kind::Operator(_)
            | Kind::Relation(_)
            | Kind::Mark(b'(' | b'[' | b'{' | b',' | b':')
            | Kind::Keyword(Keyword::And | Keyword::Or)
    )
}

impl<'a> Parser<'a> {
    /// Records a problem if the parser is to go on after it, and otherwise gives it back.
    pub fn tolerate(&mut self, problem: Box<Problem<'a>>) -> Parsed<'a, ()> {
        match &mut self.problems {
            Some(problems) if !self.is_too_deep => problems.report(*problem),
            _ => return Err(problem),
        }
        Ok(())
    }

    /// Records a problem in a statement that began at `first`, and moves to its end.
    pub fn skip_statement(
        &mut self,
        first: Token<'a>,
        problem: Box<Problem<'a>>,
    ) -> Parsed<'a, ()> {
        self.tolerate(problem)?;
        self.awaiting_body = None;
        // In a block's header, a `:` or a `{` at the end is a habit from another language.
        let is_header = matches!(
            first.kind,
            Kind::Keyword(Keyword::If | Keyword::Else | Keyword::For | Keyword::While)
        );
        let mut goes_on = false;
        loop {
            match self.token.kind {
                Kind::EndOfFile => return Ok(()),
                Kind::EndOfLine if !goes_on => return Ok(()),
                Kind::EndOfLine => {}
                _ if self.token.line > first.line && self.starts_statement() => return Ok(()),
                Kind::Mark(b':' | b'{') if is_header => goes_on = false,
                kind => goes_on = continues_line(kind),
            }
            self.advance();
        }
    }

    /// Whether the next token is the first of its line, and cannot be part of an expression.
    pub fn starts_statement(&self) -> bool {
        use Keyword::{Break, Continue, Else, End, For, If, Return, While};
        self.previous.kind == Kind::EndOfLine
            && matches!(
                self.token.kind,
                Kind::Keyword(Break | Continue | Else | End | For | If | Return | While)
            )
    }

    /// The `function` in the text from `first` up to here, if it has one that is still open.
    pub fn skipped_function(&self, first: Token<'a>) -> Option<Token<'a>> {
        let mut lexer = Lexer::new(self.lexer.between(first, self.token));
        let (mut found, mut previous) = (None, Kind::EndOfLine);
        loop {
            let token = lexer.next();
            match (previous, token.kind) {
                (_, Kind::EndOfFile) => return found,
                (Kind::Keyword(Keyword::End), Kind::Keyword(Keyword::Function)) => found = None,
                (Kind::Mark(b'.'), _) => {}
                (_, Kind::Keyword(Keyword::Function)) => {
                    found = Some(Token {
                        line: first.line + token.line - 1,
                        ..token
                    });
                }
                _ => {}
            }
            previous = token.kind;
        }
    }

    /// After an error in an `if`'s header, which began at `keyword`: moves to the end of the line, and says whether
    /// a block seems to follow.
    pub fn skip_if_header(
        &mut self,
        keyword: Token<'a>,
        problem: Box<Problem<'a>>,
    ) -> Parsed<'a, bool> {
        // A whole condition and then a statement: only the `then` is missing.
        let runs_into_statement = self.token.line == keyword.line
            && matches!(
                self.token.kind,
                Kind::Name(_) | Kind::Keyword(Keyword::Return | Keyword::Break | Keyword::Continue)
            )
            && !self.token.text.eq_ignore_ascii_case("then")
            && !matches!(self.token.text, "do" | "is" | "mod");
        self.skip_statement(keyword, problem)?;
        let mut lexer = Lexer::new(self.lexer.between(keyword, self.token));
        let mut tokens =
            std::iter::from_fn(|| Some(lexer.next().kind).filter(|&it| it != Kind::EndOfFile));
        Ok(
            match tokens.any(|kind| kind == Kind::Keyword(Keyword::Then)) {
                true => tokens.next().is_none(),
                false => !runs_into_statement,
            },
        )
    }

    /// Whether the parser stands at an `end` or an `else` that fits one of the blocks around the current one.
    pub fn closes_outer_block(&self) -> bool {
        let block = match self.token.kind {
            Kind::Keyword(Keyword::Else) => Some(Keyword::If),
            _ => Keyword::of(self.lexer.next_word()),
        };
        block.is_some_and(|block| self.open_blocks.contains(&Kind::Keyword(block)))
    }
}
