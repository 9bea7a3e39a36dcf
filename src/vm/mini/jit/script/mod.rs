//! The JIT for scripts. It compiles a hot function or loop, with what that calls most, to code that does only what a
//! profile has seen, and *deoptimises* to the interpreter on anything else.
//!
//! | Module | Job |
//! |---|---|
//! | `driver` | The loop that passes control between the tiers, and the border with native code |
//! | `policy` | When an instance profiles, what it has compiled, and when it gives compiled code up |
//! | `compiler` | The versions of compiled code that a program's instances share |
//! | `feedback`, `observe` | What the interpreter has seen |
//! | `assumptions` | What compiled code relies on in its instance |
//! | `build` | From bytecode to the SSA form |
//! | `native`, `frames` | The context of compiled code, and turning its frames into the interpreter's |
//! | `helpers` | The functions that compiled code calls for what it has no code of its own for |

mod assumptions;
mod build;
mod compiler;
mod driver;
mod feedback;
mod frames;
mod helpers;
mod native;
mod observe;
mod policy;

pub(crate) use compiler::Compiler;
pub(crate) use policy::Tiering;
