//! Programs as a compiler would emit them: typed variables in allocated registers, temporaries above
//! those, and small helper functions that several callers share.
//!
//! `@main` runs a few loops in turn, and changes things between them, so later loops are compiled from
//! a profile that earlier ones left. A helper gets other keys and containers from each caller. Its body
//! may depend on a flag, and a caller whose flag is never set passes arguments of any type. Any value may
//! turn into another late in a loop, when the code that uses it has been compiled.
//!
//! Each program has two or three names, which serve as both variables and keys. Every map has them
//! all, so any map can stand in for another, and accesses alias often.

mod calls;
mod changes;
mod functions;
mod growing;
mod invalidation;
mod late;
mod loops;
mod plan;
mod statements;
mod values;
mod writer;

use crate::diff::choices::Choices;
use writer::Writer;

pub(super) fn program(choices: &mut Choices) -> String {
    let mut writer = Writer::new(choices);
    writer.main();
    for index in 0..writer.plan.functions.len() {
        writer.function(index);
    }
    writer.text.written
}
