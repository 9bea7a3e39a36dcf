//! The script set's part of the JIT.
//!
//! | Module | Job |
//! |---|---|
//! | `observe` | Recording what an instruction works on |
//! | `assumptions` | What compiled code relies on in its instance |
//! | `helpers` | The functions that compiled code calls for what it has no code of its own for |
//! | `build` | From bytecode to the SSA form |
//! | `frames` | Turning the frames of compiled code into the interpreter's |
//! | `runner` | Its side of the policy and of the border with native code |

mod assumptions;
mod build;
mod frames;
mod helpers;
mod observe;
mod runner;

use super::tiers::{self, Outcome};
use crate::vm::mini::exec::script::{Run, State};

pub(crate) type Compiler = tiers::Compiler<assumptions::Assumptions>;

/// The part of the JIT that each instance has.
pub(crate) struct Tiering(tiers::Tiering);

impl Tiering {
    pub fn new(state: &mut State) -> Self {
        state.linked.stand_in = tiers::stand_in::<Run<'_, '_>>();
        Self(tiers::Tiering::default())
    }

    /// Runs the tiers in turn, until the script halts, pauses or fails.
    pub fn drive(&mut self, compiler: &Compiler, run: &mut Run<'_, '_>) -> Outcome {
        self.0.drive(compiler, run)
    }
}
