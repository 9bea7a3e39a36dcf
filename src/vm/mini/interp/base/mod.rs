//! The interpreter: a decoded form of the code with common sequences fused, and the loop that runs it.

mod countdowns;
mod cursor;
mod decode;
mod fast_loop;
mod lookup;
mod op;

pub(crate) use countdowns::Countdowns;
pub(crate) use decode::decode;
pub(crate) use op::Op;
