//! What Tab offers: globals, intrinsics and keywords, and after a dot the members.

use std::cell::RefCell;
use std::rc::Rc;

use rustyline::completion::Completer;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

use crate::cli::instance::Loaded;

const WORDS: [&str; 16] = [
    "break", "continue", "else", "end", "false", "for", "function", "globals", "locals", "null",
    "outer", "return", "self", "then", "true", "while",
];

const INDENT: &str = "    ";

pub struct Completion(pub Rc<RefCell<Loaded>>);

fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_' || !character.is_ascii()
}

impl Completer for Completion {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let before = line[..cursor].rsplit('\n').next().unwrap_or_default();
        if before.trim().is_empty() {
            return Ok((cursor, vec![INDENT.into()]));
        }
        if before.matches('"').count() % 2 == 1 {
            return Ok((cursor, Vec::new()));
        }
        let chain = before
            .rsplit(|it| !is_in_name(it) && it != '.')
            .next()
            .unwrap_or_default();
        let mut path: Vec<_> = chain.split('.').collect();
        let start = path.pop().unwrap_or_default();
        if path.first() == Some(&"") && before[..before.len() - chain.len()].ends_with('"') {
            path[0] = "string";
        }
        let mut names = self.0.borrow_mut().instance.completions(&path);
        if path.is_empty() {
            names.extend(WORDS.map(String::from));
        }
        // Names with an underscore in front are private, and offered only to one who starts so.
        let is_offered = |name: &String| {
            !name.is_empty()
                && name.chars().all(is_in_name)
                && (!name.starts_with('_') || !start.is_empty())
        };
        names.retain(|name| name.starts_with(start) && is_offered(name));
        names.sort();
        names.dedup();
        Ok((cursor - start.len(), names))
    }
}

impl Hinter for Completion {
    type Hint = String;
}

impl Highlighter for Completion {}

impl Validator for Completion {}

impl Helper for Completion {}
