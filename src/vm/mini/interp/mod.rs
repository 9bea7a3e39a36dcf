//! The interpreter: a decoded form of the code with common sequences fused, and the loop that runs it.

mod decode;
mod fast_loop;

pub(crate) use decode::{Op, decode};
pub(crate) use fast_loop::{Countdowns, Stop};
