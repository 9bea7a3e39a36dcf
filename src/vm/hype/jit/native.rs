//! The boundary between Rust and compiled code: the context that they share, the way in, the table of ways
//! out, and the functions that compiled code calls.

#![allow(unsafe_code)]

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::graph::MAX_WINDOW;
use super::profile::Lesson;
use crate::jit::Region;
use crate::runtime::error::RunError;
use crate::runtime::machine::Context;
use crate::vm::hype::block::STACK_BOUND;
use crate::vm::hype::opcode::{Sign, jump_target};
use crate::vm::hype::state::{CHUNK_WORDS, State};
use crate::vm::hype::step;

/// Compiled code keeps this much room free above the part of the stack that is in memory: enough for
/// a window, what a block pushes on it, and a value that is read.
pub(super) const STACK_HEADROOM: usize = MAX_WINDOW + STACK_BOUND + 1;

/// Compiled code returns after this many instructions, so that the signal can be looked at.
const SLICE: u64 = 1 << 21;

/// What compiled code reads and writes, beside the stack and the variables themselves.
#[repr(C)]
pub(super) struct NativeContext<'a, 'cx> {
    /// The end of the part of the stack that is in memory. It stays between the next two.
    pub sp: *mut u64,
    pub stack_start: *mut u64,
    pub stack_limit: *mut u64,
    /// The first variable above the region's floor, how many there are from it on, and how many fit.
    pub upper: *mut u64,
    pub span: usize,
    pub max_span: usize,
    /// The fuel, less the region's margin, plus the debt of the present node.
    pub fuel: i64,
    /// A number that was read, or the offset of a computed jump that left the region.
    pub value: u64,
    cx: &'a mut Context<'cx>,
    fault: Option<Result<RunError, Box<dyn Any + Send>>>,
}

/// Why compiled code returned.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reason {
    Fuel,
    Left,
    UnknownTarget,
    Index,
    /// An index that was checked ahead, for the loop or the branch at this address, was out of bounds.
    Guess(usize),
    MissingVariable,
    Resize,
    StackFull,
    StackEmpty,
    ZeroDivisor,
    Stream,
}

impl Reason {
    pub fn text(self) -> &'static str {
        match self {
            Self::Fuel => "check of fuel and interrupts",
            Self::Left => "left the region",
            Self::UnknownTarget => "computed jump to a new target",
            Self::Index => "computed index out of bounds, or of a variable in a register",
            Self::Guess(_) => "index checked ahead is out of bounds",
            Self::MissingVariable => "too few variables",
            Self::Resize => "variable array needs more room",
            Self::StackFull => "stack needs more room",
            Self::StackEmpty => "too few values on the stack",
            Self::ZeroDivisor => "division by zero",
            Self::Stream => "input or output did not complete",
        }
    }

    /// Whether compiling again, with a fuller profile, might avoid the exit.
    fn is_misprediction(self) -> bool {
        match self {
            Self::Left
            | Self::UnknownTarget
            | Self::Index
            | Self::Guess(_)
            | Self::MissingVariable
            | Self::StackEmpty => true,
            Self::Fuel | Self::Resize | Self::StackFull | Self::ZeroDivisor | Self::Stream => false,
        }
    }
}

/// The part of an exit's work that is left to Rust, to keep the code small.
pub(super) struct Exit {
    pub reason: Reason,
    /// Where the interpreter goes on. For [`Reason::UnknownTarget`], the context has an offset to add.
    pub pc: usize,
    /// What the context's fuel has not been charged.
    pub debt: usize,
    /// How many values were written from the context's `sp` up.
    pub written: usize,
}

/// A compiled region with all that is needed to run it.
pub(super) struct Native {
    pub region: Arc<Region>,
    pub exits: Vec<Exit>,
    pub floor: usize,
    pub margin: usize,
    /// If not, it overcharges, and only serves runs that are not metered.
    pub counts_exactly: bool,
    /// How many regions this one has replaced.
    pub generation: u32,
    pub has_mispredicted: AtomicBool,
}

/// One way into a region.
#[derive(Clone)]
pub(super) struct EntryPoint {
    pub native: Arc<Native>,
    pub number: u32,
    pub debt: usize,
}

impl EntryPoint {
    /// Runs compiled code from `state.pc`, which must be this entry's address, if the state allows.
    pub fn run(
        &self,
        code: &[u8],
        state: &mut State,
        cx: &mut Context<'_>,
    ) -> Result<Option<Lesson>, RunError> {
        let native = &*self.native;
        let Some(fuel) = cx.fuel.checked_sub(native.margin as u64) else {
            return Ok(None);
        };
        if state.variables.len < native.floor {
            native.has_mispredicted.store(true, Relaxed);
            return Ok(None);
        }
        if !state.try_make_stack_room(STACK_HEADROOM, cx.signal) {
            return Ok(None);
        }

        assert!(
            state.variables.len <= state.variables.room()
                && state.stack.len <= state.stack.room() - STACK_HEADROOM,
            "compiled code checks no more than the rooms"
        );
        let (fuel, stack) = (fuel.min(SLICE) as i64, state.stack.as_mut_ptr());
        let mut context = NativeContext {
            sp: stack.wrapping_add(state.stack.len),
            stack_start: stack,
            stack_limit: stack.wrapping_add(state.stack.room() - STACK_HEADROOM),
            upper: state.variables.as_mut_ptr().wrapping_add(native.floor),
            span: state.variables.len - native.floor,
            max_span: state.variables.room() - native.floor,
            fuel: fuel + self.debt as i64,
            value: 0,
            cx,
            fault: None,
        };
        native.region.count_entry();
        // SAFETY: `lower` gave the function this signature, and `native` keeps it alive. It touches the
        // stack only between `stack_start` and the headroom above `stack_limit`, and the variables only
        // below the floor, checked above, or within `max_span` of `upper`.
        let number = unsafe {
            let function: unsafe extern "C" fn(&mut NativeContext, u32) -> u32 =
                std::mem::transmute(native.region.entry());
            function(&mut context, self.number) as usize
        };

        let exit = &native.exits[number];
        native.region.count_exit(number);
        let spent = fuel + exit.debt as i64 - context.fuel;
        debug_assert!(
            (0..=fuel + native.margin as i64).contains(&spent),
            "compiled code spent {spent} of {fuel} fuel"
        );
        // A countdown that ends with nearly all of a full slice left was cut short by a stride.
        let is_early = exit.reason == Reason::Fuel && fuel == SLICE as i64 && spent < fuel / 64;
        let reason = if is_early {
            Reason::Guess(exit.pc)
        } else {
            exit.reason
        };
        if reason.is_misprediction() {
            native.has_mispredicted.store(true, Relaxed);
        }
        let offset = if exit.reason == Reason::UnknownTarget {
            context.value
        } else {
            0
        };
        state.pc = jump_target(code, exit.pc, offset);
        state.stack.len = (context.sp.addr() - stack.addr()) / size_of::<u64>() + exit.written;
        state.variables.len = native.floor + context.span;
        debug_assert!(
            state.stack.len <= state.stack.room() && context.span <= context.max_span,
            "compiled code left its room"
        );
        context.cx.fuel -= spent as u64;
        match context.fault {
            None => Ok(match reason {
                Reason::UnknownTarget => Some(Lesson::Jump {
                    next: exit.pc,
                    offset,
                }),
                Reason::Guess(pc) => Some(Lesson::Distrust(pc)),
                Reason::Fuel
                | Reason::Left
                | Reason::Index
                | Reason::MissingVariable
                | Reason::Resize
                | Reason::StackFull
                | Reason::StackEmpty
                | Reason::ZeroDivisor
                | Reason::Stream => None,
            }),
            Some(Ok(error)) => Err(error),
            Some(Err(panic)) => resume_unwind(panic),
        }
    }
}

/// Does one instruction's work for compiled code, and says whether it did. If not, compiled code exits
/// before the instruction. Work that may be slow is refused once the signal is raised.
///
/// # Safety
///
/// The context must be the one that compiled code was entered with, with `span` no more than `max_span`.
pub(super) type Helper = unsafe extern "C" fn(&mut NativeContext, u64) -> bool;

pub(super) extern "C" fn print<const SIGNED: bool>(
    context: &mut NativeContext,
    value: u64,
) -> bool {
    context.stream(|context| step::print(context.cx.io, sign(SIGNED), value))
}

pub(super) extern "C" fn read<const SIGNED: bool>(context: &mut NativeContext, _: u64) -> bool {
    context.stream(|context| {
        step::read(context.cx.io, sign(SIGNED)).map(|number| context.value = number)
    })
}

/// Zeroes `count` words after the last variable.
///
/// # Safety
///
/// As for any [`Helper`].
pub(super) unsafe extern "C" fn clear(context: &mut NativeContext, count: u64) -> bool {
    debug_assert!(context.span <= context.max_span);
    let can_clear = count <= (context.max_span - context.span).min(CHUNK_WORDS) as u64
        && !context.cx.signal.is_raised();
    if can_clear {
        // SAFETY: the array has room for `max_span` words from `upper`.
        unsafe {
            context
                .upper
                .add(context.span)
                .write_bytes(0, count as usize)
        }
    }
    can_clear
}

fn sign(is_signed: bool) -> Sign {
    if is_signed {
        Sign::Signed
    } else {
        Sign::Unsigned
    }
}

impl NativeContext<'_, '_> {
    /// The host's streams may fail or panic. Either is kept until compiled code has returned.
    fn stream(&mut self, action: impl FnOnce(&mut Self) -> Result<(), RunError>) -> bool {
        if self.cx.signal.is_raised() {
            return false;
        }
        self.fault = catch_unwind(AssertUnwindSafe(|| action(self).err())).transpose();
        self.fault.is_none()
    }
}
