//! Programs for the register VM, in two styles.
//!
//! Their loops run a dozen times or so, which is enough for `Tier::Jit`. What makes them hard is that
//! something which was steady while the code was compiled changes afterwards.

mod compiled;
mod fixed_roles;
mod literals;
mod text;

use crate::diff::choices::Choices;

pub(super) fn program(choices: &mut Choices) -> String {
    if choices.chance(65) {
        compiled::program(choices)
    } else {
        fixed_roles::program(choices)
    }
}
