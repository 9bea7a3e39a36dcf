//! The passes over the SSA form. They do what Cranelift cannot, since it knows nothing of the heap or of deoptimising.
//!
//! | Module | Job |
//! |---|---|
//! | `threading` | Branching where a condition is made, in place of passing it on |
//! | `simplify`, `memory` | Folding, and removing repeated computations, loads and guards |
//! | `phis` | Removing the phis that merge nothing, and unboxing the others |
//! | `escape` | Not making the objects that nothing outside sees |
//! | `hoist` | Moving loads and guards out of loops |
//! | `integers` | Computing with integers in place of doubles |
//! | `ranges` | Removing checks for overflow and of indexes |
//! | `selects` | Selecting a value in place of a branch that is hard to predict |
//! | `checkpoints` | Where each guard deoptimises to |
//! | `dead` | Removing what nothing uses |

mod checkpoints;
mod dead;
mod escape;
mod hoist;
mod integers;
mod memory;
mod phis;
mod ranges;
mod selects;
mod simplify;
mod threading;

pub(super) use checkpoints::Resumptions;

use super::ssa::{Graph, verify};

type Pass = (&'static str, fn(&mut Graph));

const PASSES: &[Pass] = &[
    ("trivial phis", phis::remove_trivial),
    ("dead nodes", dead::remove),
    ("threading", threading::run),
    ("simplify", simplify::run),
    ("trivial phis", phis::remove_trivial),
    ("dead nodes", dead::remove),
    ("escape", escape::run),
    ("simplify", simplify::run),
    ("trivial phis", phis::remove_trivial),
    ("dead nodes", dead::remove),
    ("unbox phis", phis::unbox),
    ("quiet polls", hoist::quieten_polls),
    ("simplify", simplify::run),
    ("hoist", hoist::run),
    ("integers", integers::run),
    ("simplify", simplify::run),
    ("trivial phis", phis::remove_trivial),
    ("dead nodes", dead::remove),
    ("hoist", hoist::run),
    ("ranges", ranges::run),
    ("selects", selects::run),
];

/// Runs all passes. An error is a fault in the compiler.
pub(super) fn optimize(graph: &mut Graph) -> Result<Resumptions, String> {
    check(graph, "building")?;
    for (name, pass) in PASSES {
        pass(graph);
        check(graph, name)?;
    }
    let resumptions = checkpoints::assign(graph)?;
    dead::remove(graph);
    check(graph, "checkpoints")?;
    Ok(resumptions)
}

fn check(graph: &Graph, pass: &str) -> Result<(), String> {
    if !cfg!(debug_assertions) {
        return Ok(());
    }
    verify(graph).map_err(|fault| format!("after {pass}: {fault}"))
}
