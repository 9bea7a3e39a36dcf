//! Bytecode to Cranelift IR.
//!
//! Types are inferred by the code that emits the IR, so the two cannot disagree. A pass walks each
//! function in address order with a `State` that says what each register holds. Where control comes
//! back (a loop header, a native function's entry, its return) the pass must assume a `Layout`. If
//! something then arrives that does not fit, the layout is widened, and the pass is thrown away and
//! run again. Layouts start from what the profile saw, so two or three passes are usual.
//!
//! The first function of a unit runs the interpreter's own frame, and only ever leaves by an exit.
//! The second is a stub for rare calls to the runtime. The rest are the callees that were not inlined.

mod arith;
mod builder;
mod calls;
mod check;
mod compare;
mod containers;
mod emit;
mod exits;
mod fields;
mod flow;
mod intrinsics;
mod numbered;
mod passes;
mod state;
mod values;
mod variables;

pub(super) use builder::{Request, script_position};
pub(super) use passes::unit;
