//! The JIT: when to compile, and the way from the interpreter into native code.
//!
//! The interpreter counts nothing but fuel. Each time it has used as much as the [`policy`] asks, the next few
//! thousand instructions are *recorded*: stepped one by one into a [`profile`]. The loop nest that they ran
//! in becomes a [`graph`] of blocks, and the script runs on while a [`job`] compiles that. The graph gets a
//! [`plan`], in which innermost loops lose their checks ([`sweep`]) and their short branches ([`choice`]). The
//! plan is [`lower`]ed to Cranelift IR. Its loop headers become *gates*, at which the interpreter hands over
//! to [`native`] code. [`tiering`] drives all this.
//!
//! Time spent interpreting after exits counts like any other. So an exit that matters leads to another
//! recording, which sees its cause, and to a region that replaces the first.

mod choice;
mod graph;
mod job;
mod lower;
mod native;
mod plan;
mod planner;
mod policy;
mod poly;
mod profile;
mod sweep;
mod tiering;
mod verify;

pub(super) use tiering::Tiering;
