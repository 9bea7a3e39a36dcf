//! What the policy and the driver need of an instruction set.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::compiler::Entrance;
use super::frames::{NativeFrame, Standing};
use crate::jit::Position;
use crate::runtime::config::Config;
use crate::runtime::error::RunError;
use crate::runtime::heap::Gc;
use crate::runtime::sampler::Sampler;
use crate::runtime::signal::Signal;
use crate::vm::mini::exec::{Flow, NativeEntry};
use crate::vm::mini::jit::build::{Built, Request};
use crate::vm::mini::jit::feedback::Profile;
use crate::vm::mini::jit::lower::{Context, Sites, TableEntry};
use crate::vm::mini::jit::ssa::Pc;
use crate::vm::mini::rules::{Collects, Store};
use crate::vm::mini::value::{Callable, Map, Value};

/// Compiled code is not entered above this register, so that its frames always fit the stack's indexes.
pub(crate) const MAX_BASE: u32 = 1 << 29;

pub(crate) type Outcome = Result<Flow, RunError>;

/// A call that compiled code makes.
#[derive(Clone, Copy)]
pub(crate) struct NativeCall {
    pub function: u32,
    pub count: usize,
    /// The bits of the receiver, or the address of the callee's `r0`.
    pub receiver: u64,
}

/// A run of a program in one of the instruction sets.
///
/// While compiled code runs, the frame that it was entered from *waits*. The methods that take `waiting` get its index.
pub(crate) trait Runner: Collects {
    /// What compiled code relies on in its instance.
    type Assumptions;

    /// As in [`Runtime`].
    const CALLABLE: Callable;
    const ENTRY_OFFSET: usize;
    /// Whether the collector can find the roots in native frames. If not, a collection flattens them.
    const TRACES_NATIVE_FRAMES: bool;

    /// As [`Runtime::step`].
    fn step_address() -> Option<usize> {
        None
    }

    fn config(&self) -> &Config;
    fn signal(&self) -> &Signal;
    /// `None` unless the run is metered.
    fn fuel(&self) -> Option<u64>;
    fn spend(&mut self, fuel: u64);
    fn store(&self) -> &Store;
    fn sampler(&self) -> Option<Arc<Sampler>> {
        None
    }
    /// Adds a key to a map that has no room for it. To refuse, it changes nothing.
    fn add_key(&mut self, map: Gc<Map>, name: Value, value: Value) -> Option<()>;

    // The program.

    /// The instructions of each of a function's loops. An outer loop comes before those inside it.
    fn loops(&self, function: u32) -> &[RangeInclusive<Pc>];
    /// Whether a function is a file's own code, which runs once.
    fn is_top_level(&self, function: u32) -> bool;
    fn position(&self, function: u32, pc: Pc) -> Position;

    /// The instructions of an entrance's loop, if it is one.
    fn extent_of(&self, entrance: Entrance) -> Option<RangeInclusive<Pc>> {
        Some(self.loops(entrance.function)[usize::from(entrance.index.checked_sub(1)?)].clone())
    }

    fn pc_of(&self, entrance: Entrance) -> Pc {
        self.extent_of(entrance).map_or(0, |extent| *extent.start())
    }

    // Interpreting.

    fn frame_count(&self) -> usize;
    /// The function and the instruction of the frame that has this many above it. `None` if there is none, or it waits.
    fn place_of_frame(&self, above: usize) -> Option<(u32, Pc)>;
    /// Comes before any tier goes on. Collects if that is due, and says why the script must stop first.
    fn hindrance(&mut self) -> Option<Flow>;
    /// Interprets for a while, and no further than until `floor` frames are left.
    fn interpret(&mut self, floor: usize) -> Outcome;
    /// Runs one instruction, and records it.
    fn observe(&mut self, profile: &mut Profile) -> Outcome;
    /// Counts a visit to the entrance that the running frame stands at, and gives that if its countdown has run out. A
    /// loop may start where its function does, so `is_call` says that it is the function's.
    fn count_visit(&mut self, is_call: bool) -> Option<Entrance>;
    fn set_countdown(&mut self, entrance: Entrance, visits: u32);

    // Making and binding code.

    /// An error says why the code is left to the interpreter.
    fn build(&mut self, request: &Request<'_>) -> Result<(Built, Self::Assumptions), &'static str>;
    /// The instance's table. On a failure it gives the name whose value is another here, if that was the cause.
    fn bind(&mut self, assumptions: &Self::Assumptions)
    -> Result<Box<[TableEntry]>, Option<Value>>;
    /// Changes whenever an assumption may have ceased to hold.
    fn epoch(&self) -> u64;
    fn entry(&self, function: u32) -> Option<&NativeEntry>;

    // The border.

    /// How long the depth limit allows the interpreter's stack of frames to be.
    fn frame_limit(&self) -> usize;
    /// Has the running frame wait, and passes what it has. `None` changes nothing.
    fn hand_over(
        &mut self,
        entrance: Entrance,
        sites: &Sites,
        context: &mut Context,
    ) -> Option<NativeCall>;
    /// Brings the context's addresses up to date.
    fn refresh(&self, context: &mut Context);
    /// Whether the registers are still where compiled code takes them to be.
    fn has_stack_of(&self, _: &Context) -> bool {
        true
    }
    /// Ends the waiting frame, for which compiled code has returned this.
    fn leave(&mut self, value: Value) -> Outcome;

    fn is_suspended(&self) -> bool;
    /// Comes before the interpreter runs on top of compiled code, which has stopped at `caller` and has `hidden` frames
    /// that the interpreter lacks. Gives what `resume` is to get.
    fn suspend(&mut self, caller: Option<NativeFrame<'_>>, hidden: isize) -> isize;
    fn resume(&mut self, hidden: isize);

    /// Does what the caller has left undone of a call, and says whether there was anything.
    fn complete_call(&mut self, _: &mut NativeCall, _: &mut Context) -> bool {
        false
    }
    /// Pushes the frame for a call, and gives the index in the stack that its result will have.
    fn push_call(&mut self, waiting: usize, call: NativeCall, context: &Context) -> usize;
    /// The same for the frames of a compiled function that has compiled callers.
    fn push_frames(
        &mut self,
        waiting: usize,
        frame: NativeFrame<'_>,
        standing: Standing,
        context: &Context,
    ) -> usize;
    /// Replaces the waiting frame, which is the last, by those of the compiled function that ran in its place.
    fn replace_frame(&mut self, frame: NativeFrame<'_>, standing: Standing, context: &Context);
    /// Replaces the waiting frame by those of `innermost` and its callers, all but the last `omitted`. They have called
    /// the frames above.
    fn flatten(
        &mut self,
        waiting: usize,
        innermost: Option<NativeFrame<'_>>,
        omitted: usize,
        context: &Context,
    );
}
