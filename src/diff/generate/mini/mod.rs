//! Programs for the register VM, in three styles.
//!
//! Their loops run a dozen times or so, which is enough for `Tier::Jit`. What makes them hard is that
//! something which was steady while the code was compiled changes afterwards.

mod compiled;
mod fixed_roles;
mod literals;
mod text;
mod windows;

use crate::diff::choices::Choices;

type Style = fn(&mut Choices) -> String;

pub(super) fn program(choices: &mut Choices) -> String {
    let styles: [(u32, Style); 3] = [
        (11, compiled::program),
        (6, fixed_roles::program),
        (3, windows::program),
    ];
    choices.weighted(&styles)(choices)
}
