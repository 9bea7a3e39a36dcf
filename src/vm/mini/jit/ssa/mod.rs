//! The SSA form that stands between bytecode and Cranelift. It knows the VM's values and its heap, and no
//! instruction set.
//!
//! A graph does only what the profile has seen. A *guard* is a node that checks an assumption, and
//! *deoptimises* if it fails: the interpreter takes over at the last *checkpoint*, a node that lists the
//! values of all live registers. Running the instructions since then again is harmless, because a
//! checkpoint follows every side effect. So a pass may add a guard anywhere but between those two.
//!
//! | Module | Job |
//! |---|---|
//! | `types`, `op` | What a node can be |
//! | `memory`, `effects` | What it reads, writes and checks |
//! | `graph` | Nodes, blocks and frame states |
//! | `flow` | Dominators and loops |
//! | `fold` | What one node comes to, given its operands |
//! | `print`, `verify` | The graph as text, and the rules that every pass must keep |

mod effects;
mod flow;
mod fold;
mod graph;
mod memory;
mod op;
mod print;
mod types;
mod verify;

pub(super) use flow::{Dominators, Loop, Loops};
pub(super) use fold::{Folded, exact_integer, fold, shown_types};
pub(super) use graph::{
    Args, BlockId, FrameState, Graph, Node, NodeId, Origin, OriginId, Pc, Reg, Replacements,
};
pub(super) use memory::Memory;
pub(super) use op::{Bitwise, Form, Helper, Math, Op, Parameter, Reason, ShapeCheck};
pub(super) use types::{Interval, Repr, Types, Width};
pub(super) use verify::verify;
