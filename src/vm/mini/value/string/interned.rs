//! Strings that live outside any heap: a program's constants, and the strings of one byte.

use std::sync::LazyLock;

use hashbrown::HashTable;

use super::backing::Backing;
use super::object::{Piece, Str, hash_text, spread};
use crate::runtime::heap::{Gc, Immortal};
use crate::runtime::signal::Signal;
use crate::vm::mini::bytecode::MAX_STRING_BYTES;

/// The strings of one byte: their owner, and their addresses by that byte.
static ASCII: LazyLock<(Strings, [usize; 128])> = LazyLock::new(|| {
    let mut strings = Strings::default();
    let addresses = std::array::from_fn(|byte| {
        let character = char::from(byte as u8);
        strings.add(character.encode_utf8(&mut [0])).address()
    });
    (strings, addresses)
});

impl Str {
    /// The addresses of the strings of one byte, by that byte.
    #[cfg(feature = "jit")]
    pub fn ascii_table() -> &'static [usize; 128] {
        &ASCII.1
    }

    /// The string of one ASCII character.
    #[inline]
    pub(super) fn ascii(byte: u8) -> Gc<Self> {
        debug_assert!(byte.is_ascii());
        // SAFETY: the table holds the addresses of strings that are never freed.
        unsafe { Gc::from_address(ASCII.1[usize::from(byte & 0x7F)]) }
    }
}

/// A program's constant strings, each stored once. They live outside any heap.
#[derive(Default)]
pub(crate) struct Strings {
    by_text: HashTable<Immortal<Str>>,
    backings: Vec<Immortal<Backing>>,
}

impl Strings {
    /// The string is valid while `self` lives. The text must not be longer than [`MAX_STRING_BYTES`].
    pub fn intern(&mut self, text: &str) -> Gc<Str> {
        if let &[byte] = text.as_bytes() {
            return Str::ascii(byte);
        }
        let known = self
            .by_text
            .find(spread(hash_text(text)), |it| it.get().text() == text);
        known.map(Immortal::get).unwrap_or_else(|| self.add(text))
    }

    fn add(&mut self, text: &str) -> Gc<Str> {
        assert!(text.len() <= MAX_STRING_BYTES);
        let (mut head, tail) = Str::blank(text.len(), Piece::from(text).chars());
        head.is_interned = true;
        let owner = Immortal::new(head, tail);
        let string = owner.get();
        if text.len() <= Str::MAX_SHORT {
            // SAFETY: the string was just made for this text.
            unsafe { string.fill_short([text]) };
        } else {
            let backing =
                Backing::of(text.into(), Signal::quiet()).expect("a constant fits in memory");
            let backing = Immortal::new(backing, 0);
            string.fill_long(backing.get(), 0);
            self.backings.push(backing);
        }
        self.by_text
            .insert_unique(spread(string.hash()), owner, |it| spread(it.get().hash()));
        string
    }
}
