//! `%` on numbers, which compiled code calls out for.

use crate::vm::mini::bytecode::Arith;

pub(super) extern "C" fn modulo(a: f64, b: f64) -> f64 {
    Arith::Mod.on_numbers(a, b)
}
