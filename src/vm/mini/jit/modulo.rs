//! `%` on numbers, which compiled code of both instruction sets calls out for.

use crate::vm::mini::bytecode::Arith;

pub(super) extern "C" fn modulo(a: f64, b: f64) -> f64 {
    Arith::Mod.on_numbers(a, b)
}
