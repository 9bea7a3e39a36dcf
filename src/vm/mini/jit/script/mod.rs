//! The JIT for scripts. It translates a function's `Op`s one by one: the usual case of the frequent ones
//! becomes machine code, and everything else a call of the interpreter's own handler.
//!
//! The machine's state stays where the interpreter keeps it, so compiled code can be entered and left
//! at any `Op`, and the runtime can collect or fail at any call. A call or a return is a jump to the
//! code of the frame that is then running, so compiled code takes no more of the host's stack as it goes deeper.
//!
//! | Module | Job |
//! |---|---|
//! | `policy` | When to compile, and which part of a function |
//! | `lower` | `Op`s to Cranelift IR |
//! | `native` | Entering compiled code, and the functions that it calls |

mod lower;
mod native;
mod policy;

pub(crate) use policy::{Compiler, Tiering};
