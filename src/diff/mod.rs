//! Do the tiers agree? [`compare()`] answers for one program, and [`Generated`] makes programs to ask about.
//!
//! ```
//! use tierup::diff::{Verdict, compare};
//! use tierup::{Engine, Source, Vm};
//!
//! let countdown = "push 1000\n top: push 1\n sub\n dup0\n jcond top";
//! let verdict = compare(&Engine::builder(), Source::assembly(Vm::Hype, countdown), b"", None)?;
//! assert!(matches!(verdict, Verdict::Agree { instructions: 5001, .. }));
//! # Ok::<(), tierup::LoadError>(())
//! ```

mod bisect;
mod choices;
mod compare;
mod generate;
mod observation;

pub use bisect::{Divergence, bisect};
pub use compare::{Verdict, compare, compare_with};
pub use generate::Generated;
pub use observation::Observation;
