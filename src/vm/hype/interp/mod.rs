//! The interpreter: register-form blocks, laid out at load as one array of fused operations.
//!
//! Every operand is a [`Cell`](op::Cell) of one array. The variables are its upper part, and the words before them
//! are *scratch*: constants, temporaries, and the values that a block has taken from the stack. So one
//! `Add` serves every mix of operands, and reads each with a single load.
//!
//! A block starts with a [`Head`](op::Head), which the jump to it checks: fuel, and the number of variables. Its
//! operations then check only computed indexes, divisors and the depth of the stack. Whatever does not
//! pass is left to `step`.

mod decode;
mod op;
mod raw;
mod run;

pub(super) use op::Interpreter;
pub(super) use run::Stop;
