//! Values as text.

use super::boxed::{Kind, Value};
use super::closure::Callable;
use super::numerals::write_number;
use super::view::View;
use crate::runtime::error::RunError;
use crate::runtime::work::PIECE;

/// How many levels of containers are printed. The next is `[...]`, which also ends a cycle.
const PRINTED_LEVELS: u32 = 3;

/// Writes values into a string of bounded length. A list that holds itself a million times would
/// otherwise print for years.
pub(crate) struct Printer<'a> {
    pub view: View<'a>,
    pub out: &'a mut String,
    pub limit: usize,
}

impl Printer<'_> {
    /// As `print` shows it: a string is bare.
    pub fn plain(&mut self, value: Value) -> Result<(), RunError> {
        match value.string() {
            Some(string) => self.push(string.text()),
            None => self.quoted(value),
        }
    }

    /// As it shows in a list.
    pub fn quoted(&mut self, value: Value) -> Result<(), RunError> {
        self.value(value, PRINTED_LEVELS)
    }

    fn value(&mut self, value: Value, levels: u32) -> Result<(), RunError> {
        match value.kind() {
            Kind::Null => self.push("null"),
            Kind::Number(number) => {
                write_number(self.out, number);
                Ok(())
            }
            Kind::String(string) => self.string(string.text()),
            Kind::List(_) if levels == 0 => self.push("[...]"),
            Kind::Map(_) if levels == 0 => self.push("{...}"),
            Kind::List(list) => self.sequence("[", list.iter(), "]", |this, item| {
                this.value(item, levels - 1)
            }),
            Kind::Map(map) => {
                self.sequence("{", { self.view }.entries(&map), "}", |this, entry| {
                    this.value(entry.key, levels - 1)?;
                    this.push(": ")?;
                    this.value(entry.value, levels - 1)
                })
            }
            Kind::Function(closure) if closure.kind == Callable::Object => self.push("Handle"),
            Kind::Function(closure) => {
                let owner = self.view.owner;
                let parameters = (0..).map_while(|index| owner.parameter(&closure, index));
                self.sequence("FUNCTION(", parameters, ")", |this, (name, default)| {
                    this.push(name)?;
                    if default == Value::NULL {
                        return Ok(());
                    }
                    this.push("=")?;
                    this.quoted(default)
                })
            }
            Kind::Error(error) => {
                self.push("error: ")?;
                self.plain(error.message)
            }
        }
    }

    fn string(&mut self, text: &str) -> Result<(), RunError> {
        self.push("\"")?;
        for piece in self.view.signal.text_pieces(text) {
            for (index, part) in piece?.split('"').enumerate() {
                self.push(if index == 0 { "" } else { "\"\"" })?;
                self.push(part)?;
            }
        }
        self.push("\"")
    }

    fn sequence<T>(
        &mut self,
        open: &str,
        items: impl Iterator<Item = T>,
        close: &str,
        write: impl Fn(&mut Self, T) -> Result<(), RunError>,
    ) -> Result<(), RunError> {
        self.push(open)?;
        for (index, item) in items.enumerate() {
            self.push(if index == 0 { "" } else { ", " })?;
            write(self, item)?;
        }
        self.push(close)
    }

    /// At the limit, as much as fits is kept.
    #[inline]
    pub fn push(&mut self, text: &str) -> Result<(), RunError> {
        if text.len() > PIECE {
            let mut pieces = self.view.signal.text_pieces(text);
            return pieces.try_for_each(|piece| self.push_piece(piece?));
        }
        self.view.signal.spend(1 + text.len())?;
        self.push_piece(text)
    }

    #[inline(always)]
    fn push_piece(&mut self, text: &str) -> Result<(), RunError> {
        if self.out.len() + text.len() > self.out.capacity().min(self.limit) {
            return self.grow_and_push(text);
        }
        match *text.as_bytes() {
            [] => {}
            [byte] => self.out.push(char::from(byte & 0x7F)),
            _ => self.out.push_str(text),
        }
        Ok(())
    }

    fn grow_and_push(&mut self, text: &str) -> Result<(), RunError> {
        let fits = &text[..text.floor_char_boundary(self.limit.saturating_sub(self.out.len()))];
        self.out
            .try_reserve(fits.len())
            .map_err(|_| RunError::out_of_memory())?;
        self.out.push_str(fits);
        if fits.len() < text.len() {
            Err(RunError::out_of_memory())
        } else {
            Ok(())
        }
    }
}

impl View<'_> {
    /// The value's text, cut off with `...` if it is longer than about `limit` bytes.
    pub fn excerpt(self, value: Value, quoted: bool, limit: usize) -> String {
        // An interrupt must not show in the text.
        let _deferred = self.signal.defer_interrupts();
        let mut out = String::new();
        let mut printer = Printer {
            view: self,
            out: &mut out,
            limit,
        };
        if if quoted {
            printer.quoted(value)
        } else {
            printer.plain(value)
        }
        .is_err()
        {
            out.push_str("...");
        }
        out
    }

    /// The value's text as `print` shows it. It is an error if that is longer than about `limit` bytes.
    pub fn text(self, value: Value, limit: usize) -> Result<String, RunError> {
        let mut out = String::new();
        Printer {
            view: self,
            out: &mut out,
            limit,
        }
        .plain(value)?;
        Ok(out)
    }

    /// The value as an error message shows it.
    pub fn mention(self, value: Value) -> String {
        self.excerpt(value, true, 60)
    }
}
