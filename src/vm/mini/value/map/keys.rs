//! What a map needs to know about its keys.

use crate::runtime::error::RunError;
use crate::runtime::signal::Signal;
use crate::vm::mini::value::boxed::{Kind, Value};
use crate::vm::mini::value::closure::Callable;

/// An odd number whose bits look random. Multiplying by it spreads a value's low bits over the high ones.
pub(crate) const SCRAMBLER: u64 = 0x9E37_79B9_7F4A_7C15;

/// How lists and maps compare as keys. They do so by content, which takes more than the two values to know.
pub(crate) trait Keys {
    fn signal(&self) -> &Signal;

    /// The hash of all the container's own items, and of about `effort` more further in.
    fn hash_container(&self, key: Value, effort: usize) -> Result<u32, RunError>;

    /// Whether two containers are equal. Adds the items that it has looked at to `steps`.
    fn same(&self, a: Value, b: Value, steps: &mut usize) -> Result<bool, RunError>;
}

/// What a search for a list or a map has learned that adding it can use.
#[derive(Default)]
pub(crate) struct Miss {
    pub(super) hash: Option<u32>,
    /// The steps that comparing it with other keys of that hash took.
    pub(super) wasted: usize,
}

/// A whole number is its own hash, so that keys which follow each other lie side by side in an index.
#[inline(always)]
pub(crate) fn hash_number(number: f64) -> u32 {
    let whole = number as i64;
    if whole as f64 == number {
        whole.wrapping_add((whole >> 32).wrapping_mul(SCRAMBLER as i64)) as u32
    } else {
        scramble(number.to_bits())
    }
}

#[inline(always)]
pub(crate) fn scramble(bits: u64) -> u32 {
    ((bits ^ bits >> 32).wrapping_mul(SCRAMBLER) >> 32) as u32
}

/// The hash of a key that is neither a list nor a map. One that equals only itself goes by its address, so no
/// script may get to see this.
#[inline(always)]
pub(crate) fn hash_simple(key: Value) -> u32 {
    debug_assert!(!key.is_container());
    match key.kind() {
        Kind::Number(number) => hash_number(number),
        Kind::String(string) => string.hash(),
        Kind::Function(closure) if closure.kind == Callable::Base => {
            scramble(closure.function.into())
        }
        _ => scramble(key.bits()),
    }
}
