//! HypeScript programs: mostly short loops of structured code, and sometimes raw bytes.
//!
//! The loops run a dozen times at most, which is enough for `Tier::Jit`. Three things make them hard:
//!
//! - *Late* values and paths are ordinary or dead while a loop is recorded, and awkward once it is compiled.
//! - Indexes run close to the ends of the array, and over variables that the code also names by constant.
//! - Each program favours a few kinds of code, so that those meet each other even in a few lines.
//!
//! The variables are laid out as [`writer`] says.

mod expressions;
mod functions;
mod loops;
mod programs;
mod statements;
mod writer;

use crate::diff::choices::Choices;
use writer::Writer;

pub(super) fn program(choices: &mut Choices) -> String {
    let mut writer = Writer::new(choices);
    writer.program();
    writer.text
}
