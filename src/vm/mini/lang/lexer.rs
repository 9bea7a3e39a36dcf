//! Cutting source text into tokens. What is no token becomes a [`Kind::Fault`], for the parser to
//! report when it gets there.

use std::borrow::Cow;

use super::symbols::{Symbol, Symbols};
use super::syntax::Binary;
use crate::vm::mini::bytecode::{Arith, Relation};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Name(Symbol),
    Number(f64),
    String(Symbol),
    Keyword(Keyword),
    /// `+ - * / % ^`
    Operator(Binary),
    Relation(Relation),
    /// `=`, or with an operator `+=` and the like.
    Assign(Option<Binary>),
    /// One of `( ) [ ] { } , : . @`
    Mark(u8),
    /// A line break or `;`
    EndOfLine,
    EndOfFile,
    Fault(Fault),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fault {
    UnclosedString,
    BadNumber,
    UnknownCharacter,
}

macro_rules! keywords {
    ($($name:ident $text:literal)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(super) enum Keyword {
            $($name,)*
        }

        impl Keyword {
            pub fn of(word: &str) -> Option<Self> {
                match word {
                    $($text => Some(Self::$name),)*
                    _ => None,
                }
            }

            pub fn text(self) -> &'static str {
                match self {
                    $(Self::$name => $text,)*
                }
            }
        }
    };
}

keywords! {
    And "and" Break "break" Continue "continue" Else "else" End "end" False "false" For "for"
    Function "function" If "if" In "in" Isa "isa" New "new" Not "not" Null "null" Or "or"
    Repeat "repeat" Return "return" Then "then" True "true" While "while"
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    /// A slice of the source. That of a line break is empty.
    pub text: &'a str,
    pub line: u32,
    /// Whether a space or a tab comes just before it.
    pub after_space: bool,
}

pub(super) struct Lexer<'a> {
    source: &'a str,
    at: usize,
    line: u32,
    pub symbols: Symbols<'a>,
}

/// Every character beyond ASCII counts as a letter.
fn is_in_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

fn is_line_break(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a str) -> Self {
        // Old editors end a file with Ctrl-Z.
        let source = source.trim_end_matches('\x1a');
        let mut lexer = Self {
            source,
            at: 0,
            line: 1,
            symbols: Symbols::new(),
        };
        if source.starts_with("#!") {
            lexer.skip_while(|byte| !is_line_break(byte));
        }
        lexer
    }

    /// Whether a space or a tab follows the last token.
    pub fn is_at_space(&self) -> bool {
        matches!(self.peek(), Some(b' ' | b'\t'))
    }

    /// The source from the start of `first` up to the start of `next`, without spaces at its end.
    pub fn between(&self, first: Token<'a>, next: Token<'a>) -> &'a str {
        self.source[self.offset(first)..self.offset(next)].trim_end()
    }

    fn offset(&self, token: Token<'a>) -> usize {
        token.text.as_ptr().addr() - self.source.as_ptr().addr()
    }

    /// How many spaces and tabs the token's line starts with.
    pub fn indentation(&self, token: Token<'a>) -> usize {
        /// Searching back only so far keeps the time linear for a text that is one long line.
        const MAX_SEARCHED: usize = 1000;
        let before = &self.source.as_bytes()[..self.offset(token)];
        let before = &before[before.len().saturating_sub(MAX_SEARCHED)..];
        let start = memchr::memrchr2(b'\n', b'\r', before).map_or(0, |ending| ending + 1);
        before[start..]
            .iter()
            .take_while(|byte| matches!(byte, b' ' | b'\t'))
            .count()
    }

    /// What the token after the last one is. Its symbol, if it has one, means nothing.
    pub fn next_kind(&self) -> Kind {
        Lexer::new(&self.source[self.at..]).next().kind
    }

    /// The name or keyword that follows the last token on its line, or else nothing.
    pub fn next_word(&self) -> &'a str {
        let rest = self.source[self.at..].trim_start_matches([' ', '\t']);
        &rest[..rest.bytes().take_while(|&byte| is_in_name(byte)).count()]
    }

    /// The byte just after the last token.
    pub fn peek(&self) -> Option<u8> {
        self.source.as_bytes().get(self.at).copied()
    }

    fn skip(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.at += usize::from(is_next);
        is_next
    }

    fn skip_while(&mut self, belongs: impl Fn(u8) -> bool) {
        while self.peek().is_some_and(&belongs) {
            self.at += 1;
        }
    }

    pub fn next(&mut self) -> Token<'a> {
        let after_space = self.is_at_space();
        self.skip_while(|byte| matches!(byte, b' ' | b'\t'));
        let (start, line) = (self.at, self.line);
        if self.source.as_bytes()[start..].starts_with(b"//") {
            self.skip_while(|byte| !is_line_break(byte));
        }
        let (kind, end) = match self.peek() {
            None => (Kind::EndOfFile, start),
            Some(first) if is_line_break(first) => {
                self.skip(b'\r');
                self.skip(b'\n');
                self.line = line.saturating_add(1);
                (Kind::EndOfLine, start)
            }
            Some(first) => {
                self.at += 1;
                (self.rest_of_token(first, start), self.at)
            }
        };
        Token {
            kind,
            text: &self.source[start..end],
            line,
            after_space,
        }
    }

    fn rest_of_token(&mut self, first: u8, start: usize) -> Kind {
        match first {
            b';' => Kind::EndOfLine,
            b'"' => self.string(start),
            b'0'..=b'9' => self.number(start),
            b'.' if self.peek().is_some_and(|next| next.is_ascii_digit()) => self.number(start),
            b'(' | b')' | b'[' | b']' | b'{' | b'}' | b',' | b':' | b'.' | b'@' => {
                Kind::Mark(first)
            }
            b'+' => self.operator(Binary::Arith(Arith::Add)),
            b'-' => self.operator(Binary::Arith(Arith::Sub)),
            b'*' => self.operator(Binary::Arith(Arith::Mul)),
            b'/' => self.operator(Binary::Arith(Arith::Div)),
            b'%' => self.operator(Binary::Arith(Arith::Mod)),
            b'^' => self.operator(Binary::Power),
            b'=' | b'!' | b'<' | b'>' => match (first, self.skip(b'=')) {
                (b'=', true) => Kind::Relation(Relation::Eq),
                (b'=', false) => Kind::Assign(None),
                (b'!', true) => Kind::Relation(Relation::Ne),
                (b'<', true) => Kind::Relation(Relation::Le),
                (b'<', false) => Kind::Relation(Relation::Lt),
                (b'>', true) => Kind::Relation(Relation::Ge),
                (b'>', false) => Kind::Relation(Relation::Gt),
                _ => Kind::Fault(Fault::UnknownCharacter),
            },
            _ if is_in_name(first) => {
                self.skip_while(is_in_name);
                let word = &self.source[start..self.at];
                match Keyword::of(word) {
                    Some(keyword) => Kind::Keyword(keyword),
                    None => Kind::Name(self.symbols.intern(word)),
                }
            }
            _ => Kind::Fault(Fault::UnknownCharacter),
        }
    }

    fn operator(&mut self, op: Binary) -> Kind {
        if self.skip(b'=') {
            Kind::Assign(Some(op))
        } else {
            Kind::Operator(op)
        }
    }

    /// A string has no escapes but `""`, and ends on its line.
    fn string(&mut self, start: usize) -> Kind {
        let mut has_quotes = false;
        loop {
            self.skip_while(|byte| byte != b'"' && !is_line_break(byte));
            if !self.skip(b'"') {
                return Kind::Fault(Fault::UnclosedString);
            }
            if !self.skip(b'"') {
                break;
            }
            has_quotes = true;
        }
        let inside = &self.source[start + 1..self.at - 1];
        let text = if has_quotes {
            Cow::Owned(inside.replace("\"\"", "\""))
        } else {
            Cow::Borrowed(inside)
        };
        Kind::String(self.symbols.intern(text))
    }

    fn number(&mut self, start: usize) -> Kind {
        loop {
            self.skip_while(|byte| byte.is_ascii_digit() || byte == b'.');
            if !self.skip(b'e') && !self.skip(b'E') {
                break;
            }
            _ = self.skip(b'+') || self.skip(b'-');
        }
        // As in MiniScript 1.6, what follows a complete number, as in `1.2.3` or `1e2.5`, is ignored.
        let text = &self.source[start..self.at];
        let mut marks = text.match_indices(['.', 'e', 'E']).peekable();
        marks.next_if(|&(_, mark)| mark == ".");
        marks.next_if(|&(_, mark)| mark != ".");
        let end = marks.next().map_or(text.len(), |(at, _)| at);
        text[..end]
            .parse()
            .map_or(Kind::Fault(Fault::BadNumber), Kind::Number)
    }
}
