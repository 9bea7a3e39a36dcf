//! The parser's state: the next token, the functions so far, and how deep it is.

use bumpalo::Bump;

use crate::asm::{self, Problem, Problems};
use crate::vm::mini::bytecode::script::MAX_LITERAL_DEPTH;
use crate::vm::mini::lang::lexer::{Keyword, Kind, Lexer, Token};
use crate::vm::mini::lang::syntax::Function;

/// How deep blocks, brackets and prefix operators may nest, all counted together.
pub(in crate::vm::mini::lang) const MAX_NESTING: usize = MAX_LITERAL_DEPTH;

/// The problem is boxed to keep the parser's stack frames small.
pub(in crate::vm::mini::lang) type Parsed<'a, T> = Result<T, Box<Problem<'a>>>;

pub(super) struct Parser<'a> {
    pub lexer: Lexer<'a>,
    /// The next token, and the one before it.
    pub token: Token<'a>,
    pub previous: Token<'a>,
    pub functions: Vec<Function<'a>>,
    /// A function whose header stood inside the current statement, and whose body follows the statement.
    pub awaiting_body: Option<(usize, Token<'a>)>,
    /// How many loops of the current function are open.
    pub loops: usize,
    /// The latest statement that may have been meant to close a block, such as `endif`.
    pub false_end: Option<Token<'a>>,
    pub arena: &'a Bump,
    /// The errors so far, if the parser is to go on after one.
    pub problems: Option<Problems<'a>>,
    /// The keywords of the blocks that are open, outermost first.
    pub open_blocks: Vec<Kind>,
    /// Whether the latest block has ended at the `end` of one around it, after an error.
    pub is_cut_short: bool,
    /// How many bodies of functions have been parsed.
    pub bodies: usize,
    /// How many more levels may be entered.
    levels_left: usize,
    /// Whether the text has needed more than there were.
    pub is_too_deep: bool,
}

impl<'a> Token<'a> {
    pub(super) fn problem(self, message: impl Into<String>) -> Box<Problem<'a>> {
        let problem = asm::Token::of_source(self.text, self.line).problem(message);
        Box::new(match self.kind {
            Kind::EndOfFile => problem.premature_end(),
            _ => problem,
        })
    }

    /// A problem, and what to do about it.
    pub(super) fn mistake(
        self,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Box<Problem<'a>> {
        Box::new(self.problem(message).with_help(help))
    }
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, arena: &'a Bump, levels: usize) -> Self {
        let mut lexer = Lexer::new(text);
        let token = lexer.next();
        Self {
            lexer,
            token,
            previous: Token {
                kind: Kind::EndOfLine,
                ..token
            },
            functions: vec![Function::default()],
            awaiting_body: None,
            loops: 0,
            false_end: None,
            arena,
            problems: None,
            open_blocks: Vec::new(),
            is_cut_short: false,
            bodies: 0,
            levels_left: levels,
            is_too_deep: false,
        }
    }

    /// Moves past the next token, and returns it.
    pub fn advance(&mut self) -> Token<'a> {
        self.previous = std::mem::replace(&mut self.token, self.lexer.next());
        self.previous
    }

    pub fn is_at(&self, keyword: Keyword) -> bool {
        matches!(self.token.kind, Kind::Keyword(next) if next == keyword)
    }

    pub fn is_at_mark(&self, mark: u8) -> bool {
        matches!(self.token.kind, Kind::Mark(next) if next == mark)
    }

    pub fn is_at_line_end(&self) -> bool {
        matches!(self.token.kind, Kind::EndOfLine | Kind::EndOfFile)
    }

    /// Moves past the keyword if it is next, and says whether it was.
    pub fn accept(&mut self, keyword: Keyword) -> bool {
        let is_next = self.is_at(keyword);
        if is_next {
            self.advance();
        }
        is_next
    }

    pub fn accept_mark(&mut self, mark: u8) -> bool {
        let is_next = self.is_at_mark(mark);
        if is_next {
            self.advance();
        }
        is_next
    }

    pub fn skip_line_ends(&mut self) {
        while matches!(self.token.kind, Kind::EndOfLine) {
            self.advance();
        }
    }

    /// Moves past a token after which the line may continue, such as an operator or an opening bracket.
    pub fn advance_and_continue(&mut self) -> Token<'a> {
        let token = self.advance();
        self.skip_line_ends();
        token
    }

    /// Runs `parse` one level deeper.
    #[inline(always)]
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<'a, T>) -> Parsed<'a, T> {
        if self.levels_left == 0 {
            self.is_too_deep = true;
            return Err(self.too_deep());
        }
        self.levels_left -= 1;
        let parsed = parse(self);
        self.levels_left += 1;
        parsed
    }

    #[cold]
    fn too_deep(&self) -> Box<Problem<'a>> {
        self.token.mistake(
            format!("this is nested more than {MAX_NESTING} levels deep"),
            "move the inner parts into variables or functions of their own",
        )
    }
}
