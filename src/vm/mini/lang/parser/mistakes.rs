//! The wording of compile errors. Most people who write MiniScript are beginners, and many bring habits
//! from another language, so each error looks at what stands there and says what to write instead.

use super::cursor::Parser;
use crate::asm::{Problem, abbreviate};
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::lang::lexer::{Fault, Keyword, Kind, Token};
use crate::vm::mini::lang::syntax::Binary;

type Mistake<'a> = Box<Problem<'a>>;

const USE_DOUBLE_EQUALS: &str = "to compare two values, write `==`";
const USE_LOWER_CASE: &str = "keywords are written in lower case";
const KEYWORD_AS_NAME: &str = "a keyword cannot be used as a name";
const FOR_FORM: &str = "a loop is written `for i in range(1, 10)` or `for item in items`";
const LOOP_FORM: &str = "nothing follows a loop's header: the body starts on the next line";
const FUNCTION_FORM: &str =
    "a function is written `name = function(a, b)`, and ends with `end function`";

/// A token as it stands in a sentence.
fn describe(token: Token<'_>) -> String {
    match token.kind {
        Kind::EndOfFile => "the end of the file".into(),
        Kind::EndOfLine if token.text.is_empty() => "the end of the line".into(),
        _ => format!("`{}`", abbreviate(token.text)),
    }
}

/// The error for what is no token at all.
fn lexical(token: Token<'_>) -> Option<Mistake<'_>> {
    let Kind::Fault(fault) = token.kind else {
        return None;
    };
    Some(match fault {
        Fault::UnclosedString => token.mistake(
            "this string is never closed",
            "end it with `\"` on the same line; a quote inside a string is written `\"\"`",
        ),
        Fault::BadNumber => token.mistake(
            format!("{} is not a number", describe(token)),
            "numbers look like `42`, `0.5` or `1e-3`",
        ),
        Fault::UnknownCharacter => {
            let shown: String = token.text.chars().map(shown).collect();
            let message = format!("MiniScript has no `{shown}`");
            match token.text {
                "'" | "`" => {
                    token.mistake(message, "write strings between double quotes: \"text\"")
                }
                "!" => token.mistake(message, "write `not`"),
                "&" => token.mistake(message, "write `and`, or `bitAnd(a, b)` for bits"),
                "|" => token.mistake(message, "write `or`, or `bitOr(a, b)` for bits"),
                "#" => token.mistake(message, "a comment starts with `//`"),
                "~" => token.mistake(message, "to test that two values differ, write `!=`"),
                "?" => token.mistake(message, "write `if ... then ... else ...`"),
                _ => token.problem(message),
            }
        }
    })
}

fn shown(character: char) -> String {
    if character.is_control() {
        character.escape_default().collect()
    } else {
        character.into()
    }
}

/// What to write for a word that starts a statement in another language.
fn foreign_word(word: &str) -> Option<&'static str> {
    Some(match word {
        "elif" | "elseif" | "elsif" => "write `else if`",
        "def" | "func" | "fn" | "sub" => FUNCTION_FORM,
        "var" | "let" | "local" | "const" | "dim" => {
            "a variable needs no declaration: write `name = value`"
        }
        "foreach" => FOR_FORM,
        _ if is_keyword_in_other_case(word) => USE_LOWER_CASE,
        _ => return None,
    })
}

/// What to write for a word that is an operator in another language, or nearly one in this.
fn foreign_operator(word: &str) -> Option<&'static str> {
    Some(match word {
        "in" => {
            "to look for a value, write `items.indexOf(x) != null`; for a key, `map.hasIndex(x)`"
        }
        "is" => "to compare two values, write `==`; to test a value's type, `isa`",
        "not" => "`not` goes before a whole condition; to test that two values differ, write `!=`",
        "mod" => "for the remainder, write `%`",
        _ if is_keyword_in_other_case(word) => USE_LOWER_CASE,
        _ => return None,
    })
}

fn is_keyword_in_other_case(word: &str) -> bool {
    Keyword::of(word).is_none() && Keyword::of(&word.to_ascii_lowercase()).is_some()
}

/// Words that close a block in another language, and the block. Here they are names.
const FALSE_ENDS: [(&str, Option<Keyword>); 7] = [
    ("end", None),
    ("endif", Some(Keyword::If)),
    ("endfor", Some(Keyword::For)),
    ("next", Some(Keyword::For)),
    ("endwhile", Some(Keyword::While)),
    ("wend", Some(Keyword::While)),
    ("endfunction", Some(Keyword::Function)),
];

/// The blocks that `word` may have been meant to close. `None` stands for any.
fn closed_by(word: &str) -> impl Iterator<Item = Option<Keyword>> {
    FALSE_ENDS
        .into_iter()
        .filter(|(end, _)| end.eq_ignore_ascii_case(word))
        .map(|(_, block)| block)
}

/// A block's keyword with its article.
fn a_block(keyword: &str) -> String {
    let article = if keyword == "if" { "an" } else { "a" };
    format!("{article} `{keyword}`")
}

impl<'a> Parser<'a> {
    /// The error that `what` should be the next token.
    pub fn expected(&self, what: &str, help: impl Into<String>) -> Mistake<'a> {
        let message = || format!("expected {what}, found {}", describe(self.token));
        lexical(self.token).unwrap_or_else(|| self.token.mistake(message(), help))
    }

    /// A value should come next.
    pub fn no_value(&self) -> Mistake<'a> {
        const PLUS: Kind = Kind::Operator(Binary::Arith(Arith::Add));
        const MINUS: Kind = Kind::Operator(Binary::Arith(Arith::Sub));
        const TIMES: Kind = Kind::Operator(Binary::Arith(Arith::Mul));
        const DIVIDED: Kind = Kind::Operator(Binary::Arith(Arith::Div));
        let help = match (self.previous.kind, self.token.kind) {
            (PLUS, PLUS) => "to add one, write `+= 1`",
            (MINUS, MINUS) => "to subtract one, write `-= 1`; to negate twice, use parentheses",
            (TIMES, TIMES) => "to raise to a power, write `^`",
            (Kind::EndOfLine, DIVIDED) | (DIVIDED, TIMES) => "a comment starts with `//`",
            (Kind::Relation(Relation::Lt), Kind::Relation(Relation::Gt)) => {
                "to test that two values differ, write `!=`"
            }
            (Kind::Relation(Relation::Ne), Kind::Assign(None)) => {
                "to test that two values differ, write `!=`"
            }
            (Kind::Relation(Relation::Eq), Kind::Assign(None)) => USE_DOUBLE_EQUALS,
            (Kind::Relation(before), Kind::Relation(next)) if before == next => {
                "to shift bits, multiply or divide by a power of 2"
            }
            (Kind::Keyword(Keyword::Return), Kind::Assign(_)) => KEYWORD_AS_NAME,
            (Kind::Name(_), Kind::Mark(b',')) => "assign one variable at a time",
            (Kind::Name(_), Kind::Mark(b':')) if self.lexer.peek() == Some(b'=') => {
                "to assign, write `=`"
            }
            (Kind::EndOfLine, Kind::Operator(_) | Kind::Relation(_) | Kind::Mark(b'.' | b',')) => {
                "to continue a line, break it after the operator, not before"
            }
            (Kind::EndOfLine, Kind::Mark(b'}')) => {
                "a block ends with `end if`, `end for`, `end while` or `end function`"
            }
            (_, Kind::Keyword(Keyword::Not | Keyword::New) | MINUS) => {
                "put parentheses around this operand"
            }
            (_, Kind::Keyword(_)) => KEYWORD_AS_NAME,
            _ => "a value is a number, a string, a name, a list or a map",
        };
        self.expected("a value", help)
    }

    /// The statement that began at `first` should end here.
    pub fn surplus(&self, first: Token<'a>) -> Mistake<'a> {
        use Keyword::{Else, End, For, Function, If, Then, While};
        if let Some(help) = foreign_word(first.text) {
            return first.mistake(format!("MiniScript has no {}", describe(first)), help);
        }
        let help = match (first.kind, self.token.kind) {
            (Kind::Keyword(While), Kind::Assign(None)) => return self.assignment_in_condition(),
            (Kind::Keyword(Else), Kind::Mark(b':' | b'{')) => "nothing follows `else` on its line",
            (Kind::Keyword(Else), _) if self.previous.kind == first.kind => {
                "in a block `if`, the statements after `else` start on a new line"
            }
            (Kind::Keyword(If), _) if self.previous.kind == Kind::Keyword(Then) => {
                "in a block `if`, the statements after `then` start on a new line"
            }
            (Kind::Keyword(While | For), Kind::Keyword(Then) | Kind::Mark(b':' | b'{')) => {
                LOOP_FORM
            }
            (Kind::Keyword(While | For), _) if self.token.text == "do" => LOOP_FORM,
            (Kind::Keyword(For), _) if self.token.text == "to" => FOR_FORM,
            (Kind::Keyword(If), Kind::Keyword(End)) => "an `if` on a single line needs no `end if`",
            (_, Kind::Assign(None)) if self.lexer.peek() == Some(b'>') => FUNCTION_FORM,
            (Kind::Name(_) | Kind::Number(_), Kind::Assign(None)) if self.has_two_words(first) => {
                "a name is one word that starts with a letter or `_`, and needs no type before it"
            }
            (_, Kind::Assign(None)) => {
                "a statement has one assignment at most; to compare two values, write `==`"
            }
            (_, Kind::Mark(b'[')) => "to index, leave out the space before `[`",
            (_, Kind::Mark(b')' | b']' | b'}')) => "no bracket is open here",
            (_, Kind::Keyword(Else)) => {
                "`else` needs an `if` before it on this line, or a line of its own"
            }
            _ if self.awaiting_body.is_some() || first.kind == Kind::Keyword(Function) => {
                "a function's body starts on a new line, or after `;`"
            }
            _ if let Some(help) = foreign_operator(self.token.text) => help,
            _ if is_keyword_in_other_case(self.previous.text) => USE_LOWER_CASE,
            _ if self.previous.text.ends_with("\\\"") => {
                "a backslash is an ordinary character; a quote inside a string is written `\"\"`"
            }
            _ if self.previous.text.starts_with(['“', '„', '‘']) => {
                "write strings between straight double quotes (\")"
            }
            (_, Kind::Name(_) | Kind::Number(_) | Kind::String(_)) => {
                "an operator or a comma may be missing; inside an expression, a call needs parentheses: `f(x)`"
            }
            _ => "start the next statement on a new line, or after `;`",
        };
        self.expected("the end of the statement", help)
    }

    /// Whether the statement so far is `first` and one name, as in `int x` or `1st`.
    fn has_two_words(&self, first: Token<'a>) -> bool {
        matches!(self.previous.kind, Kind::Name(_))
            && self.lexer.between(first, self.previous) == first.text
    }

    fn assignment_in_condition(&self) -> Mistake<'a> {
        if let Some(sign @ (b'<' | b'>')) = self.lexer.peek() {
            let sign = char::from(sign);
            return self.token.mistake(
                format!("MiniScript has no `={sign}`"),
                format!("write `{sign}=`"),
            );
        }
        self.token.mistake(
            "`=` assigns, and cannot stand in a condition",
            USE_DOUBLE_EQUALS,
        )
    }

    pub fn missing_then(&self) -> Mistake<'a> {
        if self.token.kind == Kind::Assign(None) {
            return self.assignment_in_condition();
        }
        let help = foreign_operator(self.token.text)
            .unwrap_or("write `then` after the condition: `if x > 0 then`");
        self.expected("`then`", help)
    }

    pub fn bad_for_header(&self, what: &str) -> Mistake<'a> {
        self.expected(what, FOR_FORM)
    }

    pub fn bad_function_header(&self, is_statement: bool) -> Mistake<'a> {
        if is_statement && matches!(self.token.kind, Kind::Name(_)) {
            let name = abbreviate(self.token.text);
            return self.token.mistake(
                "a function gets its name by assignment",
                format!("write `{name} = function(...)`"),
            );
        }
        self.expected("`(` or the end of the line", FUNCTION_FORM)
    }

    pub fn bad_field(&self) -> Mistake<'a> {
        match self.token.kind {
            Kind::Keyword(keyword) => self.token.mistake(
                format!("the keyword `{}` cannot follow a dot", keyword.text()),
                format!("write `[\"{}\"]` instead", keyword.text()),
            ),
            Kind::Mark(b'.') => self.expected("a name after the dot", "to join strings, write `+`"),
            _ => self.expected(
                "a name after the dot",
                "for any other key, use square brackets",
            ),
        }
    }

    pub fn unclosed_bracket(
        &self,
        opener: Token<'a>,
        closer: char,
        takes_commas: bool,
    ) -> Mistake<'a> {
        let what = if takes_commas {
            format!("`,` or `{closer}`")
        } else {
            format!("`{closer}`")
        };
        let unclosed = format!(
            "the {} on line {} is still open",
            describe(opener),
            opener.line
        );
        let help = match self.token.kind {
            Kind::Assign(None) => USE_DOUBLE_EQUALS.into(),
            Kind::EndOfLine if takes_commas => {
                format!(
                    "{unclosed}; a line goes on only after a comma, also when just the `{closer}` follows"
                )
            }
            Kind::Mark(b',') if closer == ')' => {
                format!("{unclosed}; if these are arguments, leave out the space before the `(`")
            }
            Kind::Name(_) | Kind::Number(_) | Kind::String(_) => {
                format!("{unclosed}; an operator or a comma may be missing")
            }
            _ => unclosed,
        };
        self.expected(&what, help)
    }

    pub fn not_assignable(&self) -> Mistake<'a> {
        self.token.mistake(
            "only a variable, a field or an item can be assigned to",
            format!("if this is no assignment: {USE_DOUBLE_EQUALS}"),
        )
    }

    pub fn cannot_start_statement(&self) -> Mistake<'a> {
        let help = match self.token.kind {
            Kind::Keyword(Keyword::Repeat) => "MiniScript's loops are `while` and `for`",
            Kind::Keyword(Keyword::And | Keyword::Or | Keyword::Isa) => {
                "to continue a line, break it after the operator, not before"
            }
            Kind::Keyword(Keyword::Then) => "`then` belongs on the line of its `if`",
            Kind::Keyword(Keyword::New) => "assign the new object to a variable: `x = new Parent`",
            _ => KEYWORD_AS_NAME,
        };
        self.token.mistake(
            format!("a statement cannot start with {}", describe(self.token)),
            help,
        )
    }

    pub fn outside_a_loop(&self) -> Mistake<'a> {
        self.token.mistake(
            format!("{} is not inside a loop", describe(self.token)),
            "it needs a `for` or a `while` of the same function around it; to leave a function, write `return`",
        )
    }

    pub fn block_in_one_line(&self, opener: Token<'a>) -> Mistake<'a> {
        opener.mistake(
            format!(
                "a single-line `if` cannot contain a whole {} block",
                describe(opener)
            ),
            "end the line after `then`, and close the `if` with `end if`",
        )
    }

    /// The parser stands at an `end` or an `else`, and no block is open.
    pub fn nothing_to_close(&mut self) -> Mistake<'a> {
        const ONE_LINE: &str = "an `if` with a statement after `then` ends with its line";
        let closer = self.advance();
        match (closer.kind, self.token.kind) {
            (Kind::Keyword(Keyword::Else), _) => {
                closer.mistake("this `else` has no `if`", ONE_LINE)
            }
            (_, Kind::Keyword(Keyword::If)) => {
                closer.mistake("this `end if` has no `if` to close", ONE_LINE)
            }
            (_, Kind::Keyword(block @ (Keyword::For | Keyword::While | Keyword::Function))) => {
                closer.problem(format!(
                    "this `end {0}` has no `{0}` to close",
                    block.text()
                ))
            }
            (_, Kind::Assign(_)) => closer.mistake("`end` cannot be assigned to", KEYWORD_AS_NAME),
            _ => closer.problem("this `end` has no block to close"),
        }
    }

    /// Remembers the first word of a statement, if it could explain a block that stays open.
    pub fn note_false_end(&mut self, first: Token<'a>) {
        if closed_by(first.text).next().is_some() {
            self.false_end = Some(first);
        }
    }

    /// The block of `opener` ends at the next token, which does not begin its own `end`.
    pub fn not_closed(&self, opener: Token<'a>) -> Mistake<'a> {
        let (block, line, closer) = (opener.text, opener.line, self.token);
        if let Some(word) = self.false_end
            && word.line >= line
            && closed_by(word.text).any(|closed| closed.is_none_or(|it| it.text() == block))
        {
            return word.mistake(
                format!(
                    "{} does not close the `{block}` on line {line}",
                    describe(word)
                ),
                format!("write `end {block}`"),
            );
        }
        let close_it = format!("the `{block}` on line {line} needs an `end {block}` first");
        match (closer.kind, self.lexer.next_kind()) {
            (_, Kind::Assign(_)) => closer.mistake("`end` cannot be assigned to", KEYWORD_AS_NAME),
            (Kind::EndOfFile, _) => {
                let unclosed = opener.mistake(
                    format!("this `{block}` is never closed"),
                    format!("write `end {block}` after its last statement"),
                );
                Box::new(unclosed.premature_end())
            }
            (Kind::Keyword(Keyword::Else), _) if block == "if" => closer.mistake(
                format!("the `if` on line {line} already has its `else`"),
                "the plain `else` must be the last branch",
            ),
            (Kind::Keyword(Keyword::Else), _) => closer.mistake(
                format!("this `else` is inside a `{block}`, and has no `if` there"),
                close_it,
            ),
            (
                _,
                Kind::Keyword(
                    other @ (Keyword::If | Keyword::For | Keyword::While | Keyword::Function),
                ),
            ) => closer.mistake(
                format!("`end {}` cannot close {}", other.text(), a_block(block)),
                close_it,
            ),
            _ => closer.mistake(
                "`end` must say what it closes",
                format!("write `end {block}` to close the `{block}` on line {line}"),
            ),
        }
    }
}
