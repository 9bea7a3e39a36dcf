//! From the SSA form to Cranelift's IR.
//!
//! | Module | Job |
//! |---|---|
//! | `abi` | What compiled code and the runtime agree on |
//! | `sites` | What the runtime is told about each place where compiled code can stop |
//! | `emit` | Shorthand for the IR that is emitted most |
//! | `homes` | Which values are saved for deoptimising as soon as they are computed |
//! | `function` | The frame, the blocks and the fuel of one function |
//! | `exits`, `calls` | Where failed guards go; calls and polls |
//! | `numbers`, `objects` | The nodes that compute, and those that work on the heap |
//! | `maps`, `allocation` | Finding and adding keys; making new objects |

mod abi;
mod allocation;
mod calls;
mod emit;
mod exits;
mod function;
mod homes;
mod maps;
mod numbers;
mod objects;
mod sites;

pub(super) use abi::{
    Code, Context, FrameHeader, Interface, MAX_ARGUMENTS, Runtime, Start, TableEntry,
};
pub(super) use function::lower;
pub(super) use sites::{Layout, Site, Sites, Source};
