//! Entering compiled code, and turning its frames back into the interpreter's when it leaves.
//!
//! A native call records no frame. When compiled code must leave, the innermost native function
//! stores its registers, reports its frames through [`unwind`], and returns negative fuel. Each caller
//! sees that and does the same, so the frames arrive innermost first.
//!
//! Besides its arguments, a native function gets two words:
//! - its *position*: the address of its `r0`, shifted up, over the number of calls that may still nest;
//! - its *fuel*, less the longest path between two checks, so that a check is a test of the sign. Fuel
//!   is counted whether or not the run is metered, since running out is also what polls for an interrupt.

#![allow(unsafe_code)]

use std::any::Any;
use std::cell::Cell;
use std::sync::Arc;

use crate::jit::Region;
use crate::runtime::heap::{Gc, Heap};
use crate::runtime::host::MAX_HOST_ARITY;
use crate::vm::mini::code::base::Pc;
use crate::vm::mini::exec::base::{Frame, Run};
use crate::vm::mini::value::Value;

/// The most frames, inlined ones included, in one native function.
pub(super) const MAX_FRAMES: usize = 6;
/// How many low bits of a position count calls.
pub(super) const CALL_BITS: u32 = 16;

/// How much of the host's stack compiled code may take.
const NATIVE_STACK_BYTES: usize = 64 << 10;
/// How many instructions run between two polls of the signal.
const SLICE: u64 = 1 << 19;
/// How many nested calls the register stack is made to hold when the ones that it held ran out.
const MIN_CALLS: usize = 16;

/// The parts of a frame that are not registers, in the order that [`Native::frames`] has them.
#[derive(Debug, Clone, Copy)]
pub(super) enum Part {
    Bound,
    Outer,
    Scope,
}

pub(super) const PARTS: usize = Part::ALL.len();

impl Part {
    pub const ALL: [Self; 3] = [Self::Bound, Self::Outer, Self::Scope];
}

/// Why compiled code leaves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reason {
    LoopEnd,
    Return,
    RegionFull,
    Poll,
    StackBudget,
    /// A callee left, for a reason of its own.
    Unwinding,
    Runtime,
    Error,
    Cold,
    Type,
    Integer,
    Bounds,
    Key,
    Name,
    Callee,
}

impl Reason {
    pub fn describe(self) -> &'static str {
        match self {
            Self::LoopEnd => "the loop ended",
            Self::Return => "the function returned",
            Self::RegionFull => "the region's size limit",
            Self::Poll => "fuel or interrupt check",
            Self::StackBudget => "deep recursion",
            Self::Unwinding => "a callee left",
            Self::Runtime => "a collection, a pause or an error",
            Self::Error => "an error",
            Self::Cold => "code that had not run before",
            Self::Type => "another type",
            Self::Integer => "a number outside the expected integers",
            Self::Bounds => "an index out of range",
            Self::Key => "a map of another shape",
            Self::Name => "a variable in another place",
            Self::Callee => "another function",
        }
    }
}

/// One frame at an exit. Registers are counted from the native function's `r0`.
#[derive(Clone)]
pub(super) struct FrameRecord {
    pub pc: Pc,
    pub base: usize,
    /// Whether it is the frame that the unit was entered with, which the interpreter still has.
    pub is_root: bool,
    /// Where the frame that this one has called puts its result, if it is in a call.
    pub callee_result: Option<usize>,
    /// The parts that are known beforehand. The others are in [`Native::frames`].
    pub known: [Option<u64>; PARTS],
}

/// As an outer map, stands for the globals; as a variable map, for none.
pub(super) const NO_MAP: u64 = 0;

pub(super) struct Exit {
    pub reason: Reason,
    /// Outermost first.
    pub frames: Arc<[FrameRecord]>,
}

/// What compiled code needs of its surroundings.
#[derive(Clone, Copy, Default)]
pub(super) struct Needs {
    /// The most instructions that run between two checks of the fuel.
    pub fuel: u64,
    /// The most registers, and frames, that one native function spans.
    pub registers: usize,
    pub frames: usize,
    /// Whether it makes native calls.
    pub calls: bool,
}

/// Compiled code for a loop or a function, with the functions that it calls.
pub(super) struct Unit {
    pub region: Arc<Region>,
    pub exits: Vec<Exit>,
    pub needs: Needs,
}

/// What compiled code reaches through its pinned register.
#[repr(C)]
pub(super) struct Native<'r, 'a, 'c> {
    pub stack: *mut Value,
    pub globals: usize,
    pub heap: *mut Heap,
    /// What a runtime function returned, if it was called so as to preserve all registers.
    pub result: Value,
    /// The parts of the frame that the unit was entered with.
    pub root: [u64; PARTS],
    /// At an exit, those of the other frames.
    pub frames: [[u64; PARTS]; MAX_FRAMES],
    pub arguments: [Value; MAX_HOST_ARITY],

    pub run: &'r mut Run<'a, 'c>,
    /// A host's panic, which must not cross compiled frames.
    pub panic: Option<Box<dyn Any + Send>>,
    exits: &'r [Exit],
    /// The exit that the innermost function took, and the fuel that it had left.
    taken: Option<(usize, i64)>,
    /// Where the frames from the native ones start in the interpreter's.
    first_frame: usize,
}

/// How a stay in compiled code ended.
pub(super) struct Stay {
    pub exit: usize,
    pub instructions: u64,
}

impl Unit {
    /// How many native calls may nest, or `None` if not even the unit's first function has room.
    #[inline(always)]
    fn call_budget(&self, run: &mut Run<'_, '_>, deepen: bool) -> Option<usize> {
        let (needs, base, max_depth) = (
            self.needs,
            run.frame().base as usize,
            run.cx.config.max_depth,
        );
        if !needs.calls {
            run.state.store.reach(base + needs.registers).ok()?;
            run.state.reserve_frames(needs.frames, max_depth).ok()?;
            return (run.state.frames.len() + needs.frames - 1 <= max_depth).then_some(0);
        }
        // The running frame is the first of the unit's, and is already counted.
        let by_depth = (max_depth - run.state.frames.len() + 1) / needs.frames;
        let wanted = by_depth.min(NATIVE_STACK_BYTES / self.region.frame_bytes());
        let by_stack = |run: &Run<'_, '_>| (run.state.store.stack.len() - base) / needs.registers;
        let least = if deepen {
            (2 * by_stack(run)).max(MIN_CALLS)
        } else {
            1
        };
        run.state
            .store
            .reach(base + least.min(wanted) * needs.registers)
            .ok()?;
        let functions = wanted.min(by_stack(run));
        run.state
            .reserve_frames(functions * needs.frames, max_depth)
            .ok()?;
        functions.checked_sub(1)
    }

    /// Runs the unit from the running frame's instruction, which must be the one it was compiled for.
    /// `None` if there is too little fuel, memory or depth left to start. `deepen` asks for more room
    /// for recursion than the last stay had.
    pub fn enter(&self, run: &mut Run<'_, '_>, deepen: bool) -> Option<Stay> {
        let fuel = if run.cx.metered {
            run.cx.fuel.checked_sub(self.needs.fuel)?.min(SLICE)
        } else {
            SLICE
        } as i64;
        let calls = self.call_budget(run, deepen)?;
        let frame = run.frame();
        let root = [
            frame.bound().first().map_or(0, Cell::get),
            frame.outer.address() as u64,
            frame.scope.map_or(NO_MAP, |map| map.address() as u64),
        ];
        let (base, first_frame) = (frame.base as usize, run.state.frames.len());
        let stack = run.state.store.stack.as_mut_ptr();
        let position = (stack.wrapping_add(base).expose_provenance() << CALL_BITS | calls) as u64;
        debug_assert_eq!(
            (position >> CALL_BITS) as usize,
            stack.wrapping_add(base).addr()
        );
        debug_assert!(calls < 1 << CALL_BITS);
        debug_assert!(base + (calls + 1) * self.needs.registers <= run.state.store.stack.len());
        let mut native = Native {
            stack,
            globals: run.globals.address(),
            heap: &raw mut run.state.store.heap,
            result: Value::NULL,
            root,
            frames: [[0; PARTS]; MAX_FRAMES],
            arguments: [Value::NULL; MAX_HOST_ARITY],
            run,
            panic: None,
            exits: &self.exits,
            taken: None,
            first_frame,
        };
        // SAFETY: the entry was built with this signature, and `self.region` keeps it mapped. It touches
        // `needs.registers` registers for each call in the budget, which the stack was made to hold, and
        // nothing that it calls moves the stack or collects.
        unsafe {
            let entry: extern "C" fn(u64, i64, *mut Native<'_, '_, '_>) =
                std::mem::transmute(self.region.entry());
            entry(position, fuel, &raw mut native);
        }
        let Native {
            run,
            panic,
            taken,
            root,
            ..
        } = native;
        let (exit, fuel_left) = taken.expect("compiled code leaves by an exit");

        debug_assert_eq!(
            run.state.store.stack.as_ptr(),
            stack,
            "the stack moved under compiled code"
        );
        debug_assert!(run.state.frames.len() <= run.cx.config.max_depth);
        let frames = &mut run.state.frames;
        frames[first_frame - 1]
            .named
            .set(root[Part::Bound as usize]);
        frames[first_frame..].reverse();

        let instructions = (fuel - fuel_left) as u64;
        debug_assert!(instructions <= fuel as u64 + self.needs.fuel);
        run.cx.fuel -= if run.cx.metered { instructions } else { 0 };
        match panic {
            Some(payload) => std::panic::resume_unwind(payload),
            None => Some(Stay { exit, instructions }),
        }
    }
}

/// Appends the frames of one native function, innermost first.
pub(super) extern "C" fn unwind(
    native: &mut Native<'_, '_, '_>,
    exit: usize,
    position: usize,
    fuel: i64,
) {
    native.taken.get_or_insert((exit, fuel));
    let origin = ((position >> CALL_BITS) - native.stack.addr()) / size_of::<Value>();
    let (globals, frames) = (native.run.globals, &mut native.run.state.frames);
    for (record, stored) in native.exits[exit].frames.iter().zip(&native.frames).rev() {
        if let (Some(result), Some(callee)) = (
            record.callee_result,
            frames[native.first_frame..].last_mut(),
        ) {
            callee.result = (origin + result) as u32;
        }
        if record.is_root {
            frames[native.first_frame - 1].pc = record.pc;
            break;
        }
        let part = |part: Part| record.known[part as usize].unwrap_or(stored[part as usize]);
        let map = |address: u64| {
            // SAFETY: compiled code holds only the addresses of maps in these parts, and nothing was
            // collected.
            (address != NO_MAP).then(|| unsafe { Gc::from_address(address as usize) })
        };
        let outer = map(part(Part::Outer)).unwrap_or(globals);
        let frame = Frame::new(
            record.pc,
            origin + record.base,
            0,
            outer,
            map(part(Part::Scope)),
        );
        debug_assert!(
            frame
                .scope
                .is_none_or(|map| map.scope().is_some_and(|it| it.base == frame.base as usize))
        );
        frame.named.set(part(Part::Bound));
        frames.push(frame);
    }
}
