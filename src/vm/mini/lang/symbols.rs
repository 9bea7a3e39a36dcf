//! The names and strings of one file, each stored once and known by a number.

use std::borrow::Cow;

use indexmap::IndexSet;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Symbol(u32);

macro_rules! known {
    ($($name:ident $text:literal)*) => {
        enum Known {
            $(#[allow(non_camel_case_types, clippy::upper_case_acronyms)] $name,)*
        }

        /// The names that the compiler treats specially.
        impl Symbol {
            $(pub const $name: Self = Self(Known::$name as u32);)*
        }

        const KNOWN_TEXTS: &[&str] = &[$($text),*];
    };
}

known! {
    SELF "self"
    SUPER "super"
    LOCALS "locals"
    OUTER "outer"
    GLOBALS "globals"
    IMPORT "import"
    RANGE "range"
}

impl Symbol {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// Whether it is `locals`, `outer` or `globals`, which are no variables.
    pub fn is_scope(self) -> bool {
        matches!(self, Self::LOCALS | Self::OUTER | Self::GLOBALS)
    }
}

pub(super) struct Symbols<'a>(IndexSet<Cow<'a, str>, foldhash::fast::RandomState>);

impl<'a> Symbols<'a> {
    pub fn new() -> Self {
        Self(KNOWN_TEXTS.iter().map(|&text| text.into()).collect())
    }

    pub fn intern(&mut self, text: impl Into<Cow<'a, str>>) -> Symbol {
        Symbol(self.0.insert_full(text.into()).0 as u32)
    }

    pub fn text(&self, symbol: Symbol) -> &str {
        &self.0[symbol.index()]
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The variable that holds the position of a `for` over `variable`, if the file names it anywhere.
    pub fn loop_index(&self, variable: Symbol) -> Option<Symbol> {
        let name = format!("__{}_idx", self.text(variable));
        self.0
            .get_index_of(name.as_str())
            .map(|index| Symbol(index as u32))
    }
}
